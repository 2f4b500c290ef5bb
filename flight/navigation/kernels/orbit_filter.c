/* An extended Kalman filter on the field's magnitude, which no attitude changes. */
#include "orbit_filter.h"
#include "hill_inline.h"

#define P(row, column) estimate->covariance[(row) * STATES + (column)]

static const double CURVATURE_T_PER_M2 = 1.5e-18; /* of the magnitude along a low orbit: 1,500 nT in 1,000 km */
static const double TYPICAL_FIELD_T = 30e-6;

/* While the orbit and bias are vague, the terms that linearising drops are a slow error like the model's
   own. Counting them with it keeps the filter from growing sure of a wrong place. */
static double model_error_variance(const OrbitEstimate *estimate, const OrbitFilterTuning *tuning) {
    double from_orbit_T = CURVATURE_T_PER_M2 * P(ALONG, ALONG);
    double from_bias_T = (P(BIAS, BIAS) + P(BIAS + 1, BIAS + 1) + P(BIAS + 2, BIAS + 2)) / TYPICAL_FIELD_T;
    return tuning->model_error_T * tuning->model_error_T + from_orbit_T * from_orbit_T + from_bias_T * from_bias_T;
}

void orbit_filter_predict(OrbitEstimate *estimate, const OrbitFilterTuning *tuning, double utc_s) {
    double elapsed_s = utc_s - estimate->utc_s, span_s = fabs(elapsed_s);
    double angle = tuning->mean_motion_rad_s * elapsed_s, cosine = cos(angle), sine = sin(angle);
    double kept = exp(-span_s / tuning->model_error_time_s);
    estimate->utc_s = utc_s;
    advance_terms(estimate->state, 1, elapsed_s, cosine, sine);
    estimate->state[MODEL_ERROR] *= kept;
    for (int i = 0; i < STATES; i++) {
        advance_terms(&P(i, 0), 1, elapsed_s, cosine, sine);
        P(i, MODEL_ERROR) *= kept;
    }
    for (int i = 0; i < STATES; i++) {
        advance_terms(&P(0, i), STATES, elapsed_s, cosine, sine);
        P(MODEL_ERROR, i) *= kept;
    }
    for (int i = 0; i < STATES; i++) P(i, i) += tuning->walk_variance_per_s[i] * span_s;
    double drift_variance = tuning->walk_variance_per_s[DRIFT] * span_s; /* it integrates over a long gap */
    P(ALONG, ALONG) += drift_variance * span_s * span_s / 3;
    P(ALONG, DRIFT) += drift_variance * elapsed_s / 2;
    P(MODEL_ERROR, MODEL_ERROR) += model_error_variance(estimate, tuning) * (1 - kept * kept);
    for (int i = 0; i < STATES; i++)
        for (int j = 0; j < i; j++) P(i, j) = P(j, i);
}

static Vec calibrated(const double *state, Vec measured_T) {
    const double *g = state + GAIN;
    double gain_error[9] = {g[0], g[3], g[5], g[3], g[1], g[4], g[5], g[4], g[2]};
    return sub(sub(measured_T, vec(state + BIAS)), times(gain_error, measured_T));
}

static void orbit_sensitivity(const OrbitFilterTuning *tuning, const double *orbit_state, const double *model,
                              double *row) {
    Vec slope = times(model + 3, unit(vec(model)));
    OrbitAxes axes = orbit_axes(orbit_state);
    row[ALONG] = dot(slope, vec(orbit_state + 3)) / tuning->speed_m_s;
    row[RADIAL] = dot(slope, axes.up);
    row[DRIFT] = row[RADIAL] * height_per_drift_s(tuning->mean_motion_rad_s);
    row[RADIAL_QUARTER] = 2 * dot(slope, axes.ahead);
    row[CROSS] = dot(slope, axes.normal);
    row[CROSS_QUARTER] = 0;
}

/* Taken at the expected reading: the real one carries the innovation's own noise, which would drag the gains. */
static void sensor_sensitivity(const double *state, Vec direction, double model_T, double *row) {
    Vec d = direction, m = add_scaled(vec(state + BIAS), direction, model_T);
    put(row + BIAS, d);
    put(row + GAIN, (Vec){d.x * m.x, d.y * m.y, d.z * m.z});
    put(row + GAIN + 3, (Vec){d.x * m.y + d.y * m.x, d.y * m.z + d.z * m.y, d.z * m.x + d.x * m.z});
    row[MODEL_ERROR] = 1;
}

double orbit_filter_update(OrbitEstimate *estimate, const OrbitFilterTuning *tuning, const double *orbit_state,
                           const double *model, const double *measured_T, double gate) {
    Vec field_T = calibrated(estimate->state, vec(measured_T));
    double row[STATES], spread[STATES], variance = tuning->noise_T * tuning->noise_T;
    orbit_sensitivity(tuning, orbit_state, model, row);
    sensor_sensitivity(estimate->state, unit(field_T), norm(vec(model)), row);
    for (int i = 0; i < STATES; i++) {
        spread[i] = 0;
        for (int j = 0; j < STATES; j++) spread[i] += P(i, j) * row[j];
        variance += row[i] * spread[i];
    }
    double sigma_T = sqrt(variance);
    double innovation = (norm(field_T) - norm(vec(model)) - estimate->state[MODEL_ERROR]) / sigma_T;
    if (!(fabs(innovation) < gate)) return innovation;
    for (int i = 0; i < STATES; i++) spread[i] /= sigma_T;
    for (int i = 0; i < STATES; i++) {
        estimate->state[i] += spread[i] * innovation;
        for (int j = 0; j < STATES; j++) P(i, j) -= spread[i] * spread[j];
    }
    return innovation;
}
