"""A scenario's `dispersions` key: what its seed draws afresh. Each `[low, high]` is drawn uniformly."""

from typing import Annotated

from msgspec import Meta, Struct, field

NotNegative = Annotated[float, Meta(ge=0, le=1e9)]
Span = tuple[NotNegative, NotNegative]

MAX_RANDOM_FAULTS = 100
_LIMITS = {
    "rate_deg_s": (0, 360),
    "start_delay_days": (0, 3660),
    "altitude_km": (200, 2000),
    "inclination_deg": (0, 180),
    "eccentricity": (0, 0.1),
}


def _check_order(key: str, span: Span | None) -> None:
    if span is not None and span[0] > span[1]:
        raise ValueError(f"`{key}` is [low, high], but {span[0]:g} is above {span[1]:g}")


class RandomFaults(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Faults at random times, each on a different device."""

    at_s: Span
    count: Annotated[int, Meta(ge=1, le=MAX_RANDOM_FAULTS)] = 1
    devices: tuple[str, ...] = ()  # empty: any
    kinds: tuple[str, ...] = ()  # empty: any
    lasting_s: Span | None = None  # None: for good, except that a reboot ends
    bias_sigmas: Span = (10.0, 100.0)  # the size of a `bias`, in multiples of the sensor's noise

    def __post_init__(self) -> None:
        for key in ("at_s", "lasting_s", "bias_sigmas"):
            _check_order(key, getattr(self, key))
        if self.lasting_s is not None and self.lasting_s[0] <= 0:
            raise ValueError("`lasting_s` must be above 0")


class Dispersions(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    random_attitude: bool = False
    rate_deg_s: Span | None = None  # magnitude; the direction is random
    start_delay_days: Span | None = None  # added to `start_utc`; the orbit's epoch moves with it
    altitude_km: Span | None = None
    inclination_deg: Span | None = None
    eccentricity: Span | None = None
    random_orbit_angles: bool = False  # node, perigee and anomaly
    truth: dict[str, Span] = field(default_factory=dict)
    faults: RandomFaults | None = None

    def __post_init__(self) -> None:
        for key, (lowest, highest) in _LIMITS.items():
            span = getattr(self, key)
            _check_order(key, span)
            if span is not None and not (lowest <= span[0] and span[1] <= highest):
                raise ValueError(f"`{key}` must lie within {lowest:g} to {highest:g}")
        for key, span in self.truth.items():
            _check_order(f"truth.{key}", span)
