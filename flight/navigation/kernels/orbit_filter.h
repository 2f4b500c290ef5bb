#pragma once
#include "correction.h"

/* After the correction: the magnetometer's bias (T), its gain errors xx, yy, zz, xy, yz, zx, and the
   field model's error in magnitude (T). */
enum { BIAS = 6, GAIN = 9, MODEL_ERROR = 15, STATES = 16 };

typedef struct {
    double mean_motion_rad_s, speed_m_s;
    double noise_T, model_error_T, model_error_time_s;
    double walk_variance_per_s[16];
} OrbitFilterTuning;

typedef struct {
    double utc_s;
    double state[16];
    double covariance[256];
} OrbitEstimate;

void orbit_filter_predict(OrbitEstimate *estimate, const OrbitFilterTuning *tuning, double utc_s);

/* Compares the magnitudes of `measured_T[3]` and of `model[12]` (field and gradient at the corrected
   `orbit_state[6]`). Returns the innovation in sigmas, having used it only if that is within `gate`. */
double orbit_filter_update(OrbitEstimate *estimate, const OrbitFilterTuning *tuning, const double *orbit_state,
                           const double *model, const double *measured_T, double gate);
