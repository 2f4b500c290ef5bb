"""Judges a scenario's expectations on a stream of rows, in constant memory."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from ground_sim.scenario import Expectation

Columns = Mapping[str, NDArray[Any]]


class Verdict(Struct, frozen=True, kw_only=True):
    expectation: Expectation
    passed: bool
    observed: str
    """What was found, in words."""
    value: float | None = None
    """The statistic, for an expectation that has one."""
    at_s: float | None = None
    """When the extreme, the first sighting or the first exception came."""
    rows: int = 0

    @property
    def limit_used(self) -> float:
        """The share of its limit that the statistic took: past 1 it fails. 0 where that has no meaning."""
        below, above = self.expectation.below, self.expectation.above
        if self.value is None or self.value <= 0:
            return 0.0
        return max(self.value / below if below and below > 0 else 0.0, (above or 0.0) / self.value)

    def __str__(self) -> str:
        return f"{'pass' if self.passed else 'FAIL'}  {describe(self.expectation)}: {self.observed}"


def _shown(value: str | float) -> str:
    if isinstance(value, str):
        return value or "empty"
    return "empty" if math.isnan(value) else f"{value:g}"


def describe_claim(expectation: Expectation) -> str:
    if expectation.is_ is not None:
        return f"{expectation.metric} is {_shown(expectation.is_)}"
    if expectation.sees is not None:
        return f"{expectation.metric} sees {_shown(expectation.sees)}"
    limits = ((">", expectation.above), ("<", expectation.below))
    bounds = " and ".join(f"{sign} {limit:g}" for sign, limit in limits if limit is not None)
    return f"{expectation.stat} {expectation.metric} {bounds}"


def describe_window(expectation: Expectation) -> str:
    start, end = expectation.from_s, expectation.to_s
    if start is not None and end is not None:
        span = f"{start:.10g}-{end:.10g} s"
    elif start is not None:
        span = f"from {start:.10g} s"
    else:
        span = "" if end is None else f"to {end:.10g} s"
    return ", ".join(filter(None, (span, expectation.when)))


def describe(expectation: Expectation) -> str:
    window = describe_window(expectation)
    return describe_claim(expectation) + (f" ({window})" if window else "")


def _in_window(expectation: Expectation, columns: Columns) -> NDArray[np.bool_]:
    start = -math.inf if expectation.from_s is None else expectation.from_s
    end = math.inf if expectation.to_s is None else expectation.to_s
    inside: NDArray[np.bool_] = (columns["t_s"] >= start) & (columns["t_s"] <= end)
    if expectation.when is not None:
        inside &= columns["sunlit"] == (1 if expectation.when == "sunlit" else 0)
    return inside


def _equal(values: NDArray[Any], wanted: str | float) -> NDArray[np.bool_]:
    if values.dtype.kind in "OU":
        return np.asarray(values == (wanted if isinstance(wanted, str) else _shown(wanted)))
    if isinstance(wanted, str):
        return np.isnan(values) if wanted == "" else np.zeros(len(values), dtype=bool)
    return np.asarray(values == wanted)


class _Match:
    """`is` and `sees`: looks for the first row that settles the matter."""

    def __init__(self, expectation: Expectation, wanted: str | float) -> None:
        self.expectation = expectation
        self.rows = 0
        self._wanted = wanted
        self._every_row = expectation.is_ is not None
        self._count = 0
        self._first: tuple[float, str] | None = None

    def add(self, times_s: NDArray[Any], values: NDArray[Any]) -> None:
        self.rows += len(values)
        settling = np.flatnonzero(_equal(values, self._wanted) != self._every_row)
        self._count += len(settling)
        if self._first is None and len(settling):
            self._first = float(times_s[settling[0]]), _shown(values[settling[0]])

    def verdict(self) -> Verdict:
        if self._first is None:
            passed, at_s = self._every_row, None
            observed = "always" if passed else "never"
        else:
            passed, (at_s, found) = not self._every_row, self._first
            observed = (
                f"at {at_s:.10g} s" if passed else f"{found} at {at_s:.10g} s; {self._count} rows differ"
            )
        return Verdict(
            expectation=self.expectation, passed=passed, observed=observed, at_s=at_s, rows=self.rows
        )


class _Statistic:
    """`rms`, `max` and `min` against their limits."""

    def __init__(self, expectation: Expectation) -> None:
        self.expectation = expectation
        self.rows = 0
        self._empty_rows = 0
        self._sum_of_squares = 0.0
        self._sign = -1.0 if expectation.stat == "min" else 1.0
        self._signed_extreme = -math.inf
        self._extreme_at_s: float | None = None

    def add(self, times_s: NDArray[Any], values: NDArray[Any]) -> None:
        self.rows += len(values)
        known = ~np.isnan(values)
        times_s, values = times_s[known], values[known]
        self._empty_rows += len(known) - len(values)
        if self.expectation.stat == "rms":
            self._sum_of_squares += float(np.square(values).sum())
        elif len(values):
            index = np.argmax(self._sign * values)
            if self._sign * values[index] > self._signed_extreme:
                self._signed_extreme = self._sign * float(values[index])
                self._extreme_at_s = float(times_s[index])

    def verdict(self) -> Verdict:
        expectation, known_rows = self.expectation, self.rows - self._empty_rows
        if not known_rows:
            return Verdict(expectation=expectation, passed=False, observed="no values", rows=self.rows)
        if expectation.stat == "rms":
            value = math.sqrt(self._sum_of_squares / known_rows)
        else:
            value = self._sign * self._signed_extreme
        below, above = expectation.below, expectation.above
        passed = (below is None or value < below) and (above is None or value > above)
        observed = f"{value:.4g}" + ("" if self._extreme_at_s is None else f" at {self._extreme_at_s:.10g} s")
        if self._empty_rows:
            # One row proves `min below` or `max above`. Any other claim is about the empty rows too.
            passed &= (expectation.stat == "min" and above is None) or (
                expectation.stat == "max" and below is None
            )
            observed += f"; {self._empty_rows} rows have no value"
        return Verdict(
            expectation=expectation,
            passed=passed,
            observed=observed,
            value=value,
            at_s=self._extreme_at_s,
            rows=self.rows,
        )


def _check_for(expectation: Expectation) -> _Match | _Statistic:
    wanted = expectation.sees if expectation.is_ is None else expectation.is_
    if wanted is not None:
        return _Match(expectation, wanted)
    if expectation.stat is None or (expectation.below is None and expectation.above is None):
        raise ValueError(
            f"the expectation on {expectation.metric} needs `is`, `sees`, or `stat` with a limit"
        )
    return _Statistic(expectation)


class Judge:
    """Takes the rows in order with `add`; `verdicts` covers those so far. Windows include both ends."""

    def __init__(self, expectations: Iterable[Expectation]) -> None:
        self._checks = [_check_for(expectation) for expectation in expectations]

    def add(self, columns: Columns) -> None:
        for check in self._checks:
            inside = _in_window(check.expectation, columns)
            if inside.any():
                check.add(columns["t_s"][inside], columns[check.expectation.metric][inside])

    def verdicts(self) -> list[Verdict]:
        return [
            check.verdict()
            if check.rows
            else Verdict(expectation=check.expectation, passed=False, observed="the window is empty")
            for check in self._checks
        ]
