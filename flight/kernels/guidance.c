#include "guidance.h"
#include "kalman.h"
#include "surroundings.h"
#include "vector_inline.h"

static void set(struct Aim *aim, Vec error, Vec rate) {
    put(aim->error_rad, error);
    put(aim->rate_rad_s, rate);
    aim->angle_rad = norm(error);
}

static Vec in_body(const struct Kalman *f, const double *gcrs) { return rotate_back(quat(f->attitude), vec(gcrs)); }

static Vec error_from(Quat target, const struct Kalman *f) {
    return to_rotation_vector(multiply(conjugate(target), quat(f->attitude)));
}

void aim_inertial(struct Aim *aim, const struct Kalman *f, const double *target_attitude) {
    set(aim, error_from(quat(target_attitude), f), (Vec){0});
}

void aim_nadir(struct Aim *aim, const struct Kalman *f, const struct Surroundings *around, double pitch_rad,
               double yaw_rad) {
    Quat leaning = multiply(quat(around->orbital_attitude), from_rotation_vector((Vec){0, pitch_rad, 0}));
    Quat target = multiply(leaning, from_rotation_vector((Vec){0, 0, yaw_rad}));
    set(aim, error_from(target, f), in_body(f, around->orbital_rate_gcrs_rad_s));
}

void aim_vertical(struct Aim *aim, const struct Kalman *f, const struct Surroundings *around) {
    set(aim, turn_between(in_body(f, around->zenith_gcrs), basis(2)), in_body(f, around->orbital_rate_gcrs_rad_s));
}

void aim_sun(struct Aim *aim, const struct Kalman *f, const struct Surroundings *around, const double *panel_normal) {
    set(aim, turn_between(in_body(f, around->sun_gcrs), vec(panel_normal)), (Vec){0});
}

void aim_rate(struct Aim *aim, const double *rate_body_rad_s) { set(aim, (Vec){0}, vec(rate_body_rad_s)); }

void wanted_acceleration(const struct Aim *aim, const struct Gains *g, const double *rate_body_rad_s,
                         double *acceleration_rad_s2) {
    /* Critically damped near the target; far from it, the speed from which it can still brake in time. */
    double knee = 2 * g->braking_rad_s2 / g->bandwidth_rad_s;
    double speed = fmin(g->max_rate_rad_s, sqrt(2 * g->braking_rad_s2 * aim->angle_rad + knee * knee) - knee);
    Vec wanted = add_scaled(vec(aim->rate_rad_s), unit(vec(aim->error_rad)), -speed);
    put(acceleration_rad_s2, scale(sub(wanted, vec(rate_body_rad_s)), 2 * g->bandwidth_rad_s));
}
