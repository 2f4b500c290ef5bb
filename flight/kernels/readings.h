/* Screens one frame: what is not finite or out of range stops here, and the rest is put in the body frame. */
#pragma once
#include "body.h"

/* A sensor with noise that gives one value this many times over is not measuring. */
#define STALE_REPEATS 3

struct Channel {
    double value[3]; /* the last valid reading; scalars use the first element */
    int valid, repeats;
    int changes, lively; /* changed readings in a row; whether its noise has ever shown in every reading */
    int valid_count, fresh_count; /* since the monitors last looked */
};

/* The input, as the devices gave it. NaN is no reading, and screening puts NaN back. */
struct RawFrame {
    double field_T[MAX_DEVICES][3], sun[MAX_DEVICES][3];
    double gyro_rad_s[MAX_DEVICES], wheel_rad_s[MAX_DEVICES], coil_A_m2[MAX_DEVICES];
};

struct Readings {
    struct RawFrame raw;
    struct Channel field_T[MAX_DEVICES], sun[MAX_DEVICES], gyro_rad_s[MAX_DEVICES];
    struct Channel wheel_rad_s[MAX_DEVICES], coil_A_m2[MAX_DEVICES];
    int magnetometer, sun_sensor; /* the ones in the loop; -1 for none */
    int field_clean;              /* the magnetometer in the loop has a sample free of the coils' field */
    int coils_settled;
    double wheel_values[MAX_DEVICES]; /* this cycle's speeds side by side, NaN where there is none */
};

void readings_screen(struct Readings *readings, const struct Body *body, int coils_settled);
