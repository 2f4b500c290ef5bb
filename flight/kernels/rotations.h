/* The quaternion algebra that the Python side needs. */
#pragma once

void quaternion_product(const double *a, const double *b, double *product);
void quaternion_rotate(const double *q, const double *vector, double *rotated);
void quaternion_from_rotation_vector(const double *rotation_rad, double *q);
void quaternion_from_matrix(const double *matrix, double *q);
