# Separation at up to 8 deg/s, on any day of 2026-2028, into any orbit of 400-800 km and 30-100 deg.
# Each seed draws one case. The limits hold for the last 2000 s, whether in sunlight or in shadow.
extends: base
start_utc: 2026-01-01T00:00:00Z
duration_s: 14000
orbit: {altitude_km: 500, inclination_deg: 51.6}
dispersions:
  random_attitude: true
  rate_deg_s: [0, 8]
  start_delay_days: [0, 1095]
  altitude_km: [400, 800]
  inclination_deg: [30, 100]
  eccentricity: [0, 0.005]
  random_orbit_angles: true
  truth:                        # from half to one and a half times the default
    gyro_bias_deg_s: [0.0125, 0.0375]
    mag_bias_nT: [300, 900]
    residual_dipole_A_m2: [0.015, 0.045]
    inertia_error: [0.015, 0.045]
expect:
  - {metric: mode, from_s: 12000, is: nadir}
  - {metric: pointing_error_deg, from_s: 12000, stat: rms, below: 1}
  - {metric: pointing_error_deg, from_s: 12000, stat: max, below: 2}
  - {metric: wheel_momentum_fraction, from_s: 12000, stat: max, below: 0.8}
  - {metric: failed, is: ""}
