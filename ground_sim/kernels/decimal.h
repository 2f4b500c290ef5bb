/* Numbers as CSV text. printf, or Python's formatting, would cost as much as the simulation. */
#pragma once
#include <stddef.h>

#define MAX_CELL_BYTES 24

/* `table` holds one column after another, and `digits` each one's significant digits, at most 14.
   Writes a line per row, with an empty cell for what is not finite. Returns the length. */
size_t write_decimal_rows(int rows, int columns, const double *table, const int *digits, char *out);
