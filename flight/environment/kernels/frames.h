#pragma once

/* Turns `count` SGP4 positions (km) and velocities (km/s) into GCRS and SI, in place. */
void states_teme_to_gcrs(long count, const double *utc_s, double *positions, double *velocities);

/* The same for one state: position then velocity in `state[6]`. */
void state_teme_to_gcrs(double utc_s, double *state);

/* Row-major `matrix[9]`. */
void gcrs_from_earth_fixed(double utc_s, double *matrix);
