"""Streams columns to a CSV file."""

import re
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ground_sim.kernels._native import ffi, lib
from ground_sim.verdicts import Columns
from tools.results.cells import text_cell

# The first pattern that matches a column's name gives its significant digits.
SIGNIFICANT_DIGITS = (
    (r"(t|utc|uptime)_s", 14),
    (r"q_.|sun_.|[rv]_._m.*|rate_._rad_s|field_._T", 10),
    (r".*", 7),
)


@cache
def _digits(name: str) -> int:
    return next(digits for pattern, digits in SIGNIFICANT_DIGITS if re.fullmatch(pattern, name, re.DOTALL))


def _number_lines(columns: Columns, names: list[str]) -> list[bytes]:
    table = np.array([columns[name] for name in names], dtype=np.float64)
    text = np.empty(table.size * lib.MAX_CELL_BYTES, np.uint8)
    length = lib.write_decimal_rows(
        table.shape[1],
        len(names),
        ffi.from_buffer("double[]", table),
        [_digits(name) for name in names],
        ffi.from_buffer("char[]", text),
    )
    return text[: length - 1].tobytes().split(b"\n")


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
