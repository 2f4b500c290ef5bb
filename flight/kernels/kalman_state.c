#include "kalman.h"
#include "vector_inline.h"

void kalman_reset(struct Kalman *f, int first, int count, double sigma) {
    int n = f->size;
    for (int i = first; i < first + count; i++) {
        for (int j = 0; j < n; j++) f->covariance[i * n + j] = f->covariance[j * n + i] = 0;
        f->covariance[i * n + i] = sigma * sigma;
    }
}

void kalman_widen(struct Kalman *f, int first, int count, double sigma) {
    for (int i = first; i < first + count; i++) f->covariance[i * f->size + i] += sigma * sigma;
}

void kalman_lock_sun(struct Kalman *f, const double *sun_body, const double *sun_gcrs) {
    Quat attitude = quat(f->attitude);
    Vec turn = turn_between(rotate(attitude, vec(sun_body)), vec(sun_gcrs));
    put_quat(f->attitude, normalised(multiply(from_rotation_vector(turn), attitude)));
    f->sun_locked = 1;
}

double kalman_sigma(const struct Kalman *f, int first) {
    const double *diagonal = f->covariance + first * (f->size + 1);
    return sqrt(diagonal[0] + diagonal[f->size + 1] + diagonal[2 * f->size + 2]);
}

void kalman_attitude_sigma_body(const struct Kalman *f, double *sigma_rad) {
    const double *p = f->covariance;
    for (int k = 0; k < 3; k++) {
        Vec axis = rotate(quat(f->attitude), basis(k));
        Vec product = {dot(vec(p), axis), dot(vec(p + f->size), axis), dot(vec(p + 2 * f->size), axis)};
        sigma_rad[k] = sqrt(fmax(0, dot(axis, product)));
    }
}

void kalman_report(const struct Kalman *f, double *numbers) {
    put_quat(numbers, quat(f->attitude));
    kalman_attitude_sigma_body(f, numbers + 4);
    for (int i = 0; i < f->size; i++) numbers[7 + i] = f->state[i];
}

int kalman_is_sound(const struct Kalman *f) {
    double sum = f->attitude[0] + norm(vec(f->field_memory_T));
    for (int i = 0; i < f->size; i++) sum += f->state[i] + sqrt(f->covariance[i * f->size + i]);
    return isfinite(sum) && norm(vec(f->state + RATE)) < 20;
}
