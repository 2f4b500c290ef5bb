#include "field_rate.h"
#include "vector_inline.h"

int field_rate_sample(struct FieldRate *r, const double *field_body_T, double elapsed_s) {
    Vec field = vec(field_body_T), last = vec(r->field_T);
    r->age_s += elapsed_s;
    if (r->age_s > r->max_gap_s || r->outliers >= 2) r->samples = 0;
    /* Turning cannot change the field's length. */
    if (r->samples && fabs(norm(field) - norm(last)) > 0.15 * norm(last)) {
        r->outliers++;
        return 0;
    }
    if (r->samples) {
        Vec chord = scale(sub(field, last), 1 / r->age_s), before = vec(r->chord_T_s);
        double noise_T_s = r->noise_T / r->age_s, *recent = r->recent_rad_s;
        int fast = r->samples > 1 && fmin(norm(chord), norm(before)) > 30 * noise_T_s;
        /* A slow change is mostly noise and is smoothed. A fast one is turned forward, or the torque would lag. */
        double weight = fast || r->samples == 1 ? 1 : fmin(1, 0.3 * r->age_s);
        Vec smoothed = add_scaled(vec(r->rate_T_s), sub(chord, vec(r->rate_T_s)), weight);
        double turn_rad_s = fast ? angle_between(before, chord) / r->age_s : 0;
        put(r->turn_rad_s, scale(unit(cross(before, chord)), turn_rad_s));
        put(r->rate_T_s, rotate(from_rotation_vector(scale(vec(r->turn_rad_s), r->age_s / 2)), smoothed));
        put(r->chord_T_s, chord);
        double latest = norm(smoothed) / fmax(norm(field), 1e-9);
        put(recent, r->samples == 1 ? (Vec){latest, latest, latest} : (Vec){latest, recent[0], recent[1]});
        r->tumble_rad_s = clamp(recent[0], fmin(recent[1], recent[2]), fmax(recent[1], recent[2]));
    }
    put(r->field_T, field);
    r->samples += r->samples < 3;
    r->outliers = 0;
    r->age_s = 0;
    return 1;
}

void field_rate_ahead(const struct FieldRate *r, double ahead_s, double *rate_T_s) {
    put(rate_T_s, rotate(from_rotation_vector(scale(vec(r->turn_rad_s), ahead_s)), vec(r->rate_T_s)));
}
