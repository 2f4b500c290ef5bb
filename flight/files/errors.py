"""The error that bad input raises, and the pieces of its messages."""

import difflib
from collections.abc import Iterable

_MOST_CHOICES_LISTED = 16
_LONGEST_QUOTE = 60


class InputError(ValueError):
    """Bad input. `str()` of it is the whole message: the file, the place and the cause."""


def quoted(text: str) -> str:
    """A user's text, made safe to print: short, on one line, with no control characters."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def readable(file_name: str) -> str:
    """A file's name as text that JSON can hold, whatever bytes it has and whatever the locale."""
    return file_name.encode(errors="surrogateescape").decode(errors="replace")


def nearest(given: str, valid: Iterable[str]) -> str | None:
    """The valid name that `given` is most likely a slip for."""
    by_folded = {name.casefold(): name for name in valid}
    folded = given[:_LONGEST_QUOTE].casefold()
    found = difflib.get_close_matches(folded, by_folded, n=1, cutoff=0.6)
    found = found or [name for name in by_folded if len(folded) > 2 and name.startswith(folded)]
    return by_folded[found[0]] if found else None


def unknown(what: str, given: str, valid: Iterable[str]) -> str:
    """Says that `given` is no valid `what`, and names the nearest one that is."""
    names = list(dict.fromkeys(valid))
    if (meant := nearest(given, names)) is not None:
        return f"unknown {what} {quoted(given)}; did you mean {quoted(meant)}?"
    names = [name if name.isprintable() and name else quoted(name) for name in names]
    if len(names) > _MOST_CHOICES_LISTED:
        names[_MOST_CHOICES_LISTED:] = ["..."]
    return f"unknown {what} {quoted(given)}" + (f"; choose from {', '.join(names)}" if names else "")
