# The 6U CubeSat loses two wheels, and the coils take over a skew axis.
# The field lies along that axis for a quarter of an hour, where coils have almost no grip on it.
extends: cubesat-separation
duration_s: 9000
initial: {attitude: nadir}
faults:
  - {at_s: 1000, device: wheel_1, kind: dead}
  - {at_s: 1000, device: wheel_2, kind: dead}
expect:
  - {metric: failed, from_s: 1300, is: wheel_1 wheel_2}
  - {metric: strategy, from_s: 1300, is: hybrid}
  - {metric: pointing_error_deg, from_s: 1300, stat: max, below: 5}
