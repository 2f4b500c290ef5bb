# One gyro is lost; the dynamics model carries that axis through the shadow.
extends: base
faults:
  - {at_s: 7000, device: gyro_y, kind: dead}
expect:
  - {metric: failed, to_s: 6999, is: ""}
  - {metric: failed, from_s: 7060, is: gyro_y}
  - {metric: mode, from_s: 6500, is: nadir}
  - {metric: pointing_error_deg, from_s: 6500, stat: max, below: 4}
