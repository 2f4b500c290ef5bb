# At rest in sunlight, attitude unknown. Flown: 10 to 30 minutes to settle.
extends: base
duration_s: 3400
initial: {attitude: random, rate_deg_s: [0.1, -0.1, 0.1]}
expect:
  - {metric: pointing_error_deg, from_s: 600, stat: max, below: 3}
  - {metric: failed, is: ""}
