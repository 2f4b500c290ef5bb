# The Sun starts exactly behind the panels, where no sensor sees it, and no orbit is known.
extends: base
duration_s: 1500
onboard_tle: none
initial: {attitude: [0.452964, 0.404303, -0.529111, -0.592794], rate_deg_s: [0, 0, 0]}
commands:
  - {at_s: 0, command: set_mode, mode: sun}
expect:
  - {metric: sun_error_deg, to_s: 1, stat: min, above: 175}
  - {metric: sun_error_deg, from_s: 420, stat: max, below: 1}
