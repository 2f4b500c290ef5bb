# Neither tracker finds stars: the first goes off 168 s and the spare 270 s after the spare came on.
# Pointing goes on, and a later retry finds that they work again.
extends: base
spacecraft: chibis-m-star
duration_s: 23000
faults:
  - {at_s: 7000, until_s: 12000, device: tracker_a, kind: no_fix}
  - {at_s: 7000, until_s: 12000, device: tracker_b, kind: no_fix}
expect:
  - {metric: trackers_powered, from_s: 7015, to_s: 7170, stat: min, above: 1.5}
  - {metric: trackers_powered, from_s: 7185, to_s: 7272, stat: max, below: 1.5}
  - {metric: trackers_powered, from_s: 7185, to_s: 7272, stat: min, above: 0.5}
  - {metric: trackers_powered, from_s: 7290, to_s: 7600, stat: max, below: 0.5}
  - {metric: failed, from_s: 7290, to_s: 7600, is: tracker_a tracker_b}
  - {metric: mode, from_s: 6000, is: nadir}
  - {metric: pointing_error_deg, from_s: 6000, stat: max, below: 1.5}
  - {metric: estimator, from_s: 19000, is: star}
