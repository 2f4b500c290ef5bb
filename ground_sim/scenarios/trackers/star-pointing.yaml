# One tracker in the loop, the spare cold.
extends: base
spacecraft: chibis-m-star
expect:
  - {metric: estimator, from_s: 2000, is: star}
  - {metric: trackers_powered, stat: max, below: 1.5}
  - {metric: pointing_error_deg, from_s: 3000, stat: rms, below: 0.01}
  - {metric: failed, is: ""}
