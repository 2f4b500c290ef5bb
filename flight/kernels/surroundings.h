/* The orbit, field and Sun at this cycle, interpolated between two knots a few seconds apart. */
#pragma once

struct Knot {
    double utc_s, position_gcrs_m[3], velocity_gcrs_m_s[3], field_gcrs_T[3];
};

struct Surroundings {
    int orbit_known; /* if not, only the Sun means anything */
    struct Knot before, after;
    double sun_gcrs[3];
    double position_gcrs_m[3], velocity_gcrs_m_s[3], field_gcrs_T[3], zenith_gcrs[3];
    double orbital_attitude[4], orbital_rate_gcrs_rad_s[3];
    double airflow_gcrs[3];         /* the way the air pushes; its length is 1 at 500 km */
    double gravity_gradient_per_s2; /* 3 mu / r^3 */
};

void surroundings_at(struct Surroundings *surroundings, double utc_s);
/* The Sun's angle above the Earth's limb; negative in shadow. */
double sun_above_limb_rad(const struct Surroundings *surroundings);
