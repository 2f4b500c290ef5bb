# The onboard TLE puts the satellite 300 km ahead of where it is. The magnetometer corrects the
# orbit.
extends: base
duration_s: 34000
onboard_tle: {along_track_error_km: 300}
expect:
  - {metric: position_error_km, to_s: 1, stat: min, above: 250}
  - {metric: position_error_km, from_s: 23000, stat: max, below: 30}
  - {metric: mode, from_s: 23000, is: nadir}
  - {metric: pointing_error_deg, from_s: 23000, stat: max, below: 2}
