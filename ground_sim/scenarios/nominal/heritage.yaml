# The algorithms as they flew in 2012. The docs set its figures beside the flown ones.
extends: base
settings: {profile: heritage}
initial: {attitude: random, rate_deg_s: [0.6, -0.6, 0.5]}
expect:
  - {metric: estimator, sees: triad}
  - {metric: estimator, sees: kalman_day}
  - {metric: estimator, sees: kalman_shadow}
  - {metric: pointing_error_deg, from_s: 13100, to_s: 14700, stat: rms, below: 4}
