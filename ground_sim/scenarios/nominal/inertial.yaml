# Hold a commanded inertial attitude.
extends: base
commands:
  - {at_s: 6000, command: set_mode, mode: inertial, quaternion: [0.5, 0.5, 0.5, 0.5]}
expect:
  - {metric: mode, from_s: 6002, is: inertial}
  - {metric: target_error_deg, from_s: 6600, stat: max, below: 2}
  - {metric: failed, is: ""}
