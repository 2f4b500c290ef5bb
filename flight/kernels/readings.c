#include "readings.h"
#include "vector_inline.h"

enum { LIVELY_CHANGES = 25 };

static void take(struct Channel *channel, int valid, Vec value, int noisy) {
    channel->valid = valid;
    if (!valid) return;
    const double *last = channel->value;
    int same = noisy && value.x == last[0] && value.y == last[1] && value.z == last[2];
    channel->repeats = same ? channel->repeats + (channel->repeats < STALE_REPEATS) : 0;
    channel->changes = same ? 0 : channel->changes + (channel->changes < LIVELY_CHANGES);
    channel->lively |= channel->changes == LIVELY_CHANGES;
    channel->valid_count++;
    channel->fresh_count += channel->repeats < STALE_REPEATS;
    put(channel->value, value);
}

/* The comparisons are written so that NaN fails them. */
static void take_scalar(struct Channel *channel, double *raw, double limit, int noisy) {
    take(channel, fabs(*raw) < limit, (Vec){*raw, 0, 0}, noisy);
    *raw = NAN;
}

static void take_field(struct Channel *channel, double *raw, const struct Magnetometer *sensor) {
    double field[3];
    int valid = 1;
    for (int k = 0; k < 3; k++) {
        valid &= fabs(raw[k]) < sensor->range_T;
        field[k] = (raw[k] - sensor->bias_T[k]) * sensor->scale[k];
    }
    take(channel, valid, times(sensor->body_from_sensor, vec(field)), sensor->noise_T > 0);
    raw[0] = NAN;
}

static void take_sun(struct Channel *channel, double *raw, const struct SunSensor *sensor) {
    Vec sun = vec(raw);
    int valid = fabs(dot(sun, sun) - 1) < 0.2;
    take(channel, valid, valid ? times(sensor->body_from_sensor, unit(sun)) : sun, sensor->noise_rad > 0);
    raw[0] = NAN;
}

/* Stays with the sensor in the loop while it sees the Sun, since its misalignment has been learnt. */
static int choose_sun_sensor(const struct Readings *r, const struct Body *body) {
    int best = -1, best_score = 0;
    for (int i = 0; i < body->sun_sensor_count; i++) {
        if (!r->sun[i].valid || !body->sun_sensors[i].usable) continue;
        int score = 1 + 2 * (r->sun[i].repeats < STALE_REPEATS) + (i == r->sun_sensor);
        if (score > best_score) best = i, best_score = score;
    }
    return best;
}

void readings_screen(struct Readings *r, const struct Body *body, int coils_settled) {
    for (int i = 0; i < body->magnetometer_count; i++)
        take_field(r->field_T + i, r->raw.field_T[i], body->magnetometers + i);
    for (int i = 0; i < body->sun_sensor_count; i++) take_sun(r->sun + i, r->raw.sun[i], body->sun_sensors + i);
    for (int i = 0; i < body->gyro_count; i++)
        take_scalar(r->gyro_rad_s + i, r->raw.gyro_rad_s + i, body->gyros[i].range_rad_s,
                    body->gyros[i].noise_rad_s > 0);
    for (int i = 0; i < body->wheel_count; i++)
        take_scalar(r->wheel_rad_s + i, r->raw.wheel_rad_s + i, 1.5 * body->wheels[i].max_speed_rad_s, 0);
    for (int i = 0; i < body->coil_count; i++)
        take_scalar(r->coil_A_m2 + i, r->raw.coil_A_m2 + i, 2 * body->coils[i].max_A_m2, 0);
    for (int i = 0; i < body->wheel_count; i++)
        r->wheel_values[i] = r->wheel_rad_s[i].valid ? r->wheel_rad_s[i].value[0] : NAN;
    r->sun_sensor = choose_sun_sensor(r, body);
    r->coils_settled = coils_settled;
    r->field_clean = coils_settled && r->magnetometer >= 0 && r->field_T[r->magnetometer].valid;
}
