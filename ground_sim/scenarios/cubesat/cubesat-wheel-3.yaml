# The 6U CubeSat loses wheel 3 of its pyramid; the other three keep it pointing.
extends: cubesat-separation
duration_s: 12000
initial: {attitude: nadir}
faults:
  - {at_s: 7000, device: wheel_3, kind: dead}
expect:
  - {metric: failed, to_s: 6999, is: ""}
  - {metric: failed, from_s: 7600, is: wheel_3}
  - {metric: strategy, is: nominal}
  - {metric: mode, from_s: 6500, is: nadir}
  - {metric: pointing_error_deg, from_s: 7600, stat: max, below: 3}
