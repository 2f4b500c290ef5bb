"""The one place where a user's file becomes text, however it was saved."""

import codecs
import re
from pathlib import Path

from flight.files.errors import InputError, quoted

UNDECODED = "\N{REPLACEMENT CHARACTER}"

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"\x1f\x8b": "gzip-compressed",
    b"%PDF-": "a PDF",
    b"{\\rtf": "rich text",
}
# What comes along with text pasted from a web page or a word processor.
_PLAIN_FORMS = {
    "\r\r\n": "\n",
    "\r\n": "\n",
    "\r": "\n",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\N{ZERO WIDTH SPACE}": "",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
    "\N{MINUS SIGN}": "-",
}
# Control characters that the bytes of a legacy code page can spell in UTF-8 by chance.
_BY_CHANCE = re.compile("[\x80-\x9f\ufffe\uffff]")


def read_text(path: Path, max_bytes: int, encoding: str | None = None) -> str:
    """The file's text, with Unix line ends.

    A legacy code page cannot be told from another, so without `encoding` its letters beyond ASCII come
    back as `UNDECODED`. They do no harm in a comment or a title; callers refuse them where they matter.
    """
    data = _read_bytes(path, max_bytes)
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(f"{path}: this file is {kind}; save it as plain text")
    try:
        text = data.decode(_marked_encoding(data) or encoding or "utf-8", errors="replace")
    except (LookupError, UnicodeError):
        raise InputError(f"{path}: unknown encoding {quoted(encoding or '')}") from None
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark of DOS tools
    if text.count("\0") > len(text) / 10:
        raise InputError(f"{path}: this is not a text file (it is full of zero bytes)")
    for form, plain in _PLAIN_FORMS.items():
        text = text.replace(form, plain)
    return text if text.isascii() else _BY_CHANCE.sub(UNDECODED, text)


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder, not a file")
        with path.open("rb") as stream:
            data = b"" if (too_big := path.stat().st_size > max_bytes) else stream.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if too_big or len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB for such a file")
    return data


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 still shows: every other byte of ASCII text is zero.
    if run := re.search(rb"(?:[\t\n\r -~]\0){4}", data[:1024]):
        return "utf-16-be" if run.start() % 2 else "utf-16-le"
    return None
