"""The Earth's size, gravity and rotation."""

import numpy as np

from flight.environment.arrays import Array, pointer
from flight.environment.kernels._native import lib

# WGS 84. SGP4 keeps its own WGS 72 values, as TLEs are fitted with them.
EARTH_RADIUS_M = 6_378_137.0
EARTH_MU_M3_S2 = 3.986004418e14
EARTH_RATE_RAD_S = 7.292115e-5


def gcrs_from_earth_fixed(utc_s: float) -> Array:
    """The matrix that turns Earth-fixed vectors into GCRS."""
    matrix = np.empty((3, 3))
    lib.gcrs_from_earth_fixed(utc_s, pointer(matrix))
    return matrix
