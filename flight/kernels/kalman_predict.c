/* Carries the state and its covariance over one cycle. */
#include "kalman.h"
#include "readings.h"
#include "surroundings.h"
#include "vector_inline.h"

static const double FIELD_ERROR_TIME_S = 300, DISTURBANCE_TIME_S = 3000;
/* An error in a torque lasts about this long, which turns it into an equivalent white noise. */
static const double MODEL_ERROR_TIME_S = 20, UNSEEN_FRICTION_TIME_S = 200;
/* Bearing friction at full speed, as a share of the greatest torque: assumed only for a silent wheel. */
static const double FRICTION_SHARE = 0.02;
static const double STEADY_RATE_RAD_S = 0.0015;
enum { MOVING = 6, DRIVING = 15 }; /* the states that the dynamics move, and those that move them */

static void add_momentum_noise(struct Kalman *f, const struct Body *body, Vec axis, double variance) {
    double rate[3];
    put(rate, times(body->inverse_inertia, axis));
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) f->covariance[(RATE + i) * f->size + RATE + j] += variance * (rate[i] * rate[j]);
}

/* Returns the momentum that the wheels took from the body. Measured speeds are used where there are any,
 * so a wheel that disobeys does not mislead the filter. */
static Vec follow_wheels(struct Kalman *f, const struct Body *body, const struct Readings *readings,
                         const struct Commands *commands, double dt) {
    Vec taken = {0}, stored = {0};
    for (int i = 0; i < body->wheel_count; i++) {
        const struct Wheel *wheel = body->wheels + i;
        const struct Channel *speed = readings->wheel_rad_s + i;
        double torque = wheel->usable ? commands->wheel_torque_N_m[i] : 0;
        double noise = body->wheel_noise_rad_s * wheel->inertia_kg_m2, change, variance;
        int measured = speed->valid && f->wheel_measured[i];
        if (measured) {
            change = (speed->value[0] - f->wheel_rad_s[i]) * wheel->inertia_kg_m2;
            /* A jump is a seizure or a bad reading: let the other sensors say which. */
            double excess = fmax(0, fabs(change - torque * dt) - 8 * noise);
            variance = excess * excess;
        } else {
            double friction = FRICTION_SHARE * wheel->max_torque_N_m * f->wheel_rad_s[i] / wheel->max_speed_rad_s;
            change = (torque - friction) * dt;
            variance = (friction * friction * UNSEEN_FRICTION_TIME_S + torque * torque * 2) * dt;
            variance += speed->valid * 2 * noise * noise;
        }
        f->wheel_shortfall_N_m_s[i] = measured ? (torque - commands->friction_N_m[i]) * dt - change : 0;
        if (variance > 0) add_momentum_noise(f, body, vec(wheel->axis), variance);
        double predicted = f->wheel_rad_s[i] + change / wheel->inertia_kg_m2;
        predicted = clamp(predicted, -wheel->max_speed_rad_s, wheel->max_speed_rad_s);
        f->wheel_rad_s[i] = speed->valid ? speed->value[0] : predicted;
        f->wheel_measured[i] = speed->valid;
        taken = add_scaled(taken, vec(wheel->axis), change);
        stored = add_scaled(stored, vec(wheel->axis), f->wheel_rad_s[i] * wheel->inertia_kg_m2);
    }
    put(f->wheel_momentum_N_m_s, stored);
    return taken;
}

/* The command is more exact than a current sensor, unless the coil plainly did not follow it. */
static Vec coil_dipole(const struct Body *body, const struct Readings *readings, const struct Commands *commands) {
    Vec dipole = {0};
    for (int i = 0; i < body->coil_count; i++) {
        const struct Channel *sensor = readings->coil_A_m2 + i;
        double value = commands->coil_A_m2[i];
        if (sensor->valid ? fabs(sensor->value[0]) < 0.3 * fabs(value) - 0.02 * body->coils[i].max_A_m2
                          : !body->coils[i].usable)
            value = 0;
        dipole = add_scaled(dipole, vec(body->coils[i].axis), value);
    }
    return dipole;
}

