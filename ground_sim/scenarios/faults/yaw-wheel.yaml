# Published strategy 3: only the z wheels are left. The boom holds the vertical, the wheel holds
# yaw.
extends: base
duration_s: 68000
faults:
  - {at_s: 7000, device: wheel_x1, kind: dead}
  - {at_s: 7000, device: wheel_x2, kind: dead}
  - {at_s: 7000, device: wheel_y1, kind: dead}
  - {at_s: 7000, device: wheel_y2, kind: dead}
commands:
  - {at_s: 100, command: arm_boom}
expect:
  - {metric: boom, to_s: 7000, stat: max, below: 0.5}
  - {metric: boom, from_s: 56000, stat: min, above: 0.5}
  - {metric: strategy, from_s: 56000, is: yaw_wheel}
  - {metric: pointing_error_deg, from_s: 56000, stat: max, below: 12}
