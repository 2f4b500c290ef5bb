# S-dot on command, held through a shadow, then back to nadir. Flown: about 5 minutes, 1 deg, 0.2
# deg/s of wobble.
extends: base
duration_s: 9000
commands:
  - {at_s: 600, command: set_mode, mode: sun}
  - {at_s: 7000, command: set_mode, mode: auto}
expect:
  - {metric: sun_error_deg, from_s: 840, to_s: 3400, stat: max, below: 1}
  - {metric: sun_error_deg, from_s: 1000, to_s: 3400, stat: rms, below: 0.25}
  - {metric: rate_deg_s, from_s: 1000, to_s: 3400, stat: max, below: 0.05}
  - {metric: sun_error_deg, from_s: 5700, to_s: 6990, stat: max, below: 1}
  - {metric: pointing_error_deg, from_s: 7600, stat: max, below: 1}
  - {metric: failed, is: ""}