/* P = (I + A) P (I + A)', where A has only MOVING rows and DRIVING columns. */
WIDE static void transform_covariance(struct Kalman *f, double a[MOVING][DRIVING]) {
    int n = f->size;
    double *p = f->covariance, rows[MOVING][MAX_STATES];
    for (int i = 0; i < MOVING; i++) {
        for (int j = 0; j < n; j++) rows[i][j] = p[i * n + j];
        for (int k = 0; k < DRIVING; k++)
            if (a[i][k] != 0)
                for (int j = 0; j < n; j++) rows[i][j] += a[i][k] * p[k * n + j];
    }
    for (int i = 0; i < MOVING; i++) {
        for (int j = i; j < n; j++) {
            double value = rows[i][j];
            if (j < MOVING)
                for (int k = 0; k < DRIVING; k++) value += rows[i][k] * a[j][k];
            p[i * n + j] = p[j * n + i] = value;
        }
    }
}

static void scale_state(struct Kalman *f, int i, double factor) {
    int n = f->size;
    for (int j = 0; j < n; j++) f->covariance[i * n + j] *= factor;
    for (int j = 0; j < n; j++) f->covariance[j * n + i] *= factor;
}

/* A first-order Gauss-Markov step of three states. */
static void fade(struct Kalman *f, int first, double sigma, double share) {
    double keep = 1 / (1 + share);
    for (int i = first; i < first + 3; i++) {
        f->state[i] *= keep;
        scale_state(f, i, keep);
        f->covariance[i * (f->size + 1)] += sigma * sigma * (1 - keep * keep);
    }
}

static void average(double *mean, Vec latest, double share) {
    put(mean, add_scaled(vec(mean), sub(latest, vec(mean)), fmin(1, share)));
}

static void average_torques(struct Kalman *f, const struct Body *body, const struct Commands *commands,
                            Vec coil_torque, double dt) {
    Vec net = add(coil_torque, vec(f->disturbance_N_m));
    for (int i = 0; i < body->wheel_count; i++)
        net = add_scaled(net, vec(body->wheels[i].axis),
                         (commands->friction_N_m[i] - commands->wheel_torque_N_m[i]) * body->wheels[i].usable);
    average(f->mean_torque_N_m, net, dt / 4);
    average(f->mean_coil_torque_N_m, coil_torque, dt / MODEL_ERROR_TIME_S);
}

static void add_process_noise(struct Kalman *f, const struct Body *body, Vec drag, double dt) {
    const struct Tuning *t = &f->tuning;
    Vec rate = vec(f->state + RATE), net = vec(f->mean_torque_N_m), coils = vec(f->mean_coil_torque_N_m);
    Vec gravity = vec(f->gravity_torque_N_m);
    /* At the orbital rate an error in the gyroscopic torque is steady, and the other states take it up. */
    double turning = fmax(0, norm(rate) - STEADY_RATE_RAD_S);
    double gyroscopic = turning * norm(times(body->inertia_kg_m2, rate));
    double modelled = dot(net, net) + dot(coils, coils) + gyroscopic * gyroscopic;
    double density = t->torque_noise_N_m_sqrt_s * t->torque_noise_N_m_sqrt_s
        + t->model_error * t->model_error * MODEL_ERROR_TIME_S * (modelled + 25 * dot(gravity, gravity));
    for (int k = 0; k < 3; k++) add_momentum_noise(f, body, basis(k), density * dt);

    /* Noise on the wheel speeds goes straight into the rate, and so walks the attitude. */
    double walk = 0;
    for (int i = 0; i < body->wheel_count; i++) {
        Vec kick = scale(times(body->inverse_inertia, vec(body->wheels[i].axis)), body->wheels[i].inertia_kg_m2);
        walk += dot(kick, kick) / 2;
    }
    kalman_widen(f, ATTITUDE, 3, sqrt(walk) * body->wheel_noise_rad_s * dt);

    /* What the models miss changes as the body turns. The air's density scales the drag, but cannot turn it. */
    double share = dt * (1 / DISTURBANCE_TIME_S + turning), along[3];
    fade(f, TORQUE, t->disturbance_N_m, share);
    put(along, scale(drag, t->density_error * sqrt(2 * share)));
    for (int k = 0; k < 9; k++)
        f->covariance[(TORQUE + k / 3) * f->size + TORQUE + k % 3] += along[k / 3] * along[k % 3];
    kalman_widen(f, DRAG_ARM, 3, t->drag_walk_N_m_sqrt_s * sqrt(dt));
    fade(f, FIELD_ERROR, t->field_error_T, dt / FIELD_ERROR_TIME_S);
    kalman_widen(f, DIPOLE, 3, t->dipole_walk_A_m2_sqrt_s * sqrt(dt));
    kalman_widen(f, MAG_BIAS, 3, t->mag_walk_T_sqrt_s * sqrt(dt));
    kalman_widen(f, GYRO_BIAS, body->gyro_count, t->gyro_walk_rad_s_sqrt_s * sqrt(dt));

    /* What nothing observes must not grow without bound. */
    for (int i = 0; i < MOVING; i++)
        if (f->covariance[i * (f->size + 1)] > 1) scale_state(f, i, 1 / sqrt(f->covariance[i * (f->size + 1)]));
}

