# Both x wheels are lost. The coils take over that axis: three-axis pointing goes on, and the boom
# stays in.
extends: base
faults:
  - {at_s: 7000, device: wheel_x1, kind: dead}
  - {at_s: 7000, device: wheel_x2, kind: dead}
duration_s: 23000
expect:
  - {metric: failed, to_s: 6999, is: ""}
  - {metric: failed, from_s: 7600, is: wheel_x1 wheel_x2}
  - {metric: strategy, from_s: 7600, is: hybrid}
  - {metric: boom, stat: max, below: 0.5}
  - {metric: mode, from_s: 11300, is: nadir}
  - {metric: pointing_error_deg, from_s: 11300, stat: max, below: 5}
