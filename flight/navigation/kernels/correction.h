#pragma once

/* A small departure from a near-circular orbit, as the free motions of Hill's equations. All are in metres
   but DRIFT, in m/s. Each _QUARTER is the value that the term before it has a quarter of an orbit later. */
enum { ALONG, DRIFT, RADIAL, RADIAL_QUARTER, CROSS, CROSS_QUARTER, CORRECTION_TERMS };

void correction_advance(double *terms, double mean_motion_rad_s, double elapsed_s);

/* `state[6]` is position and velocity at a time already shifted by ALONG / speed; adds the other terms. */
void correction_apply(const double *terms, double mean_motion_rad_s, double speed_m_s, double *state);