void kalman_predict(struct Kalman *f, const struct Body *body, const struct Readings *readings,
                    const struct Commands *commands, const struct Surroundings *around, double dt) {
    const double *inertia = body->inertia_kg_m2, *inverse = body->inverse_inertia;
    Quat attitude = quat(f->attitude);
    Vec rate = vec(f->state + RATE);
    Quat half_turn = from_rotation_vector(scale(rate, dt / 2)), midway = multiply(attitude, half_turn);
    int modelled = f->aligned && around->orbit_known;
    Vec field = modelled ? rotate_back(midway, add(vec(around->field_gcrs_T), vec(f->state + FIELD_ERROR)))
                         : scale(rotate_back(half_turn, vec(f->field_memory_T)), f->field_memory_age_s < 30);
    Vec zenith = scale(rotate_back(midway, vec(around->zenith_gcrs)), modelled);
    Vec gravity = scale(cross(zenith, times(inertia, zenith)), around->gravity_gradient_per_s2);
    Vec coils = coil_dipole(body, readings, commands), dipole = add(coils, vec(f->state + DIPOLE));
    Vec airflow = scale(rotate_back(midway, vec(around->airflow_gcrs)), modelled);
    Vec drag = cross(vec(f->state + DRAG_ARM), airflow);
    Vec disturbance = add(add(vec(f->state + TORQUE), add(gravity, drag)), cross(vec(f->state + DIPOLE), field));
    Vec coil_torque = cross(coils, field);
    put(f->field_body_T, field);
    put(f->gravity_torque_N_m, gravity);
    put(f->disturbance_N_m, disturbance);

    /* The implicit midpoint rule, by iteration: unlike explicit rules, it does not pump up a nutation. */
    Vec taken = follow_wheels(f, body, readings, commands, dt);
    Vec wheels = add_scaled(vec(f->wheel_momentum_N_m_s), taken, -0.5);
    Vec impulse = sub(scale(add(disturbance, coil_torque), dt), taken), mean_rate = rate, momentum = {0};
    for (int pass = 0; pass < 4; pass++) {
        momentum = add(times(inertia, mean_rate), wheels);
        mean_rate = add_scaled(rate, times(inverse, add_scaled(impulse, cross(mean_rate, momentum), -dt)), 0.5);
    }
    Quat turn = from_rotation_vector(scale(mean_rate, dt));
    put(f->state + RATE, sub(scale(mean_rate, 2), rate));
    put_quat(f->attitude, normalised(multiply(attitude, turn)));
    put(f->field_memory_T, rotate_back(turn, vec(f->field_memory_T)));
    f->field_memory_age_s += dt;

    double a[MOVING][DRIVING] = {{0}};
    for (int k = 0; k < 3; k++) {
        Vec axis = basis(k), tilt = scale(rotate_back(midway, axis), modelled), zenith_change = cross(zenith, tilt);
        Vec by_attitude = add_scaled(
            cross(dipole, cross(field, tilt)),
            add(cross(zenith_change, times(inertia, zenith)), cross(zenith, times(inertia, zenith_change))),
            around->gravity_gradient_per_s2);
        Vec once = times(inverse, sub(cross(momentum, axis), cross(mean_rate, times(inertia, axis))));
        Vec by_rate = sub(cross(momentum, add_scaled(axis, once, dt / 2)),
                          cross(mean_rate, times(inertia, add_scaled(axis, once, dt / 2))));
        Vec torques[5] = {by_attitude, by_rate, axis, cross(axis, field), cross(axis, airflow)};
        double column[3];
        for (int part = 0; part < 5; part++) {
            put(column, scale(times(inverse, torques[part]), dt));
            for (int i = 0; i < 3; i++) a[RATE + i][3 * part + k] = column[i];
        }
        put(column, scale(rotate(midway, add_scaled(axis, once, dt / 2)), dt));
        for (int i = 0; i < 3; i++) a[ATTITUDE + i][RATE + k] = column[i];
    }
    transform_covariance(f, a);
    average_torques(f, body, commands, coil_torque, dt);
    add_process_noise(f, body, drag, dt);
}
