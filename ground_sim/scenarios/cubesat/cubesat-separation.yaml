# The 6U CubeSat, from a 5 deg/s tumble to nadir pointing with no tuning.
extends: base
spacecraft: cubesat-6u
duration_s: 17000
initial: {attitude: random, rate_deg_s: [3, -3, 2.6]}
truth: {drag_area_m2: 0.06, pressure_offset_m: 0.01, residual_dipole_A_m2: 0.01}
expect:
  - {metric: mode, from_s: 10, to_s: 300, is: detumble}
  - {metric: rate_deg_s, to_s: 3900, stat: min, below: 0.5}
  - {metric: mode, from_s: 11300, is: nadir}
  - {metric: pointing_error_deg, from_s: 11300, when: sunlit, stat: rms, below: 0.5}
  - {metric: pointing_error_deg, from_s: 11300, stat: max, below: 3}
  - {metric: failed, is: ""}
