/* Where the body is against its target, and how fast it should turn to get there. */
#pragma once

struct Kalman;
struct Surroundings;

struct Aim {
    double error_rad[3];  /* the short rotation from the target to the body, in the body frame */
    double rate_rad_s[3]; /* the target's own rate, in the body frame */
    double angle_rad;
};

/* A proportional-derivative law whose approach never needs more than the given rate and acceleration. */
struct Gains {
    double bandwidth_rad_s, max_rate_rad_s, braking_rad_s2;
};

void aim_inertial(struct Aim *aim, const struct Kalman *filter, const double *target_attitude);
/* The orbital frame, leaning by `pitch_rad` and then turned by `yaw_rad`. */
void aim_nadir(struct Aim *aim, const struct Kalman *filter, const struct Surroundings *around, double pitch_rad,
               double yaw_rad);
/* Body z to the zenith, at any yaw. */
void aim_vertical(struct Aim *aim, const struct Kalman *filter, const struct Surroundings *around);
void aim_sun(struct Aim *aim, const struct Kalman *filter, const struct Surroundings *around,
             const double *panel_normal);
void aim_rate(struct Aim *aim, const double *rate_body_rad_s);
void wanted_acceleration(const struct Aim *aim, const struct Gains *gains, const double *rate_body_rad_s,
                         double *acceleration_rad_s2);
