/* Each sensor as a gated measurement. Rows are applied one at a time, so nothing is inverted. */
#include "kalman.h"
#include "readings.h"
#include "surroundings.h"
#include "vector_inline.h"

static const double GYRO_DRIFT_TIME_S = 3;

/* One scalar measurement: residual = sum of slope * error of state `index`, plus noise. */
struct Row {
    double residual, variance, slope[9];
    int count, index[9];
};

static void depends_on(struct Row *row, int first, Vec slope) {
    put(row->slope + row->count, slope);
    for (int k = 0; k < 3; k++) row->index[row->count++] = first + k;
}

static double spread(const struct Kalman *f, const struct Row *row) {
    double variance = row->variance;
    for (int a = 0; a < row->count; a++)
        for (int b = 0; b < row->count; b++)
            variance += row->slope[a] * row->slope[b] * f->covariance[row->index[a] * f->size + row->index[b]];
    return variance;
}

/* Applies all of the rows or, if one is outside the gate, none. */
WIDE static int apply(struct Kalman *f, const struct Row *rows, int count, double gate_sigma) {
    int n = f->size;
    for (const struct Row *row = rows; row < rows + count; row++)
        if (!(row->residual * row->residual <= gate_sigma * gate_sigma * spread(f, row))) return 0;
    double correction[MAX_STATES] = {0}, *restrict p = f->covariance;
    for (const struct Row *row = rows; row < rows + count; row++) {
        double gain[MAX_STATES] = {0}, variance = row->variance, residual = row->residual;
        for (int a = 0; a < row->count; a++) {
            const double *line = p + row->index[a] * n;
            for (int j = 0; j < n; j++) gain[j] += row->slope[a] * line[j];
            residual -= row->slope[a] * correction[row->index[a]];
        }
        for (int a = 0; a < row->count; a++) variance += row->slope[a] * gain[row->index[a]];
        /* Scaling by the root keeps the covariance symmetric to the last bit. */
        double per_sigma = 1 / sqrt(variance);
        for (int j = 0; j < n; j++) gain[j] *= per_sigma;
        for (int i = 0; i < n; i++) {
            double own = gain[i];
            correction[i] += own * per_sigma * residual;
            for (int j = 0; j < n; j++) p[i * n + j] -= own * gain[j];
        }
    }
    put_quat(f->attitude, normalised(multiply(from_rotation_vector(vec(correction)), quat(f->attitude))));
    for (int i = RATE; i < n; i++) f->state[i] += correction[i];
    return 1;
}

static void record(struct Fit *fit, int accepted, double residual) {
    fit->residual = residual;
    if (accepted) fit->accepted_ago_s = fit->rejected_s = 0;
    else fit->rejected_s += 1e-9; /* starts the run; `age` makes it grow */
}

static void age(struct Fit *fit, double dt) {
    fit->accepted_ago_s += dt;
    if (fit->rejected_s > 0) fit->rejected_s += dt;
}

static int is_fresh(const struct Channel *channel) { return channel->valid && channel->repeats < STALE_REPEATS; }

static void correct_gyro(struct Kalman *f, const struct Body *body, int i, double reading, double dt) {
    const struct Gyro *gyro = body->gyros + i;
    struct Row row = {reading - dot(vec(gyro->axis), vec(f->state + RATE)) - f->state[GYRO_BIAS + i]};
    Vec sensitivity = times(body->inverse_inertia, vec(gyro->axis));
    row.variance = gyro->noise_rad_s * gyro->noise_rad_s + 1e-14;
    for (int k = 0; k < body->wheel_count; k++) {
        const struct Wheel *wheel = body->wheels + k;
        double noise = dot(sensitivity, vec(wheel->axis)) * wheel->inertia_kg_m2 * body->wheel_noise_rad_s;
        row.variance += noise * noise;
    }
    depends_on(&row, RATE, vec(gyro->axis));
    row.slope[row.count] = 1;
    row.index[row.count++] = GYRO_BIAS + i;
    /* Clipped, so that one spike cannot pass for a step. */
    double weight = fmin(0.1, dt / GYRO_DRIFT_TIME_S), sigmas = clamp(row.residual / sqrt(spread(f, &row)), -5, 5);
    struct Fit *fit = f->gyro_fit + i;
    fit->drift += weight * (sigmas * sqrt((2 - weight) / weight) - fit->drift);
    record(fit, apply(f, &row, 1, f->tuning.gate_sigma), row.residual);
}

static void correct_sun(struct Kalman *f, const struct Body *body, int sensor, Vec measured, Vec sun_gcrs) {
    if (sensor != f->sun_sensor) {
        f->sun_sensor = sensor;
        put(f->state + SUN_OFFSET, (Vec){0});
        kalman_reset(f, SUN_OFFSET, 3, f->tuning.sun_offset_rad);
    }
    Quat attitude = quat(f->attitude);
    Vec expected = rotate_back(attitude, sun_gcrs), first = any_perpendicular(expected);
    Vec across[2] = {first, cross(expected, first)}, turn = turn_between(expected, measured);
    Vec residual = sub(cross(turn, expected), cross(vec(f->state + SUN_OFFSET), expected));
    struct Row rows[2] = {{0}};
    for (int k = 0; k < 2; k++) {
        rows[k].residual = dot(residual, across[k]);
        rows[k].variance = body->sun_sensors[sensor].noise_rad * body->sun_sensors[sensor].noise_rad + 1e-12;
        depends_on(rows + k, ATTITUDE, cross(rotate(attitude, across[k]), sun_gcrs));
        depends_on(rows + k, SUN_OFFSET, cross(expected, across[k]));
    }
    record(&f->sun_fit, apply(f, rows, 2, f->tuning.gate_sigma), norm(turn));
}

