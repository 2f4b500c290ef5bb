"""Values on their way into a CSV file."""

import math

_FORMULA_STARTS = ("=", "+", "-", "@")


def inert_text(text: str) -> str:
    """Marks text that a spreadsheet would otherwise run as a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) or text[:1] in ("\t", "\r") else text


def text_cell(text: str) -> str:
    """One CSV cell, inert and quoted where it needs to be."""
    text = inert_text(text)
    # Semicolons and tabs too, since some spreadsheets split on them.
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;\t"\r\n') else text


def cell(value: str | float | None, *, exact: bool = False) -> str:
    """Empty for no value, 0 or 1 for a flag, and seven digits of a fraction unless `exact`."""
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value) if exact else f"{value:.7g}"
    return text_cell(value) if isinstance(value, str) else "" if value is None else str(int(value))
