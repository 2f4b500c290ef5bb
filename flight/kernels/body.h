/* The spacecraft as the kernels see it: SI units, axes in the body frame, and which devices are in use. */
#pragma once

#define MAX_DEVICES 32

struct Magnetometer {
    double body_from_sensor[9], noise_T, range_T, bias_T[3], scale[3];
    int usable;
};

struct SunSensor {
    double body_from_sensor[9], noise_rad, half_fov_rad;
    int usable;
};

struct Gyro {
    double axis[3], noise_rad_s, range_rad_s;
    int usable;
};

struct Coil {
    double axis[3], max_A_m2;
    int usable;
};

struct Wheel {
    double axis[3], max_torque_N_m, max_speed_rad_s, inertia_kg_m2;
    int usable;
};

struct Body {
    double inertia_kg_m2[9], inverse_inertia[9], wheel_noise_rad_s;
    int magnetometer_count, sun_sensor_count, gyro_count, coil_count, wheel_count;
    struct Magnetometer magnetometers[MAX_DEVICES];
    struct SunSensor sun_sensors[MAX_DEVICES];
    struct Gyro gyros[MAX_DEVICES];
    struct Coil coils[MAX_DEVICES];
    struct Wheel wheels[MAX_DEVICES];
};

/* What the actuators were last told. */
struct Commands {
    double wheel_torque_N_m[MAX_DEVICES], coil_A_m2[MAX_DEVICES];
    double friction_N_m[MAX_DEVICES]; /* the part of each wheel's torque that only makes up for its bearings */
};
