# One poll without a fix changes nothing.
extends: base
spacecraft: chibis-m-star
duration_s: 8500
faults:
  - {at_s: 7000, until_s: 7003, device: tracker_a, kind: no_fix}
expect:
  - {metric: estimator, from_s: 2000, is: star}
  - {metric: trackers_powered, stat: max, below: 1.5}
