# The Sun crosses the first tracker every orbit (1160-2430 s, 6840-8110 s, 12520-13790 s). That is
# foreseeable, so it is no fault, and the spare is ready in time.
extends: base
spacecraft: chibis-m-star
orbit:
  tle:
    - "1 99999U          26063.41666667  .00000000  00000-0  10000-3 0    01"
    - "2 99999  51.6000  50.0000 0010000   0.0000 190.0000 15.21937835    09"
expect:
  - {metric: pointing_error_deg, from_s: 4000, stat: max, below: 0.05}
  - {metric: failed, is: ""}
