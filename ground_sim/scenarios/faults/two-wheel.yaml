# Published strategy 2, on command: no z wheels, PD on the other two, coils damp. The vertical is
# held without the boom.
extends: base
duration_s: 23000
faults:
  - {at_s: 7000, device: wheel_z1, kind: dead}
  - {at_s: 7000, device: wheel_z2, kind: dead}
commands:
  - {at_s: 8000, command: set_strategy, strategy: two_wheel}
expect:
  - {metric: strategy, from_s: 8002, is: two_wheel}
  - {metric: vertical_error_deg, from_s: 11300, stat: max, below: 3}
  - {metric: boom, stat: max, below: 0.5}
