"""Times and magnetometer readings from an exported table."""

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flight.files import InputError
from flight.files.errors import quoted, unknown
from flight.files.table import MAX_LINE_LENGTH, Table, parse_table
from flight.files.table_numbers import DecimalMark, read_numbers
from flight.files.text import UNDECODED, read_text
from flight.files.times import AmbiguousDateError, DateOrder, parse_utc_s

Array = NDArray[np.float64]

MAX_FILE_BYTES = 256 * 2**20
NANOTESLA_PER_UNIT = {"nT": 1.0, "uT": 1e3, "mT": 1e6, "T": 1e9, "mG": 1e2, "G": 1e5}

_UNIT_SPELLINGS = {"\N{MICRO SIGN}T": "uT", "\N{GREEK SMALL LETTER MU}T": "uT", "gauss": "G", "tesla": "T"}
# The count at the Unix epoch, and the seconds in one count. For any date since 1990 the scales lie
# decades apart, so the orbit's epoch tells which one a column uses.
_TIME_SCALES = {
    "Unix seconds": (0.0, 1.0),
    "Unix milliseconds": (0.0, 1e-3),
    "Unix microseconds": (0.0, 1e-6),
    "Unix nanoseconds": (0.0, 1e-9),
    "Julian dates": (2440587.5, 86400.0),
    "modified Julian dates": (40587.0, 86400.0),
    "spreadsheet serial dates": (25569.0, 86400.0),
}
_CODE_PAGES = ("cp1252", "cp1251", "cp1250", "cp932", "gbk", "cp949")
_YEAR_S = 365 * 86400
_DECIMAL_ADVICE = "; say which with --decimal point or --decimal comma"


@dataclass(frozen=True)
class TableFormat:
    """What a table cannot always show by itself."""

    unit: str = "nT"
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Telemetry:
    """A row per row of the table, NaN where a cell could not be read."""

    path: Path
    unit: str
    time_format: str
    lines: NDArray[np.int64]
    utc_s: Array
    field_nT: Array
    coil_drive: Array  # the largest of the coil columns, in their unit; 0 if there are none


@dataclass(frozen=True)
class Columns:
    time: str
    field: list[str]
    coils: list[str]


def named_columns(time: str, field: str, coils: str) -> Columns:
    """From the options' text. A name with a comma in it goes in double quotes."""
    field_names, coil_names = (
        [name.strip() for name in next(csv.reader([option.replace("\n", " ")], skipinitialspace=True))]
        for option in (field, coils)
    )
    if len(field_names) != 3 or len(set(field_names) - {""}) != 3:
        raise InputError(f"--field: expected three different column names, X,Y,Z; found {quoted(field)}")
    return Columns(time, field_names, coil_names)


def read_telemetry(path: Path, columns: Columns, form: TableFormat, near_utc_s: float) -> Telemetry:
    unit = _unit(form.unit)
    names = (columns.time, *columns.field, *columns.coils)
    table = parse_table(path, _read_table_text(path, names, form.encoding), names)
    numbers = read_numbers(table, names, form.decimal_mark, _DECIMAL_ADVICE)
    counts = np.array(numbers[columns.time])
    filled = sum(map(bool, table.cells[columns.time]))
    with np.errstate(over="ignore"):
        if 2 * np.isfinite(counts).sum() > filled:
            time_format, utc_s = _from_counts(counts, near_utc_s)
        else:
            time_format, utc_s = "dates", _from_dates(table, columns.time, form.date_order)
        field_nT = np.column_stack([numbers[name] for name in columns.field]) * NANOTESLA_PER_UNIT[unit]
    drives = np.column_stack([np.zeros(len(counts)), *(np.array(numbers[name]) for name in columns.coils)])
    coil_drive = np.abs(drives).max(axis=1)
    unsplit = np.full((len(table.overlong_lines), 3), np.nan)
    return Telemetry(
        path,
        unit,
        time_format,
        lines=np.array(table.lines + table.overlong_lines),
        utc_s=np.concatenate([utc_s, unsplit[:, 0]]),
        field_nT=np.concatenate([field_nT, unsplit]),
        coil_drive=np.concatenate([coil_drive, unsplit[:, 0]]),
    )


def _read_table_text(path: Path, columns: Sequence[str], encoding: str | None) -> str:
    """In a legacy code page, the right one is that in which the columns asked for are there."""
    text = read_text(path, MAX_FILE_BYTES, encoding)
    if encoding or UNDECODED not in text or all(name.isascii() or name in text for name in columns):
        return text
    for code_page in _CODE_PAGES:
        decoded = read_text(path, MAX_FILE_BYTES, code_page)
        top = decoded[:MAX_LINE_LENGTH].casefold()
        if all(name.casefold() in top for name in columns if not name.isascii()):
            return decoded
    return text


def _unit(written: str) -> str:
    spellings = {unit: unit for unit in NANOTESLA_PER_UNIT} | _UNIT_SPELLINGS
    for spelling, unit in spellings.items():
        if spelling.lower() == written.lower():
            return unit
    raise InputError(f"--unit: {unknown('unit', written, NANOTESLA_PER_UNIT)}")


def _from_counts(counts: Array, near_utc_s: float) -> tuple[str, Array]:
    times = {name: (counts - zero) * step_s for name, (zero, step_s) in _TIME_SCALES.items()}
    near = {name: int((np.abs(utc_s - near_utc_s) < _YEAR_S).sum()) for name, utc_s in times.items()}
    name = max(near, key=lambda name: near[name])
    if 2 * near[name] < np.isfinite(counts).sum():  # an uptime passes through the day counts on its way
        name = "Unix seconds"
    return name, times[name]


def _from_dates(table: Table, column: str, date_order: DateOrder | None) -> Array:
    utc_s, doubt = _parse_dates(table, column, date_order)
    if doubt is None:
        return utc_s
    # One date such as 13/07 settles the order of the whole column.
    day_first, month_first = (_parse_dates(table, column, order)[0] for order in ("dmy", "mdy"))
    day_first_only = (np.isnan(month_first) & np.isfinite(day_first)).any()
    month_first_only = (np.isnan(day_first) & np.isfinite(month_first)).any()
    if day_first_only == month_first_only:
        raise doubt
    return day_first if day_first_only else month_first


def _parse_dates(table: Table, column: str, order: DateOrder | None) -> tuple[Array, InputError | None]:
    utc_s = np.full(len(table.lines), math.nan)
    for row, cell in enumerate(table.cells[column]):
        try:
            utc_s[row] = parse_utc_s(cell.removeprefix("'"), order)
        except AmbiguousDateError as error:
            return utc_s, table.error(row, column, f"{error}; say which with --date-order dmy or mdy")
        except ValueError:
            continue  # counted among the unreadable rows
    return utc_s, None
