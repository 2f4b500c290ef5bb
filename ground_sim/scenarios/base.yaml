# What the scenarios start from: 500 km, 51.6 deg, the Sun close to the orbit plane.
# In shadow during 3430-5570 s, 9100-11250 s and 14780-16920 s.
spacecraft: chibis-m
start_utc: 2026-03-04T10:00:00Z
duration_s: 17000
seed: 1
orbit:
  tle:
    - "1 99999U          26063.41666667  .00000000  00000-0  10000-3 0    01"
    - "2 99999  51.6000 345.0000 0010000   0.0000 250.0000 15.21937835    03"
initial: {attitude: nadir}
