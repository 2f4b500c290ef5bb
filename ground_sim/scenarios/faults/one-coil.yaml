# Published strategy 5, on command: one coil damps, the boom holds the vertical.
extends: base
duration_s: 68000
faults:
  - {at_s: 7000, device: coil_y, kind: dead}
  - {at_s: 7000, device: coil_z, kind: dead}
commands:
  - {at_s: 100, command: arm_boom}
  - {at_s: 8000, command: set_strategy, strategy: one_coil}
expect:
  - {metric: boom, to_s: 7000, stat: max, below: 0.5}
  - {metric: boom, from_s: 56000, stat: min, above: 0.5}
  - {metric: strategy, from_s: 56000, is: one_coil}
  - {metric: vertical_error_deg, from_s: 56000, stat: max, below: 20}
