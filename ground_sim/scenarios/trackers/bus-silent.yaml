# The first tracker stops answering: it is switched off as the spare is switched on.
extends: base
spacecraft: chibis-m-star
duration_s: 8500
faults:
  - {at_s: 7000, device: tracker_a, kind: dead}
expect:
  - {metric: trackers_powered, from_s: 7020, stat: max, below: 1.5}
  - {metric: tracker, from_s: 7170, is: tracker_b}
  - {metric: pointing_error_deg, from_s: 6000, stat: max, below: 0.1}
