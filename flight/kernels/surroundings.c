#include "surroundings.h"
#include "vector_inline.h"

static const double EARTH_MU_M3_S2 = 3.986004418e14, EARTH_RADIUS_M = 6378137.0; /* WGS 84 */
static const double EARTH_RATE_RAD_S = 7.292115e-5;
static const double DENSITY_SCALE_HEIGHT_M = 65e3;

static Vec between(const double *a, const double *b, double share) {
    return add_scaled(vec(a), sub(vec(b), vec(a)), share);
}

void surroundings_at(struct Surroundings *s, double utc_s) {
    double share = (utc_s - s->before.utc_s) / (s->after.utc_s - s->before.utc_s);
    Vec position = between(s->before.position_gcrs_m, s->after.position_gcrs_m, share);
    Vec velocity = between(s->before.velocity_gcrs_m_s, s->after.velocity_gcrs_m_s, share);
    double per_radius = 1 / norm(position);
    Vec momentum = cross(position, velocity), zenith = scale(position, per_radius), normal = unit(momentum);
    put(s->position_gcrs_m, position);
    put(s->velocity_gcrs_m_s, velocity);
    put(s->field_gcrs_T, between(s->before.field_gcrs_T, s->after.field_gcrs_T, share));
    put(s->zenith_gcrs, zenith);
    put_quat(s->orbital_attitude, from_axes(cross(normal, zenith), normal, zenith));
    put(s->orbital_rate_gcrs_rad_s, scale(momentum, per_radius * per_radius));
    Vec wind = sub(cross((Vec){0, 0, EARTH_RATE_RAD_S}, position), velocity);
    double height_m = 1 / per_radius - EARTH_RADIUS_M;
    put(s->airflow_gcrs, scale(unit(wind), exp(clamp((500e3 - height_m) / DENSITY_SCALE_HEIGHT_M, -6, 6))));
    s->gravity_gradient_per_s2 = 3 * EARTH_MU_M3_S2 * per_radius * per_radius * per_radius;
}

double sun_above_limb_rad(const struct Surroundings *s) {
    double from_nadir = acos(clamp(-dot(vec(s->zenith_gcrs), vec(s->sun_gcrs)), -1, 1));
    return from_nadir - asin(fmin(1, EARTH_RADIUS_M / norm(vec(s->position_gcrs_m))));
}
