"""Streams columns to a CSV file.

Python's own float formatting would cost as much as the simulation. So numbers are rounded with numpy and
printed by msgspec's JSON encoder, whose rows are CSV but for their brackets.
"""

import re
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


def _digits(name: str) -> int:
    return next(digits for pattern, digits in SIGNIFICANT_DIGITS if re.fullmatch(pattern, name, re.DOTALL))


def _number_lines(columns: Columns, names: list[str]) -> list[bytes]:
    """Per row, the cells of these columns. Whole numbers have no point; what is not finite is empty."""
    table = np.array([columns[name] for name in names], dtype=np.float64)
    digits = np.array([[_digits(name)] for name in names])
    with np.errstate(all="ignore"):
        decimals = (digits - 1 - np.floor(np.log10(np.abs(table)))).astype(np.intp)
        scale = _POWERS_OF_TEN.take(decimals, mode="clip")
        rounded = np.rint(table * scale) / scale + 0.0  # adding zero turns -0.0 into 0.0
    cells = [
        column.astype(np.int64).tolist() if whole else column.tolist()
        for column, whole in zip(rounded, _whole(rounded), strict=True)
    ]
    text = msgspec.json.encode(list(zip(*cells, strict=True)))
    if not np.isfinite(rounded).all():
        text = text.replace(b"null", b"")
    return text[2:-2].split(b"],[")


def _whole(table: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.asarray(((table == np.rint(table)) & (np.abs(table) < 2**53)).all(axis=1))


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
        for is_text, names in groupby(self._names, lambda name: columns[name].dtype.kind in "OU"):
            if is_text:
                parts += [_text_lines(columns[name]) for name in names]
            else:
                parts.append(_number_lines(columns, list(names)))
        self._file.write(b"\n".join(map(b",".join, zip(*parts, strict=True))) + b"\n")
        self._file.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
