"""Files as users write them, and the ways in which their programs save them."""

import pytest

from flight.files import InputError

LINE_1 = "1 99999U          26063.41666667  .00000000  00000-0  10000-3 0    01"
LINE_2 = "2 99999  51.6000 345.0000 0010000   0.0000 250.0000 15.21937835    03"

SAVINGS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-le, no mark": lambda text: text.encode("utf-16-le"),
    "utf-16-be, no mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "no-break spaces": lambda text: text.replace(" ", "\N{NO-BREAK SPACE}").encode(),
}


def write(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def refusal(load, path):
    """The message with which `load` refuses the file. It must be one line."""
    with pytest.raises(InputError) as refused:
        load(path)
    assert "\n" not in str(refused.value)
    return str(refused.value)
