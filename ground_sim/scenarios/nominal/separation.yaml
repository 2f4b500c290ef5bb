# From a 5 deg/s tumble to nadir pointing with no help from the ground. Flown: 0.1-0.2 deg per axis
# by day, up to 50 deg in shadow.
extends: base
duration_s: 23000
initial: {attitude: random, rate_deg_s: [3, -3, 2.6]}
expect:
  - {metric: mode, from_s: 10, to_s: 300, is: detumble}
  - {metric: rate_deg_s, to_s: 3900, stat: min, below: 0.5}
  - {metric: estimator, sees: triad}
  - {metric: estimator, sees: kalman_day}
  - {metric: estimator, from_s: 9200, to_s: 11200, is: kalman_shadow}
  - {metric: pointing_error_deg, from_s: 7200, stat: max, below: 5}
  - {metric: mode, from_s: 11300, is: nadir}
  - {metric: pointing_error_deg, from_s: 11300, when: sunlit, stat: rms, below: 0.25}
  - {metric: pointing_error_deg, from_s: 11300, when: shadow, stat: rms, below: 0.7}
  - {metric: pointing_error_deg, from_s: 11300, stat: max, below: 1.5}
  - {metric: failed, is: ""}
