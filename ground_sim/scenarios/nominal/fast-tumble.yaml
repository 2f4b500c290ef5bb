# A bad separation: 20 deg/s.
extends: base
duration_s: 29000
initial: {attitude: random, rate_deg_s: [-9, 13, 12.2]}
expect:
  - {metric: rate_deg_s, to_s: 15000, stat: min, below: 0.5}
  - {metric: mode, from_s: 23000, is: nadir}
  - {metric: pointing_error_deg, from_s: 23000, stat: max, below: 2}
  - {metric: failed, is: ""}
