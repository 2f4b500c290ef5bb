"""Streams columns to a CSV file.

Python's own float formatting would cost as much as the simulation. So numbers are rounded with numpy and
printed by msgspec's JSON encoder, whose rows are CSV but for their brackets.
"""

import re
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any, Self

import msgspec
import numpy as np
from numpy.typing import NDArray

from ground_sim.verdicts import Columns
from tools.results.cells import text_cell

# The first pattern that matches a column's name gives its significant digits.
SIGNIFICANT_DIGITS = (
    (r"(t|utc|uptime)_s", 14),
    (r"q_.|sun_.|[rv]_._m.*|rate_._rad_s|field_._T", 10),
    (r".*", 7),
)
_LARGEST_EXACT_POWER = 22
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_LARGEST_EXACT_POWER + 1)])


@cache
def _digits(name: str) -> int:
    return next(digits for pattern, digits in SIGNIFICANT_DIGITS if re.fullmatch(pattern, name, re.DOTALL))


def _rounded(table: NDArray[np.float64], names: list[str]) -> NDArray[np.float64]:
    with np.errstate(all="ignore"):
        decimals = np.array([_digits(name) - 1 for name in names]) - np.floor(np.log10(np.abs(table)))
        scale = _POWERS_OF_TEN.take(decimals.astype(np.intp), mode="clip")
        return np.asarray(np.rint(table * scale) / scale + 0.0)  # adding zero turns -0.0 into 0.0


def _number_lines(table: NDArray[Any]) -> list[bytes]:
    # JSON has `null` for what is not finite; deleting its letters leaves an empty cell.
    return msgspec.json.encode(table.tolist()).translate(None, b"[nul")[:-2].split(b"],")


def _kind(column: NDArray[Any]) -> str:
    if column.dtype.kind in "OU":
        return "text"
    whole = float(column[0]).is_integer() and ((np.floor(column) == column) & (np.abs(column) < 2**53)).all()
    return "whole" if whole else "fraction"


def _text_lines(column: NDArray[Any]) -> list[bytes]:
    values = column.tolist()
    cells = {value: text_cell(value).encode() for value in set(values)}
    return [cells[value] for value in values]


class TimeseriesWriter:
    """Takes its header from the first columns it is given. Each `add` reaches the file as whole rows."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("wb")
        self._names: list[str] = []

    def add(self, columns: Columns) -> None:
        if not self._names:
            self._names = list(columns)
            self._file.write(",".join(map(text_cell, self._names)).encode() + b"\n")
        if not len(columns[self._names[0]]):
            return
        parts: list[list[bytes]] = []
        for kind, group in groupby(self._names, lambda name: _kind(columns[name])):
            names = list(group)
            if kind == "text":
                parts += [_text_lines(columns[name]) for name in names]
            else:
                table = np.array([columns[name] for name in names], dtype=np.float64).T
                parts.append(
                    _number_lines(table.astype(np.int64) if kind == "whole" else _rounded(table, names))
                )
        self._file.write(b"\n".join(map(b",".join, zip(*parts, strict=True))) + b"\n")
        self._file.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
