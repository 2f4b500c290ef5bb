/* The measures that the fault rules judge: what was commanded or predicted, against what was measured.
 * NaN is no evidence. */
#pragma once
#include "body.h"

struct Kalman;
struct Readings;
struct Surroundings;

struct Monitors {
    double magnetometer_silent[MAX_DEVICES], magnetometer_stuck[MAX_DEVICES], magnetometer_wrong_magnitude[MAX_DEVICES];
    double sun_sensor_silent[MAX_DEVICES], sun_sensor_stuck[MAX_DEVICES], sun_sensor_disagrees[MAX_DEVICES];
    double gyro_silent[MAX_DEVICES], gyro_stuck[MAX_DEVICES], gyro_false_rate[MAX_DEVICES];
    double wheel_silent[MAX_DEVICES], wheel_no_torque[MAX_DEVICES], wheel_runaway[MAX_DEVICES];
    double coil_no_dipole[MAX_DEVICES];
    /* What the filter expected of each sensor when its reading last changed. */
    double gyro_expected_rad_s[MAX_DEVICES], sun_expected[MAX_DEVICES][3];
    int coil_was_driven[MAX_DEVICES];
    /* Sums over the present window. */
    double clean_field_T[MAX_DEVICES][3], coil_commanded[MAX_DEVICES], coil_measured[MAX_DEVICES];
    double wheel_start_rad_s[MAX_DEVICES], wheel_commanded_rad_s[MAX_DEVICES], wheel_window_s;
    /* Speed that the commands do not explain, over what noise and friction could: above 1 is worth a probe. */
    double wheel_doubt[MAX_DEVICES], wheel_drift_rad_s[MAX_DEVICES];
};

struct Limit {
    const double *measure;
    double threshold;
};

int any_limit_passed(const struct Limit *limits, int count);
void monitors_accumulate(struct Monitors *monitors, const struct Body *body, const struct Readings *readings,
                         const struct Commands *commands, double dt_s);
/* `trusted` says whether the filter may be held against the sensors. */
void monitors_judge_sensors(struct Monitors *monitors, const struct Body *body, struct Readings *readings,
                            const struct Kalman *filter, const struct Surroundings *around, int trusted);
/* Returns whether every coil has a current reading. */
int monitors_judge_coils(struct Monitors *monitors, const struct Body *body, const struct Readings *readings);
void monitors_judge_wheels(struct Monitors *monitors, const struct Body *body, const struct Readings *readings);
