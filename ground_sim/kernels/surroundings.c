/* Orbit, field, Sun and air at any instant, and what follows from them alone. */
#include "vector_inline.h"
#include "world.h"

const double DRAG_COEFFICIENT = 2.2;
const double SOLAR_PRESSURE_N_M2 = 4.54e-6 * 1.3; /* 1361 W/m2 over the speed of light, with reflection */

/* A cubic through the four nearest nodes. */
void surroundings_at(const World *w, double t_s, Surroundings *out) {
    double place = (t_s - w->first_node_s) / w->node_step_s;
    int node = (int)clamp(place, 1, w->node_count - 3);
    double u = place - node, inner = u * (u - 1) * (1.0 / 6), outer = (u + 1) * (u - 2) * 0.5;
    double a = -inner * (u - 2), b = outer * (u - 1), c = -outer * u, d = inner * (u + 1);
    const Surroundings *n = w->nodes + node - 1;
#define BLEND(member) (a * n[0].member + b * n[1].member + c * n[2].member + d * n[3].member)
    Surroundings blend;
    for (int i = 0; i < 3; i++) {
        blend.position_gcrs_m[i] = BLEND(position_gcrs_m[i]);
        blend.velocity_gcrs_m_s[i] = BLEND(velocity_gcrs_m_s[i]);
        blend.field_gcrs_T[i] = BLEND(field_gcrs_T[i]) + w->field_error_gcrs_T[i];
        blend.sun_gcrs[i] = BLEND(sun_gcrs[i]);
    }
    blend.air_density_kg_m3 = BLEND(air_density_kg_m3);
    *out = blend;
}

/* The shadow is a cylinder: the penumbra lasts only seconds in low orbit. */
bool is_sunlit(const World *w, const Surroundings *at) {
    Vec position = vec(at->position_gcrs_m);
    double sunward_m = dot(position, vec(at->sun_gcrs));
    return sunward_m >= 0 || dot(position, position) - sunward_m * sunward_m >= w->earth_radius_m * w->earth_radius_m;
}

void orbital_attitude(const Surroundings *at, double *attitude) {
    Vec zenith = unit(vec(at->position_gcrs_m)), normal = unit(cross(zenith, vec(at->velocity_gcrs_m_s)));
    put_quat(attitude, from_axes(cross(normal, zenith), normal, zenith));
}

/* Drag, in air that turns with the Earth, plus the pressure of sunlight. */
void surface_force_gcrs_N(const World *w, const Surroundings *at, double *force) {
    Vec air_velocity = cross((Vec){0, 0, w->earth_rate_rad_s}, vec(at->position_gcrs_m));
    Vec wind = sub(air_velocity, vec(at->velocity_gcrs_m_s));
    Vec pressure = scale(wind, 0.5 * DRAG_COEFFICIENT * at->air_density_kg_m3 * norm(wind));
    if (is_sunlit(w, at)) pressure = add_scaled(pressure, vec(at->sun_gcrs), -SOLAR_PRESSURE_N_M2);
    put(force, scale(pressure, w->area_m2));
}

/* At the present attitude, for an outside integrator. */
void surface_torque_body_N_m(const World *w, const Surroundings *at, double *torque) {
    double force[3];
    surface_force_gcrs_N(w, at, force);
    put(torque, cross(vec(w->pressure_offset_body_m), rotate_back(quat(w->attitude), vec(force))));
}
