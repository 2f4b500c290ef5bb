#include "monitors.h"
#include "kalman.h"
#include "readings.h"
#include "surroundings.h"
#include "vector_inline.h"

static const double DEG = 0.017453292519943295;
/* The field's strength anywhere from 200 to 2,000 km. */
static const double WEAKEST_FIELD_T = 1e-5, STRONGEST_FIELD_T = 6.5e-5;
static const double WHEEL_DRIFT_TIME_S = 60;

int any_limit_passed(const struct Limit *limits, int count) {
    for (int i = 0; i < count; i++)
        if (*limits[i].measure > limits[i].threshold) return 1;
    return 0;
}

void monitors_accumulate(struct Monitors *m, const struct Body *body, const struct Readings *r,
                         const struct Commands *commands, double dt) {
    for (int i = 0; i < body->wheel_count; i++)
        m->wheel_commanded_rad_s[i] += commands->wheel_torque_N_m[i] * dt / body->wheels[i].inertia_kg_m2;
    m->wheel_window_s += dt;
    for (int i = 0; i < body->coil_count; i++) {
        /* A current that shows a cycle late still counts. */
        int driven = fabs(commands->coil_A_m2[i]) >= 0.15 * body->coils[i].max_A_m2, late = m->coil_was_driven[i];
        m->coil_was_driven[i] = driven;
        if (!r->coil_A_m2[i].valid) continue;
        m->coil_commanded[i] += driven * fabs(commands->coil_A_m2[i]);
        m->coil_measured[i] += (driven || late) * fabs(r->coil_A_m2[i].value[0]);
    }
    for (int i = 0; i < body->magnetometer_count; i++)
        if (r->coils_settled && r->field_T[i].valid) put(m->clean_field_T[i], vec(r->field_T[i].value));
}

/* A sensor whose steps are coarser than its noise repeats itself when all is well. One that has never shown its
 * noise is therefore stuck only once what it measures has `moved`. */
static void judge_channel(struct Channel *channel, int moved, double *silent, double *stuck) {
    *silent = channel->valid_count == 0;
    int frozen = channel->fresh_count == 0;
    if (stuck) *stuck = channel->valid_count && (!frozen || channel->lively || moved) ? frozen : NAN;
    channel->valid_count = channel->fresh_count = 0;
}

static double magnitude_ratio(Vec field, const struct Surroundings *around) {
    double strength = norm(field), model = norm(vec(around->field_gcrs_T));
    if (!around->orbit_known) model = clamp(strength, WEAKEST_FIELD_T, STRONGEST_FIELD_T);
    return fmax(strength / model, model / strength);
}

static int in_view(const struct SunSensor *sensor, Vec sun_body, double margin_rad) {
    Vec sun = transposed_times(sensor->body_from_sensor, sun_body);
    return sun.z > 0 && atan2(fmax(fabs(sun.x), fabs(sun.y)), sun.z) < sensor->half_fov_rad - margin_rad;
}

