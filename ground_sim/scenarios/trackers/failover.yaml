# The first tracker loses its fix for good; the spare takes over after its self-test.
extends: base
spacecraft: chibis-m-star
duration_s: 8500
faults:
  - {at_s: 7000, device: tracker_a, kind: no_fix}
expect:
  - {metric: estimator, from_s: 7015, to_s: 7120, is: gyro_memory}
  - {metric: tracker, from_s: 7160, is: tracker_b}
  - {metric: trackers_powered, from_s: 7160, stat: max, below: 1.5}
  - {metric: pointing_error_deg, from_s: 6000, stat: max, below: 0.1}
  - {metric: estimator, from_s: 7160, is: star}
