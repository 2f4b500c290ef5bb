# No wheels, and the ground has not armed the boom. It cannot be pulled back in, so it stays stowed.
extends: base
duration_s: 29000
faults:
  - {at_s: 7000, device: wheel_x1, kind: dead}
  - {at_s: 7000, device: wheel_x2, kind: dead}
  - {at_s: 7000, device: wheel_y1, kind: dead}
  - {at_s: 7000, device: wheel_y2, kind: dead}
  - {at_s: 7000, device: wheel_z1, kind: dead}
  - {at_s: 7000, device: wheel_z2, kind: dead}
expect:
  - {metric: boom, stat: max, below: 0.5}
  - {metric: rate_deg_s, from_s: 12000, stat: max, below: 0.5}
