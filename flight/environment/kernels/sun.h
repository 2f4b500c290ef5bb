#pragma once

/* Unit vectors from the Earth's centre to the apparent Sun. */
void sun_direction_gcrs(double utc_s, double *direction);
void sun_directions_gcrs(long count, const double *utc_s, double *directions);
