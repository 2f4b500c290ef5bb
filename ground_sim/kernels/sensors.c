/* What healthy sensors read, and the errors that wander with time. */
#include "vector_inline.h"
#include "world.h"

/* SplitMix64, scaled to [-1, 1). */
static inline double uniform(Stream *stream) {
    uint64_t z = stream->state += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return (double)((int64_t)(z ^ (z >> 31)) >> 11) * 0x1p-52;
}

/* Marsaglia's polar method, which yields two at a time. */
static inline double normal(Stream *stream) {
    stream->has_spare = !stream->has_spare;
    if (!stream->has_spare) return stream->spare;
    double x, y, squared;
    do {
        x = uniform(stream);
        y = uniform(stream);
        squared = x * x + y * y;
    } while (squared >= 1 || squared == 0);
    double k = sqrt(-2 * log(squared) / squared);
    stream->spare = y * k;
    return x * k;
}

void drift_errors(World *w) {
    double kept = w->field_error_kept_per_cycle, fresh_T = w->field_error_sigma_T * sqrt(1 - kept * kept);
    for (int i = 0; i < 3; i++) {
        w->field_error_gcrs_T[i] = kept * w->field_error_gcrs_T[i] + fresh_T * normal(&w->field_noise);
        double lag = w->coupled_dipole_body_A_m2[i] - w->coil_dipole_body_A_m2[i];
        /* Cut off, or the tail would decay into subnormal numbers, which are slow. */
        w->coupled_dipole_body_A_m2[i] = w->coil_dipole_body_A_m2[i] + (fabs(lag) > 1e-12 ? lag * w->coupling_kept_per_cycle : 0);
    }
    for (Gyro *gyro = w->gyros; gyro < w->gyros + w->gyro_count; gyro++)
        gyro->bias_rad_s += gyro->walk_rad_s_per_cycle * normal(&gyro->noise);
}

static double *read_magnetometers(World *w, double *out) {
    Vec earth = rotate_back(quat(w->attitude), vec(w->here.field_gcrs_T));
    Vec field_body = add_scaled(earth, vec(w->coupled_dipole_body_A_m2), w->coupling_T_per_A_m2);
    for (Magnetometer *m = w->magnetometers; m < w->magnetometers + w->magnetometer_count; m++, out += 3) {
        put(out, transposed_times(m->body_from_sensor, field_body));
        for (int i = 0; i < 3; i++)
            out[i] = clamp(out[i] + m->bias_T[i] + m->noise_T * normal(&m->noise), -m->range_T, m->range_T);
    }
    return out;
}

static double *read_sun_sensors(World *w, double *out) {
    bool sunlit = is_sunlit(w, &w->here);
    uint32_t lit = 0;
    Vec sun_body = rotate_back(quat(w->attitude), vec(w->here.sun_gcrs));
    for (SunSensor *s = w->sun_sensors; s < w->sun_sensors + w->sun_sensor_count; s++, out += 3) {
        Vec sun = transposed_times(s->body_from_sensor, sun_body);
        double edge = sun.z * s->tan_half_fov;
        if (!sunlit || fabs(sun.x) > edge || fabs(sun.y) > edge) continue;
        lit |= UINT32_C(1) << (s - w->sun_sensors);
        /* Of noise that is alike in all directions, the two parts across the Sun line survive. */
        double noise[3];
        for (int i = 0; i < 3; i++) noise[i] = s->noise_rad * normal(&s->noise);
        put(out, unit(add(sun, vec(noise))));
    }
    w->readings[2] = lit;
    return out;
}

void read_sensors(World *w) {
    double *out = read_sun_sensors(w, read_magnetometers(w, w->readings + 3));
    for (Gyro *gyro = w->gyros; gyro < w->gyros + w->gyro_count; gyro++) {
        double rate = dot(vec(gyro->axis), vec(w->rate_body_rad_s)) + gyro->bias_rad_s;
        *out++ = clamp(rate + gyro->noise_rad_s * normal(&gyro->noise), -gyro->range_rad_s, gyro->range_rad_s);
    }
    int silent_wheels = 0;
    for (Wheel *wheel = w->wheels; wheel < w->wheels + w->wheel_count; wheel++) {
        double speed = (wheel->reversed ? -1 : 1) * wheel->speed_rad_s + wheel->noise_rad_s * normal(&wheel->noise);
        *out++ = wheel->powered ? speed : NAN;
        silent_wheels += !wheel->powered;
    }
    for (Coil *coil = w->coils; coil < w->coils + w->coil_count; coil++)
        *out++ = (coil->reversed ? -1 : 1) * coil->dipole_A_m2 * (1 + w->current_noise_fraction * normal(&coil->noise));
    w->readings[0] = w->boom_fraction == 1;
    w->readings[1] = silent_wheels;
}

bool photograph_stars(World *w, int index, double *gcrs_from_sensor) {
    Tracker *tracker = w->trackers + index;
    const double *m = tracker->body_from_sensor;
    Quat mounting = from_axes((Vec){m[0], m[3], m[6]}, (Vec){m[1], m[4], m[7]}, (Vec){m[2], m[5], m[8]});
    Quat truth = multiply(quat(w->attitude), mounting);
    double noise[3];
    for (int i = 0; i < 3; i++) noise[i] = tracker->noise_rad[i] * normal(&tracker->noise);
    put_quat(gcrs_from_sensor, multiply(truth, from_rotation_vector(vec(noise))));

    Vec boresight = rotate(truth, (Vec){0, 0, 1}), position = vec(w->here.position_gcrs_m);
    double from_nadir_rad = acos(clamp(-dot(boresight, unit(position)), -1, 1));
    if (from_nadir_rad - asin(w->earth_radius_m / norm(position)) < tracker->earth_exclusion_rad) return false;
    return !is_sunlit(w, &w->here) || dot(boresight, vec(w->here.sun_gcrs)) <= cos(tracker->sun_exclusion_rad);
}
