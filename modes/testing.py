"""Unit-tests a transition table without a simulator: set conditions, advance time, assert.

bench = mode_bench("detumble")
bench.set(rate_deg_s=0.3).advance(10)
bench.assert_state("acquire").assert_events("detumble -> acquire: rate low")
"""

from modes.boom import BoomConditions, boom_table
from modes.estimator import EstimatorConditions, estimator_table
from modes.machine import Machine
from modes.mode import ModeConditions, mode_table

TYPE_CHECKING = False  # MicroPython has no `typing`
if TYPE_CHECKING:
    from typing import Sequence  # noqa: UP035

    from modes.machine import Transition


class Bench:
    """One table, started in `state`. Every method returns the bench, so that calls can be chained."""

    def __init__(self, table: "Sequence[Transition]", conditions: object, state: str) -> None:
        states = sorted({row.target for row in table} | {name for row in table for name in row.sources})
        if state == "*" or state not in states:
            raise ValueError(f"unknown state {state!r}; the table has {_listed(states)}")
        self.conditions = conditions
        self.time_s = 0.0
        self.events: list[str] = []
        """`source -> target: reason` for each transition since the last `assert_events`."""
        self._machine = Machine(table, state)

    @property
    def state(self) -> str:
        return self._machine.state

    def set(self, **conditions: object) -> "Bench":
        """The conditions hold until they are set again. A misspelt name is refused."""
        known = sorted(name for name in dir(self.conditions) if not callable(getattr(self.conditions, name)))
        for name in conditions:
            if name not in known:
                raise ValueError(f"unknown condition {name!r}; the table reads {_listed(known)}")
        for name, value in conditions.items():
            setattr(self.conditions, name, value)
        return self

    def advance(self, seconds: float = 0.0, step_s: float = 1.0) -> "Bench":
        """Consults the table now, and then after every `step_s` until `seconds` have passed."""
        if not (0 <= seconds < float("inf") and step_s > 0):
            raise ValueError("seconds must be finite and not negative, and step_s above zero")
        self._update(0.0)
        while seconds > 1e-9:
            self._update(min(step_s, seconds))
            seconds -= step_s
        return self

    def assert_state(self, state: str) -> "Bench":
        if self.state != state:
            raise AssertionError(
                f"expected {state}, but it is {self.state} at {self.time_s:g} s; events: {self.events}"
            )
        return self

    def assert_events(self, *events: str) -> "Bench":
        """Exactly these have happened, in this order, since the last call. None given means none."""
        seen, self.events = self.events, []
        if seen != list(events):
            raise AssertionError(f"expected events {list(events)}, but saw {seen} by {self.time_s:g} s")
        return self

    def _update(self, elapsed_s: float) -> None:
        self.time_s += elapsed_s
        change = self._machine.update(self.conditions, elapsed_s)
        if change:
            self.events.append(str(change))


def _listed(names: "Sequence[str]") -> str:
    return ", ".join(name for name in names if name[0] not in "_*")


def mode_bench(state: str = "idle", **limits: float) -> Bench:
    """`limits` are the arguments of `mode_table`."""
    return Bench(mode_table(**limits), ModeConditions(), state)


def estimator_bench(state: str = "none", **limits: float) -> Bench:
    """`limits` are the arguments of `estimator_table`."""
    return Bench(estimator_table(**limits), EstimatorConditions(), state)


def boom_bench(state: str = "stowed", **limits: float) -> Bench:
    """`limits` are the arguments of `boom_table`."""
    return Bench(boom_table(**limits), BoomConditions(), state)
