/* From an aim to a torque for each wheel, for any geometry. */
#pragma once
#include "body.h"

struct Aim;
struct Gains;
struct Kalman;

struct WheelAllocation {
    double share[MAX_DEVICES][3]; /* each wheel's torque per unit of torque on the wheels; 0 outside the loop */
    double extra_N_m[MAX_DEVICES]; /* test pulses */
    double spin_down_per_s;
};

/* With no `aim` the wheels only run down. */
void drive_wheels(struct Commands *commands, const struct WheelAllocation *allocation, const struct Body *body,
                  const struct Kalman *filter, const struct Aim *aim, const struct Gains *gains);
