"""Checks the shape and layout of arrays before the C kernels, which trust both, see them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flight.environment.kernels._native import ffi

Array = NDArray[np.float64]


def as_times(utc_s: ArrayLike) -> Array:
    times_s = np.ascontiguousarray(utc_s, dtype=np.float64)
    if times_s.ndim != 1:
        raise ValueError(f"times must have shape (n,), not {times_s.shape}")
    return times_s


def as_vectors(vectors: ArrayLike, count: int) -> Array:
    rows = np.ascontiguousarray(vectors, dtype=np.float64)
    if rows.shape != (count, 3):
        raise ValueError(f"vectors must have shape ({count}, 3), one for each time, not {rows.shape}")
    return rows


def pointer(array: Array) -> Any:
    return ffi.from_buffer("double[]", array)
