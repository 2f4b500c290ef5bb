/* The laws that drive the coils, for any geometry. Each fills one dipole per coil, within its limit. */
#pragma once

struct Aim;
struct Body;
struct Gains;
struct Kalman;

struct CoilSteering {
    double wheel_span[9];       /* projects onto the axes that the wheels control */
    double wheel_bias_N_m_s[3]; /* momentum that the wheels should keep */
    double unloading_per_s, max_unloading_N_m;
    double unloading_weight; /* against 1 for the axes that only the coils control */
    double duty;
    int cancel_gravity;
};

/* m = -gain dB/dt / |B|^2, coil by coil, so that saturation never adds energy. */
void coils_bdot(double *dipole_A_m2, const struct Body *body, const double *field_T, const double *field_rate_T_s,
                double gain_N_m_s);
/* Unloads the wheels, and controls whichever axes they cannot. */
void coils_steer(double *dipole_A_m2, const struct CoilSteering *steering, const struct Body *body,
                 const struct Kalman *filter, const struct Aim *aim, const struct Gains *gains);
/* The published relay law, on the wheels' momentum K. */
void coils_relay(double *dipole_A_m2, const struct Body *body, const double *momentum_N_m_s, const double *field_T,
                 double threshold_N_m_s, double p);
