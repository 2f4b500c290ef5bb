# A day of nadir pointing: the wheels stay unloaded and no fault is imagined.
extends: base
duration_s: 86400
expect:
  - {metric: mode, from_s: 11300, is: nadir}
  - {metric: pointing_error_deg, from_s: 11300, when: sunlit, stat: rms, below: 0.25}
  - {metric: pointing_error_deg, from_s: 11300, when: shadow, stat: rms, below: 0.7}
  - {metric: pointing_error_deg, from_s: 11300, stat: max, below: 1.5}
  - {metric: wheel_momentum_fraction, from_s: 6000, stat: max, below: 0.5}
  - {metric: failed, is: ""}
