# Straight over both poles, where spherical-harmonic code tends to divide by zero.
extends: base
orbit:
  tle:
    - "1 99999U          26063.41666667  .00000000  00000-0  10000-3 0    01"
    - "2 99999  90.0000  20.0000 0010000   0.0000 260.0000 15.21937835    01"
duration_s: 23000
expect:
  - {metric: mode, from_s: 11300, is: nadir}
  - {metric: pointing_error_deg, from_s: 11300, when: sunlit, stat: rms, below: 0.25}
  - {metric: pointing_error_deg, from_s: 11300, when: shadow, stat: rms, below: 0.7}
  - {metric: pointing_error_deg, from_s: 11300, stat: max, below: 1.5}
  - {metric: failed, is: ""}
