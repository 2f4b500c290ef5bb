# Nadir pointing with one lasting fault, of any kind, on any device, at a random time.
# Each seed draws one case. `target_error_deg` is from the mode's own target, since a low battery
# rightly turns the panels to the Sun.
extends: base
duration_s: 9000
dispersions:
  faults: {at_s: [2000, 6000]}
expect:
  - {metric: failed, to_s: 1999, is: ""}
  - {metric: rate_deg_s, from_s: 2000, stat: max, below: 3}
  - {metric: rate_deg_s, from_s: 8000, stat: rms, below: 0.2}
  - {metric: target_error_deg, from_s: 8000, stat: max, below: 5}
