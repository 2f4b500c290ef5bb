# One wheel stops making torque; its twin takes over.
extends: base
faults:
  - {at_s: 7000, device: wheel_x1, kind: dead}
expect:
  - {metric: failed, to_s: 6999, is: ""}
  - {metric: failed, from_s: 7300, is: wheel_x1}
  - {metric: mode, from_s: 6500, is: nadir}
  - {metric: pointing_error_deg, from_s: 6500, stat: max, below: 2}
