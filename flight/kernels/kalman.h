/* The one filter: a multiplicative Kalman filter on the rigid body's dynamics.
 *
 * The attitude error is a rotation vector in GCRS, truth = exp(error) * estimate. A turn about the Sun line
 * then stays one fixed direction of the state, so the filter also works on the Sun alone, with no orbit.
 */
#pragma once
#include "body.h"

struct Readings;
struct Surroundings;

/* Where each part of the state starts. All but FIELD_ERROR and ATTITUDE are in the body frame. */
#define ATTITUDE 0
#define RATE 3
#define TORQUE 6
#define DIPOLE 9
#define DRAG_ARM 12 /* the centre of pressure times the drag force at 500 km */
#define FIELD_ERROR 15
#define MAG_BIAS 18
#define SUN_OFFSET 21
#define GYRO_BIAS 24
#define MAX_STATES 56

struct Tuning {
    double gate_sigma, model_error, torque_noise_N_m_sqrt_s, disturbance_N_m, dipole_walk_A_m2_sqrt_s;
    double drag_walk_N_m_sqrt_s, density_error;
    double field_error_T, mag_walk_T_sqrt_s, mag_extra_noise_T, sun_offset_rad, gyro_walk_rad_s_sqrt_s;
};

/* How one sensor has been fitting. */
struct Fit {
    double residual;       /* latest, in the sensor's unit */
    double rejected_s;     /* length of the present run of rejections */
    double accepted_ago_s;
    double drift;          /* gyros: the running mean of the residual, in its own sigmas */
};

struct Kalman {
    int size;
    double attitude[4], state[MAX_STATES];
    double covariance[3136]; /* size x size, row-major */
    struct Tuning tuning;
    int aligned, sun_locked; /* the whole attitude is known; at least the Sun's direction is */
    int use_gyros, use_sun, use_field;
    struct Fit sun_fit, field_fit, gyro_fit[MAX_DEVICES];
    int sun_sensor; /* whose offset the state holds */
    /* The last coil-free sample, turned with the body since. */
    double field_memory_T[3], field_memory_age_s;
    /* By-products of the prediction, for control. */
    double field_body_T[3], wheel_momentum_N_m_s[3], disturbance_N_m[3], gravity_torque_N_m[3];
    double wheel_rad_s[MAX_DEVICES];
    double wheel_shortfall_N_m_s[MAX_DEVICES]; /* momentum that each was to gain in this cycle and did not */
    /* Running means, in which a test pulse cancels: the actuators' net torque on the body, and the coils'. */
    double mean_torque_N_m[3], mean_coil_torque_N_m[3];
    int wheel_measured[MAX_DEVICES];
};

void kalman_predict(struct Kalman *filter, const struct Body *body, const struct Readings *readings,
                    const struct Commands *commands, const struct Surroundings *surroundings, double dt_s);
/* Gyros, Sun and field, each behind its gate. */
void kalman_correct(struct Kalman *filter, const struct Body *body, const struct Readings *readings,
                    const struct Surroundings *surroundings, double dt_s);
/* A tracker's fix, `age_s` old. Returns whether it passed the gate, and its residual. */
int kalman_correct_star(struct Kalman *filter, const double *body_attitude, const double *body_from_sensor,
                        const double *noise_rad, double age_s, double blur_rad, double *residual_rad);
/* Compares a sample with the field memory, then replaces that. The rate error that it shows goes to
 * `rate_error_rad_s`, and into the filter if `sigma_rad_s` is positive. */
void kalman_compare_field(struct Kalman *filter, const double *field_body_T, double max_age_s, double sigma_rad_s,
                          double *rate_error_rad_s);

/* Forgets all about `count` states but that their errors are about `sigma`. */
void kalman_reset(struct Kalman *filter, int first, int count, double sigma);
/* Adds `sigma` to their uncertainty. */
void kalman_widen(struct Kalman *filter, int first, int count, double sigma);
/* Turns the attitude the short way until the Sun is at `sun_body`. */
void kalman_lock_sun(struct Kalman *filter, const double *sun_body, const double *sun_gcrs);
/* The root of the summed variances of three states. */
double kalman_sigma(const struct Kalman *filter, int first);
/* The attitude (4), its sigma about the body axes (3), then the state. */
void kalman_report(const struct Kalman *filter, double *numbers);
void kalman_attitude_sigma_body(const struct Kalman *filter, double *sigma_rad);
int kalman_is_sound(const struct Kalman *filter);
