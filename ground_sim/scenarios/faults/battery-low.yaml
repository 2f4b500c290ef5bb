# A low battery turns the panels to the Sun; nadir pointing returns afterwards.
extends: base
duration_s: 9000
faults:
  - {at_s: 6000, until_s: 7500, device: battery, kind: low}
expect:
  - {metric: sun_error_deg, from_s: 6400, to_s: 7490, stat: max, below: 1}
  - {metric: mode, from_s: 8400, is: nadir}
  - {metric: pointing_error_deg, from_s: 8400, stat: max, below: 1.5}
