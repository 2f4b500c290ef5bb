#include "wheel_control.h"
#include "guidance.h"
#include "kalman.h"
#include "vector_inline.h"

static Vec wanted_body_torque(const struct Commands *commands, const struct Body *body, const struct Kalman *f,
                              const struct Aim *aim, const struct Gains *gains) {
    double acceleration[3];
    wanted_acceleration(aim, gains, f->state + RATE, acceleration);
    Vec rate = vec(f->state + RATE), dipole = {0};
    for (int i = 0; i < body->coil_count; i++)
        dipole = add_scaled(dipole, vec(body->coils[i].axis), commands->coil_A_m2[i] * body->coils[i].usable);
    Vec gyroscopic = cross(rate, add(times(body->inertia_kg_m2, rate), vec(f->wheel_momentum_N_m_s)));
    Vec outside = add(vec(f->disturbance_N_m), cross(dipole, vec(f->field_body_T)));
    return add(times(body->inertia_kg_m2, vec(acceleration)), sub(gyroscopic, outside));
}

/* This is the loop's integral action: without it, dry friction would leave a standing pointing error. */
static double learn_friction(double friction_N_m, const struct Wheel *wheel, const struct Kalman *f, int i) {
    const double time_s = 8, limit = 0.08 * wheel->max_torque_N_m * wheel->usable * f->wheel_measured[i];
    double learnt = friction_N_m + f->wheel_shortfall_N_m_s[i] / time_s;
    return isfinite(learnt) ? clamp(learnt, -limit, limit) : 0;
}

void drive_wheels(struct Commands *commands, const struct WheelAllocation *a, const struct Body *body,
                  const struct Kalman *f, const struct Aim *aim, const struct Gains *gains) {
    double torque[MAX_DEVICES], load = 1;
    Vec spin_down = {0};
    for (int i = 0; i < body->wheel_count; i++) {
        const struct Wheel *wheel = body->wheels + i;
        double limit = 0.1 * wheel->max_torque_N_m * wheel->usable;
        torque[i] = clamp(-a->spin_down_per_s * wheel->inertia_kg_m2 * f->wheel_rad_s[i], -limit, limit);
        spin_down = add_scaled(spin_down, vec(wheel->axis), torque[i]);
    }
    /* Taking the run-down back out leaves only its null-space part, which evens the wheels' speeds. */
    if (aim) {
        Vec on_wheels = sub(scale(wanted_body_torque(commands, body, f, aim, gains), -1), spin_down);
        for (int i = 0; i < body->wheel_count; i++) {
            torque[i] += dot(vec(a->share[i]), on_wheels);
            load = fmax(load, fabs(torque[i]) / body->wheels[i].max_torque_N_m);
        }
    }
    /* Scaling all together keeps the torque's direction. Near its top speed a wheel may only slow down. */
    for (int i = 0; i < body->wheel_count; i++) {
        const struct Wheel *wheel = body->wheels + i;
        commands->friction_N_m[i] = learn_friction(commands->friction_N_m[i], wheel, f, i);
        double speed = f->wheel_rad_s[i] / wheel->max_speed_rad_s;
        double value = torque[i] / load + a->extra_N_m[i] + commands->friction_N_m[i];
        value = clamp(value, -wheel->max_torque_N_m * clamp((0.98 + speed) * 20, 0, 1),
                      wheel->max_torque_N_m * clamp((0.98 - speed) * 20, 0, 1));
        value = clamp(value, -wheel->max_torque_N_m, wheel->max_torque_N_m); /* even if the speed is NaN */
        commands->wheel_torque_N_m[i] = isfinite(value) ? value : 0;
    }
}