static void correct_field(struct Kalman *f, const struct Magnetometer *sensor, Vec measured, Vec model_gcrs) {
    Quat attitude = quat(f->attitude);
    Vec field_gcrs = add(model_gcrs, vec(f->state + FIELD_ERROR)), unbiased = sub(measured, vec(f->state + MAG_BIAS));
    double strength = norm(field_gcrs);
    if (norm(unbiased) > 1.5 * strength || 1.5 * norm(unbiased) < strength) return; /* left to the monitors */
    Vec residual = sub(unbiased, rotate_back(attitude, field_gcrs));
    /* While the attitude is rough, the term that linearising drops outweighs the noise. */
    double sigma = kalman_sigma(f, ATTITUDE), curvature = strength * sigma * sigma;
    struct Row rows[3] = {{0}};
    for (int k = 0; k < 3; k++) {
        Vec axis_gcrs = rotate(attitude, basis(k));
        rows[k].residual = dot(residual, basis(k));
        rows[k].variance = sensor->noise_T * sensor->noise_T + curvature * curvature
            + f->tuning.mag_extra_noise_T * f->tuning.mag_extra_noise_T + 1e-20;
        depends_on(rows + k, ATTITUDE, cross(axis_gcrs, field_gcrs));
        depends_on(rows + k, FIELD_ERROR, axis_gcrs);
        depends_on(rows + k, MAG_BIAS, basis(k));
    }
    record(&f->field_fit, apply(f, rows, 3, f->tuning.gate_sigma), norm(residual));
}

void kalman_correct(struct Kalman *f, const struct Body *body, const struct Readings *r,
                    const struct Surroundings *around, double dt) {
    age(&f->sun_fit, dt);
    age(&f->field_fit, dt);
    for (int i = 0; i < body->gyro_count; i++) {
        age(f->gyro_fit + i, dt);
        if (f->use_gyros && body->gyros[i].usable && is_fresh(r->gyro_rad_s + i))
            correct_gyro(f, body, i, r->gyro_rad_s[i].value[0], dt);
    }
    if (f->use_sun && f->sun_locked && r->sun_sensor >= 0 && is_fresh(r->sun + r->sun_sensor))
        correct_sun(f, body, r->sun_sensor, vec(r->sun[r->sun_sensor].value), vec(around->sun_gcrs));
    else
        f->sun_fit.rejected_s = 0;
    if (f->use_field && f->aligned && around->orbit_known && r->field_clean && is_fresh(r->field_T + r->magnetometer))
        correct_field(f, body->magnetometers + r->magnetometer, vec(r->field_T[r->magnetometer].value),
                      vec(around->field_gcrs_T));
}

int kalman_correct_star(struct Kalman *f, const double *body_attitude, const double *body_from_sensor,
                        const double *noise_rad, double age_s, double blur_rad, double *residual_rad) {
    Quat then = multiply(quat(f->attitude), from_rotation_vector(scale(vec(f->state + RATE), -age_s)));
    Vec residual = to_rotation_vector(multiply(conjugate(then), quat(body_attitude)));
    struct Row rows[3] = {{0}};
    for (int k = 0; k < 3; k++) {
        Vec axis = times(body_from_sensor, basis(k));
        rows[k].residual = dot(residual, axis);
        rows[k].variance = noise_rad[k] * noise_rad[k] + blur_rad * blur_rad + 1e-14;
        depends_on(rows + k, ATTITUDE, rotate(then, axis));
        depends_on(rows + k, RATE, scale(axis, -age_s));
    }
    *residual_rad = norm(residual);
    return apply(f, rows, 3, f->tuning.gate_sigma);
}

void kalman_compare_field(struct Kalman *f, const double *field_body_T, double max_age_s, double sigma_rad_s,
                          double *rate_error_rad_s) {
    Vec field = sub(vec(field_body_T), vec(f->state + MAG_BIAS)), error = {0};
    if (f->field_memory_age_s > 0 && f->field_memory_age_s <= max_age_s) {
        /* Had the rate been right, the memory would have turned onto the sample. */
        error = scale(turn_between(unit(field), unit(vec(f->field_memory_T))), 1 / f->field_memory_age_s);
        Vec first = any_perpendicular(field), across[2] = {first, cross(unit(field), first)};
        double sigma = sigma_rad_s + 0.05 * norm(vec(f->state + RATE)) + 0.5 * norm(error);
        struct Row rows[2] = {{0}};
        for (int k = 0; k < 2; k++) {
            rows[k].residual = dot(error, across[k]);
            rows[k].variance = sigma * sigma;
            depends_on(rows + k, RATE, across[k]);
        }
        if (sigma_rad_s > 0) apply(f, rows, 2, f->tuning.gate_sigma);
    }
    put(rate_error_rad_s, error);
    put(f->field_memory_T, field);
    f->field_memory_age_s = 0;
}
