"""The numbers in a table's cells, with either decimal mark and any grouping of thousands."""

import math
import re
from collections.abc import Sequence
from typing import Literal

from flight.files.errors import quoted
from flight.files.table import Table

DecimalMark = Literal[".", ","]

_MARKS: tuple[DecimalMark, ...] = (".", ",")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+|\d+|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_LONGEST_NUMBER = 100


def read_numbers(
    table: Table, columns: Sequence[str], decimal_mark: DecimalMark | None = None, advice: str = ""
) -> dict[str, list[float]]:
    """NaN stands for a cell that is no number.

    `18,300` is read as the cells around it show, in its column or else in the others. If none does, the
    InputError ends with `advice`.
    """
    if decimal_mark:
        return {name: [_number(cell, decimal_mark) for cell in table.cells[name]] for name in columns}
    readings = {
        name: {mark: [_number(cell, mark) for cell in table.cells[name]] for mark in _MARKS}
        for name in columns
    }
    shown = {name: _marks_shown(readings[name]["."], readings[name][","]) for name in columns}
    numbers: dict[str, list[float]] = {}
    for name in columns:
        marks = shown[name] or set().union(*shown.values()) or _customary_marks(table, columns)
        numbers[name] = values = []
        for row, (with_point, with_comma) in enumerate(
            zip(readings[name]["."], readings[name][","], strict=True)
        ):
            if math.isnan(with_point) or math.isnan(with_comma) or with_point == with_comma:
                values.append(with_comma if math.isnan(with_point) else with_point)
            elif len(marks) == 1:
                values.append(with_point if "." in marks else with_comma)
            else:
                cell = quoted(table.cells[name][row])
                raise table.error(row, name, f"{cell} could be {with_point:g} or {with_comma:g}{advice}")
    return numbers


def _number(cell: str, mark: DecimalMark) -> float:
    cell = cell.removeprefix("'")  # a spreadsheet's sign for text
    if cell.endswith("-") or (cell.startswith("(") and cell.endswith(")")):  # its other ways to be negative
        cell = "-" + cell[:-1].removeprefix("(")
    if len(cell) > _LONGEST_NUMBER or not _FORMS[mark].fullmatch(cell):
        return math.nan
    cell = cell.replace(",", "") if mark == "." else cell.replace(".", "").replace(",", ".")
    return float(cell.replace(" ", "").replace("'", "").replace("\u2019", ""))


def _marks_shown(with_point: list[float], with_comma: list[float]) -> set[str]:
    """The marks that some cell cannot be read without."""
    pairs = zip(with_point, with_comma, strict=True)
    return {
        "," if math.isnan(point) else "." for point, comma in pairs if math.isnan(point) != math.isnan(comma)
    }


def _customary_marks(table: Table, columns: Sequence[str]) -> set[str]:
    """Semicolons go with decimal commas, other separators with points. Against custom, neither."""
    customary, other = (",", ".") if table.delimiter == ";" else (".", ",")
    cells = (cell for name in columns for cell in table.cells[name])
    return set() if any(other in cell and _FORMS[other].fullmatch(cell) for cell in cells) else {customary}
