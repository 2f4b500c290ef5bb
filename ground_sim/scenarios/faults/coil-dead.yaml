# Detumble and unloading on two coils.
extends: base
duration_s: 29000
initial: {attitude: random, rate_deg_s: [3, -3, 2.6]}
faults:
  - {at_s: 0, device: coil_y, kind: dead}
expect:
  - {metric: failed, from_s: 120, is: coil_y}
  - {metric: rate_deg_s, to_s: 6000, stat: min, below: 0.5}
  - {metric: mode, from_s: 17000, is: nadir}
  - {metric: pointing_error_deg, from_s: 17000, stat: max, below: 2}
