/* One control cycle of the simulated spacecraft. */
#include "vector_inline.h"
#include "world.h"

/* A drive given a command that is not a number does nothing. */
static double within(double command, double limit) { return isnan(command) ? 0 : clamp(command, -limit, limit); }

static void apply_commands(World *w) {
    const double *command = w->commands;
    Vec dipole = {0, 0, 0};
    for (Coil *coil = w->coils; coil < w->coils + w->coil_count; coil++) {
        double driven = within(*command++, coil->max_dipole_A_m2);
        coil->dipole_A_m2 = coil->dead ? 0 : coil->reversed ? -driven : driven;
        dipole = add_scaled(dipole, vec(coil->axis), coil->dipole_A_m2);
    }
    put(w->coil_dipole_body_A_m2, dipole);

    for (int i = 0; i < w->wheel_count; i++) w->wheels[i].command_N_m = within(*command++, w->wheels[i].max_torque_N_m);
    for (int i = 0; i < w->wheel_count; i++) w->wheels[i].powered = *command++ != 0;
    w->trackers_powered = 0;
    for (int i = 0; i < w->tracker_count; i++) w->trackers_powered += *command++ != 0;
    if (*command != 0 && w->has_boom && !w->boom_released) {
        w->boom_released = true;
        w->boom_released_s = w->t_s;
    }
}

double begin_cycle(World *w) {
    apply_commands(w);
    put_quat(w->cycle_attitude, quat(w->attitude));
    put(w->cycle_position_gcrs_m, vec(w->here.position_gcrs_m));
    /* Counted, not summed, so time cannot drift; rounded to a microsecond, so 15 x 0.2 s is 3 s. */
    return (double)(int64_t)((double)(w->cycle + 1) * w->cycle_s * 1e6 + 0.5) / 1e6;
}

void end_cycle(World *w) {
    w->cycle++;
    drift_errors(w);
    surroundings_at(w, w->t_s, &w->here);
    read_sensors(w);
}

void advance(World *w) {
    double end_s = begin_cycle(w);
    while (w->next_row_s < end_s) {
        move_until(w, w->next_row_s);
        record_row(w);
    }
    move_until(w, end_s);
    end_cycle(w);
}
