# What `lapwing testbed --check` flies: a tumble, a command, an unplugged wheel and a killed process.
extends: base
duration_s: 2400
initial: {attitude: random, rate_deg_s: [0.6, -0.6, 0.5]}
commands:
  - {at_s: 1500, command: set_mode, mode: nadir}
faults:
  - {at_s: 1600, device: wheel_x1, kind: no_reply}      # unplugged: silent, deaf,
  - {at_s: 1600, device: wheel_x1, kind: dead}          # and without torque
  - {at_s: 1900, until_s: 1910, device: computer, kind: reboot}
expect:
  - {metric: mode, to_s: 120, sees: detumble}
  - {metric: mode, from_s: 1450, to_s: 1899, is: nadir}
  - {metric: pointing_error_deg, from_s: 1450, to_s: 1899, stat: max, below: 2}
  - {metric: failed, to_s: 1599, is: ""}
  - {metric: failed, from_s: 1700, is: wheel_x1}
  - {metric: mode, from_s: 2200, is: nadir}
  - {metric: pointing_error_deg, from_s: 2200, stat: max, below: 2}
