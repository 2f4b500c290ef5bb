"""Drops wild samples by comparing each with the two before it, with no model and no attitude.

The filter's own gate is wide open while it is unsure, which is when a spike does most harm.
"""

import math
from collections.abc import Sequence

# How far the field may move between samples: a bias seen from a tumbling body, and the orbit's own motion.
ALLOWED_FRACTION = 0.06
ALLOWED_FRACTION_PER_S = 0.002


class SpikeScreen:
    def __init__(self) -> None:
        self._last_T: Sequence[float] = (0.0, 0.0, 0.0)
        self._earlier_T: Sequence[float] = (0.0, 0.0, 0.0)

    def is_spike(self, field_T: Sequence[float], elapsed_s: float) -> bool:
        """True also for zero, infinity and NaN, and for the first sample after a step."""
        recent_T = self._last_T, self._earlier_T
        self._last_T, self._earlier_T = tuple(field_T), self._last_T
        magnitude_T = math.hypot(*field_T)
        allowed_T = magnitude_T * (ALLOWED_FRACTION + ALLOWED_FRACTION_PER_S * elapsed_s)
        allowed_turn_T = allowed_T + 2 * math.dist(*recent_T)  # a turning body goes on turning
        for old_T in recent_T:
            if (
                abs(magnitude_T - math.hypot(*old_T)) < allowed_T
                and math.dist(field_T, old_T) < allowed_turn_T
            ):
                return False
        return True
