#pragma once

#define FIELD_DEGREE 13
#define FIELD_TERMS 104
#define FIELD_EPOCHS 27

/* Unnormalised g and h in tesla, by degree and then order, and the factors of the harmonics' recurrence. */
typedef struct {
    double epoch_utc_s[FIELD_EPOCHS];
    double gauss_T[FIELD_EPOCHS][FIELD_TERMS][2];
    double one_below[15][15], two_below[15][15];
} FieldModel;

/* `rows` is FIELD_EPOCHS rows of Schmidt semi-normalised g, h pairs in nT. */
void field_model_fill(FieldModel *model, const double *epoch_utc_s, const double *rows);

void field_gcrs(const FieldModel *model, double utc_s, double x_m, double y_m, double z_m, double *field_T);
void fields_gcrs(const FieldModel *model, long count, const double *utc_s, const double *positions_m, double *fields_T);
void fields_earth_fixed(const FieldModel *model, long count, const double *utc_s, const double *positions_m,
                        double *fields_T);

/* `result[12]`: the field, then its derivatives along GCRS x, y and z in T/m. */
void field_and_gradient_gcrs(const FieldModel *model, double utc_s, double x_m, double y_m, double z_m, double *result);
