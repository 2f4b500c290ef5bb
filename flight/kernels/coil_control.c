#include "coil_control.h"
#include "guidance.h"
#include "kalman.h"
#include "vector_inline.h"

static double limited(const struct Coil *coil, double dipole) {
    return coil->usable && isfinite(dipole) ? clamp(dipole, -coil->max_A_m2, coil->max_A_m2) : 0;
}

void coils_bdot(double *dipole, const struct Body *body, const double *field_T, const double *field_rate_T_s,
                double gain_N_m_s) {
    Vec wanted = scale(vec(field_rate_T_s), -gain_N_m_s / dot(vec(field_T), vec(field_T)));
    for (int i = 0; i < body->coil_count; i++)
        dipole[i] = limited(body->coils + i, dot(wanted, vec(body->coils[i].axis)));
}

void coils_relay(double *dipole, const struct Body *body, const double *momentum_N_m_s, const double *field_T,
                 double threshold_N_m_s, double p) {
    Vec direction = unit(vec(field_T)), d = cross(vec(momentum_N_m_s), direction);
    int favourable = p * norm(d) > fabs(dot(vec(momentum_N_m_s), direction));
    for (int i = 0; i < body->coil_count; i++) {
        double own = dot(d, vec(body->coils[i].axis));
        dipole[i] = favourable && fabs(own) > threshold_N_m_s ? limited(body->coils + i, copysign(1e9, own)) : 0;
    }
}

static Vec weighted(const struct CoilSteering *s, Vec torque) {
    return add_scaled(torque, times(s->wheel_span, torque), s->unloading_weight - 1);
}

static Vec wanted_torque(const struct CoilSteering *s, const struct Body *body, const struct Kalman *f,
                         const struct Aim *aim, const struct Gains *gains) {
    const double *inertia = body->inertia_kg_m2;
    Vec rate = vec(f->state + RATE), wheels = sub(vec(f->wheel_momentum_N_m_s), vec(s->wheel_bias_N_m_s));
    /* The body's share counts too, so a slew, which only lends momentum to the wheels, is not unloaded. */
    Vec excess = add(times(inertia, sub(rate, vec(aim->rate_rad_s))), wheels);
    Vec unloading = scale(times(s->wheel_span, excess), -s->unloading_per_s);
    unloading = scale(unit(unloading), fmin(norm(unloading), s->max_unloading_N_m));

    double acceleration[3];
    wanted_acceleration(aim, gains, f->state + RATE, acceleration);
    Vec outside = add_scaled(vec(f->disturbance_N_m), vec(f->gravity_torque_N_m), s->cancel_gravity - 1);
    /* A bias is there for its stiffness, which must not be cancelled. */
    Vec gyroscopic = scale(cross(rate, wheels), norm(vec(s->wheel_bias_N_m_s)) == 0);
    Vec pointing = add(times(inertia, vec(acceleration)), sub(gyroscopic, outside));
    return add(sub(pointing, times(s->wheel_span, pointing)), unloading);
}

/* Coils give no torque along the field, so this is a weighted, lightly damped least-squares fit. */
void coils_steer(double *dipole, const struct CoilSteering *s, const struct Body *body, const struct Kalman *f,
                 const struct Aim *aim, const struct Gains *gains) {
    Vec reach[MAX_DEVICES];
    double normal[9] = {0}, inverse[9], strongest = 0, load = 1;
    for (int i = 0; i < body->coil_count; i++) {
        double greatest = body->coils[i].max_A_m2 * body->coils[i].usable * s->duty, row[3];
        reach[i] = weighted(s, scale(cross(vec(body->coils[i].axis), vec(f->field_body_T)), greatest));
        put(row, reach[i]);
        for (int k = 0; k < 9; k++) normal[k] += row[k / 3] * row[k % 3];
        strongest = fmax(strongest, greatest);
    }
    double damping = 0.1 * s->unloading_weight * strongest * norm(vec(f->field_body_T));
    for (int k = 0; k < 9; k += 4) normal[k] += damping * damping;
    invert(normal, inverse);
    Vec solved = times(inverse, weighted(s, wanted_torque(s, body, f, aim, gains)));
    for (int i = 0; i < body->coil_count; i++) load = fmax(load, fabs(dot(reach[i], solved)));
    for (int i = 0; i < body->coil_count; i++)
        dipole[i] = limited(body->coils + i, dot(reach[i], solved) / load * body->coils[i].max_A_m2);
}
