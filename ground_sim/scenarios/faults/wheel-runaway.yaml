# One wheel applies full torque whatever it is told, until its power is cut.
extends: base
faults:
  - {at_s: 7000, device: wheel_y2, kind: runaway}
expect:
  - {metric: failed, to_s: 6999, is: ""}
  - {metric: failed, from_s: 7020, is: wheel_y2}
  - {metric: mode, from_s: 7600, is: nadir}
  - {metric: pointing_error_deg, from_s: 7600, stat: max, below: 2}