void monitors_judge_sensors(struct Monitors *m, const struct Body *body, struct Readings *r, const struct Kalman *f,
                            const struct Surroundings *around, int trusted) {
    int in_flight = 0; /* where the field never stands still */
    for (int i = 0; i < body->gyro_count; i++) in_flight |= r->gyro_rad_s[i].lively;
    for (int i = 0; i < body->sun_sensor_count; i++) in_flight |= r->sun[i].lively;
    for (int i = 0; i < body->magnetometer_count; i++) {
        judge_channel(r->field_T + i, in_flight, m->magnetometer_silent + i, m->magnetometer_stuck + i);
        Vec field = add_scaled(vec(m->clean_field_T[i]), vec(f->state + MAG_BIAS), -(i == r->magnetometer));
        m->magnetometer_wrong_magnitude[i] = isnan(field.x) ? NAN : magnitude_ratio(field, around);
        m->clean_field_T[i][0] = NAN;
    }
    double doubt_rad = 5 * kalman_sigma(f, ATTITUDE);
    int pointed = trusted && f->aligned;
    /* The margin covers the penumbra and an orbit that is some way off. */
    int sunlit = pointed && around->orbit_known && sun_above_limb_rad(around) > 8 * DEG;
    Vec sun = rotate_back(quat(f->attitude), vec(around->sun_gcrs));
    for (int i = 0; i < body->sun_sensor_count; i++) {
        const struct SunSensor *sensor = body->sun_sensors + i;
        if (r->sun[i].fresh_count || !r->sun[i].valid) put(m->sun_expected[i], sun);
        int moved = f->aligned && angle_between(sun, vec(m->sun_expected[i])) > 2 * DEG + 10 * sensor->noise_rad;
        judge_channel(r->sun + i, moved, m->sun_sensor_silent + i, m->sun_sensor_stuck + i);
        if (m->sun_sensor_silent[i] && !(sunlit && in_view(sensor, sun, 5 * DEG + doubt_rad)))
            m->sun_sensor_silent[i] = NAN;
        m->sun_sensor_disagrees[i] = pointed && r->sun[i].valid && doubt_rad < 10 * DEG
            ? (angle_between(sun, vec(r->sun[i].value)) - doubt_rad - 3 * sensor->noise_rad) / DEG : NAN;
    }
    double doubt_rad_s = 3 * kalman_sigma(f, RATE);
    for (int i = 0; i < body->gyro_count; i++) {
        double expected = dot(vec(body->gyros[i].axis), vec(f->state + RATE));
        if (r->gyro_rad_s[i].fresh_count) m->gyro_expected_rad_s[i] = expected;
        int moved = fabs(expected - m->gyro_expected_rad_s[i]) > 10 * body->gyros[i].noise_rad_s + 3 * doubt_rad_s;
        judge_channel(r->gyro_rad_s + i, moved, m->gyro_silent + i, m->gyro_stuck + i);
        double error = r->gyro_rad_s[i].value[0] - expected;
        m->gyro_false_rate[i] = pointed && r->gyro_rad_s[i].valid && doubt_rad_s < 0.1 * DEG
            ? (fabs(error) - doubt_rad_s - 2 * body->gyros[i].noise_rad_s) / DEG : NAN;
    }
    for (int i = 0; i < body->wheel_count; i++) judge_channel(r->wheel_rad_s + i, 0, m->wheel_silent + i, 0);
}

int monitors_judge_coils(struct Monitors *m, const struct Body *body, const struct Readings *r) {
    int all_sensed = 1;
    for (int i = 0; i < body->coil_count; i++) {
        m->coil_no_dipole[i] = m->coil_commanded[i] > 0 ? 1 - m->coil_measured[i] / m->coil_commanded[i] : NAN;
        if (m->coil_commanded[i] > 0) m->coil_commanded[i] = m->coil_measured[i] = 0;
        all_sensed &= r->coil_A_m2[i].valid;
    }
    return all_sensed;
}

void monitors_judge_wheels(struct Monitors *m, const struct Body *body, const struct Readings *r) {
    double noise = 1.414 * body->wheel_noise_rad_s;
    for (int i = 0; i < body->wheel_count; i++) {
        const struct Wheel *wheel = body->wheels + i;
        double speed = r->wheel_rad_s[i].valid ? r->wheel_rad_s[i].value[0] : NAN;
        double measured = speed - m->wheel_start_rad_s[i], commanded = m->wheel_commanded_rad_s[i];
        double greatest_rad_s2 = wheel->max_torque_N_m / wheel->inertia_kg_m2;
        double greatest = greatest_rad_s2 * m->wheel_window_s;
        /* A small command can hide in friction and noise. */
        int telling = fabs(commanded) > fmax(0.12 * greatest, 6 * noise);
        m->wheel_no_torque[i] = telling ? 1 - measured / commanded : NAN;
        double unasked = fabs(measured) > 0.6 * greatest ? (fabs(measured - commanded) - 3 * noise) / greatest : 0;
        m->wheel_runaway[i] = isnan(measured) ? NAN : unasked;
        if (!isnan(measured)) {
            double keep = WHEEL_DRIFT_TIME_S / (WHEEL_DRIFT_TIME_S + m->wheel_window_s);
            double friction = 0.04 * greatest_rad_s2 * fabs(speed) / wheel->max_speed_rad_s;
            m->wheel_drift_rad_s[i] = keep * m->wheel_drift_rad_s[i] + measured - commanded;
            m->wheel_doubt[i] = fabs(m->wheel_drift_rad_s[i]) / (5 * noise + friction * WHEEL_DRIFT_TIME_S);
        }
        m->wheel_start_rad_s[i] = speed;
        m->wheel_commanded_rad_s[i] = 0;
    }
    m->wheel_window_s = 0;
}
