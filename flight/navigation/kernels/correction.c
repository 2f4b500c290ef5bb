#include "correction.h"
#include "hill_inline.h"

void correction_advance(double *terms, double mean_motion_rad_s, double elapsed_s) {
    double angle = mean_motion_rad_s * elapsed_s;
    advance_terms(terms, 1, elapsed_s, cos(angle), sin(angle));
}

void correction_apply(const double *terms, double mean_motion_rad_s, double speed_m_s, double *state) {
    OrbitAxes axes = orbit_axes(state);
    double height_m = terms[DRIFT] * height_per_drift_s(mean_motion_rad_s);
    Vec offset_m = from_orbit_axes(axes, height_m + terms[RADIAL], 2 * terms[RADIAL_QUARTER], terms[CROSS]);
    Vec per_radian_m = from_orbit_axes(axes, -terms[RADIAL_QUARTER], height_m - terms[RADIAL], terms[CROSS_QUARTER]);
    put(state, add(vec(state), offset_m));
    put(state + 3, add_scaled(scale(vec(state + 3), 1 + terms[DRIFT] / speed_m_s), per_radian_m, mean_motion_rad_s));
}
