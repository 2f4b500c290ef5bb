# Spikes, NaNs and a frozen sun sensor change no mode.
extends: base
faults:
  - {at_s: 6500, device: mag, kind: spikes}
  - {at_s: 7000, until_s: 7010, device: gyro_x, kind: nan}
  - {at_s: 7500, until_s: 7510, device: mag, kind: nan}
  - {at_s: 7300, device: sun_pz, kind: stuck}
expect:
  - {metric: failed, from_s: 12000, is: sun_pz}
  - {metric: mode, from_s: 6500, is: nadir}
  - {metric: pointing_error_deg, from_s: 6500, stat: max, below: 3}
