# What `lapwing testbed --check` flies: a tumble, a command, an unplugged wheel and a killed process.
extends: base
duration_s: 1250
initial: {attitude: random, rate_deg_s: [0.6, -0.6, 0.5]}
commands:
  - {at_s: 820, command: set_mode, mode: nadir}
faults:
  - {at_s: 850, device: wheel_x1, kind: no_reply}      # unplugged: silent, deaf,
  - {at_s: 850, device: wheel_x1, kind: dead}          # and without torque
  - {at_s: 950, until_s: 960, device: computer, kind: reboot}
expect:
  - {metric: mode, from_s: 10, to_s: 60, is: detumble}
  - {metric: mode, from_s: 800, to_s: 949, is: nadir}
  - {metric: pointing_error_deg, from_s: 800, to_s: 949, stat: max, below: 2}
  - {metric: failed, to_s: 849, is: ""}
  - {metric: failed, from_s: 900, to_s: 949, is: wheel_x1}
  - {metric: failed, from_s: 1000, is: wheel_x1}
  - {metric: mode, from_s: 1150, is: nadir}
  - {metric: pointing_error_deg, from_s: 1150, stat: max, below: 2}
