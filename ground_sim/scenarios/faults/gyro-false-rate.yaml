# A gyro starts to report a rate that is not there. The software must not spin the satellite up to
# cancel it.
extends: base
faults:
  - {at_s: 9500, device: gyro_z, kind: bias, size: 0.5}
expect:
  - {metric: rate_deg_s, from_s: 6500, stat: max, below: 0.3}
  - {metric: mode, from_s: 6500, is: nadir}
  - {metric: pointing_error_deg, from_s: 6500, stat: max, below: 5}
