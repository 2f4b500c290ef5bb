# One simulated flight, from a tumble to nadir pointing. Fly it with
#   lapwing sim scenario.yaml
version: 1
spacecraft: spacecraft.yaml             # relative to this file; or a built-in name, such as cubesat-6u
start_utc: 2026-03-04T10:00:00Z
duration_s: 12000
seed: 1                                 # fixes every random draw

orbit:                                  # or {tle: my-orbit.tle}, which may be a TLE or an OMM file
  altitude_km: 500
  inclination_deg: 51.6
  raan_deg: 345                         # optional, as are eccentricity, arg_perigee_deg and bstar
  mean_anomaly_deg: 250

# The flight software is given the true orbit. For a stale one, or `none`:
# onboard_tle: {along_track_error_km: 100}

initial:
  attitude: random                      # or nadir, or a quaternion [w, x, y, z] from body to GCRS
  rate_deg_s: [2, -2, 1]                # about the body axes

# How imperfect the simulated satellite is. These are the defaults; size the last three for yours.
truth:
  gyro_bias_deg_s: 0.025                # one sigma
  mag_bias_nT: 600                      # one sigma
  residual_dipole_A_m2: 0.03
  drag_area_m2: 0.3
  pressure_offset_m: 0.02               # from the centre of mass to the centre of pressure

# Flight parameters:
# settings: {slew_rate_deg_s: 1.0}

# Commands from the ground:
# commands:
#   - {at_s: 6000, command: set_mode, mode: sun}
#   - {at_s: 7000, command: set_mode, mode: auto}

# Faults, which the flight software has to find by itself:
# faults:
#   - {at_s: 7000, device: wheel_x1, kind: dead}
#   - {at_s: 8000, until_s: 8010, device: computer, kind: reboot}

# A metric is any column of timeseries.csv. If an expectation fails, the exit status is 1.
expect:
  - {metric: rate_deg_s, to_s: 4000, stat: min, below: 0.5}
  - {metric: mode, from_s: 9000, is: nadir}
  - {metric: pointing_error_deg, from_s: 9000, stat: max, below: 3}
  - {metric: failed, is: ""}
