# The computer restarts in shadow and carries on from its saved state; later its clock falls back to
# 1970 for a while.
extends: base
faults:
  - {at_s: 10000, until_s: 10010, device: computer, kind: reboot}
  - {at_s: 13000, until_s: 13600, device: clock, kind: reset}
expect:
  - {metric: mode, from_s: 10300, is: nadir}
  - {metric: pointing_error_deg, from_s: 10300, stat: max, below: 5}
