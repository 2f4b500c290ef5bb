# The first tracker comes back while the spare is still testing itself: it wins, and the spare goes
# off.
extends: base
spacecraft: chibis-m-star
duration_s: 8500
faults:
  - {at_s: 7000, until_s: 7060, device: tracker_a, kind: no_fix}
expect:
  - {metric: estimator, from_s: 7015, to_s: 7058, is: gyro_memory}
  - {metric: trackers_powered, from_s: 7015, to_s: 7058, stat: min, above: 1.5}
  - {metric: tracker, from_s: 7080, is: tracker_a}
  - {metric: trackers_powered, from_s: 7080, stat: max, below: 1.5}
  - {metric: estimator, from_s: 7080, is: star}
