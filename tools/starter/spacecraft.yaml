# Your satellite. The figures are Chibis-M's, a 40 kg microsatellite: replace them with your own, then run
#   lapwing check spacecraft.yaml
# Control gains are derived from this file. Any number of each device works, at any mounting.
# Directions are in the body frame and need not have unit length. In nadir pointing, body z is the
# zenith, y the orbit normal and x along the track.
version: 1
name: My satellite
cycle_s: 0.2                            # the period of the control cycle
inertia_kg_m2: [1.03, 1.54, 1.82]       # principal moments, wheels included; or three rows of a matrix
panel_normal: [0, 0, 1]                 # turned to the Sun in sun mode

# A gravity-gradient boom, the last resort when wheels fail. If you have none, delete this key and the
# boom's entries in hardware.yaml.
boom:
  inertia_kg_m2: [4.68, 5.19, 1.82]     # of the whole satellite, boom out
  deploy_s: 60

# x_axis and z_axis are the sensor's own axes, and must be perpendicular. Noise is one sigma per sample.
magnetometers:
  - {name: mag, x_axis: [1, 0, 0], z_axis: [0, 0, 1], noise_nT: 50, range_nT: 200000}

# z_axis is the boresight. The field of view is a square, half_fov_deg to each side.
sun_sensors:
  - {name: sun_px, x_axis: [0, 1, 0], z_axis: [1, 0, 0], half_fov_deg: 45, noise_deg: 0.1}
  - {name: sun_nx, x_axis: [0, 1, 0], z_axis: [-1, 0, 0], half_fov_deg: 45, noise_deg: 0.1}
  - {name: sun_py, x_axis: [1, 0, 0], z_axis: [0, 1, 0], half_fov_deg: 45, noise_deg: 0.1}
  - {name: sun_ny, x_axis: [1, 0, 0], z_axis: [0, -1, 0], half_fov_deg: 45, noise_deg: 0.1}
  - {name: sun_pz, x_axis: [1, 0, 0], z_axis: [0, 0, 1], half_fov_deg: 45, noise_deg: 0.1}

# One entry per axis: a three-axis part is three gyros.
gyros:
  - {name: gyro_x, axis: [1, 0, 0], noise_deg_s: 0.01, range_deg_s: 250}
  - {name: gyro_y, axis: [0, 1, 0], noise_deg_s: 0.01, range_deg_s: 250}
  - {name: gyro_z, axis: [0, 0, 1], noise_deg_s: 0.01, range_deg_s: 250}

# axis is the direction of the dipole for a positive command.
coils:
  - {name: coil_x, axis: [1, 0, 0], max_dipole_A_m2: 3.2}
  - {name: coil_y, axis: [0, 1, 0], max_dipole_A_m2: 3.2}
  - {name: coil_z, axis: [0, 0, 1], max_dipole_A_m2: 3.2}

# A positive torque speeds the rotor up about its axis. inertia_kg_m2 is the rotor's own.
wheels:
  - {name: wheel_x1, axis: [1, 0, 0], max_torque_N_m: 0.0004, max_speed_rpm: 20000, inertia_kg_m2: 3.44e-5}
  - {name: wheel_x2, axis: [1, 0, 0], max_torque_N_m: 0.0004, max_speed_rpm: 20000, inertia_kg_m2: 3.44e-5}
  - {name: wheel_y1, axis: [0, 1, 0], max_torque_N_m: 0.0004, max_speed_rpm: 20000, inertia_kg_m2: 3.44e-5}
  - {name: wheel_y2, axis: [0, 1, 0], max_torque_N_m: 0.0004, max_speed_rpm: 20000, inertia_kg_m2: 3.44e-5}
  - {name: wheel_z1, axis: [0, 0, 1], max_torque_N_m: 0.0004, max_speed_rpm: 20000, inertia_kg_m2: 3.44e-5}
  - {name: wheel_z2, axis: [0, 0, 1], max_torque_N_m: 0.0004, max_speed_rpm: 20000, inertia_kg_m2: 3.44e-5}

# The first tracker is powered; the others are cold spares.
# star_trackers:
#   - name: tracker_a
#     x_axis: [1, 0, 0]
#     z_axis: [0, 1, 1]                 # boresight
#     noise_arcsec: [1.5, 1.5, 15]      # about the sensor's x, y, z
#     period_s: 3
#     self_test_s: 120                  # from power-on until it can look for stars
#     max_rate_deg_s: 0.5               # to acquire
#     sun_exclusion_deg: 30
#     earth_exclusion_deg: 20           # from the limb
