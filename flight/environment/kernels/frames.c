#include "frames.h"
#include "frames_inline.h"

static void convert(double utc_s, double *position, double *velocity) {
    Quat turn = gcrs_from_teme(utc_s);
    put(position, scale(rotate(turn, vec(position)), 1000));
    put(velocity, scale(rotate(turn, vec(velocity)), 1000));
}

void states_teme_to_gcrs(long count, const double *utc_s, double *positions, double *velocities) {
    for (long i = 0; i < count; i++) convert(utc_s[i], positions + 3 * i, velocities + 3 * i);
}

void state_teme_to_gcrs(double utc_s, double *state) { convert(utc_s, state, state + 3); }

void gcrs_from_earth_fixed(double utc_s, double *matrix) {
    Quat turn = gcrs_from_earth(utc_s);
    put(matrix, rotate_back(turn, (Vec){1, 0, 0}));
    put(matrix + 3, rotate_back(turn, (Vec){0, 1, 0}));
    put(matrix + 6, rotate_back(turn, (Vec){0, 0, 1}));
}
