/* The field's rate of change in the body frame, from the magnetometer alone. B-dot needs nothing else. */
#pragma once

struct FieldRate {
    double max_gap_s, noise_T; /* settings */
    int samples, outliers;     /* in an unbroken run */
    double field_T[3], rate_T_s[3], age_s;
    double chord_T_s[3];  /* the last plain difference */
    double turn_rad_s[3]; /* how fast the difference itself turns, in a fast tumble */
    double recent_rad_s[3], tumble_rad_s; /* the last three angular rates of the field, and their median */
};

/* Takes a coil-free sample `elapsed_s` after the one before. Returns 0 if it was left out as a spike. */
int field_rate_sample(struct FieldRate *rate, const double *field_body_T, double elapsed_s);
/* The rate expected `ahead_s` after the last sample. */
void field_rate_ahead(const struct FieldRate *rate, double ahead_s, double *rate_T_s);
