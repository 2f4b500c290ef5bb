"""Standard output and error, whatever their encoding and whoever reads them."""

import codecs
import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

EXIT_BROKEN_PIPE = 128 + signal.SIGPIPE


def _spell_out(error: UnicodeError) -> tuple[str | bytes, int]:
    """A file name's undecoded bytes go out as they came in; a letter that has no code is escaped."""
    assert isinstance(error, UnicodeEncodeError)
    try:
        return codecs.lookup_error("surrogateescape")(error)
    except UnicodeError:
        return codecs.backslashreplace_errors(error)


codecs.register_error("spell_out", _spell_out)


@contextmanager
def tolerant_streams() -> Iterator[None]:
    """Any text can be printed, and a reader that has gone ends the program as it ends `cat`."""
    streams = [stream for stream in (sys.stdout, sys.stderr) if isinstance(stream, io.TextIOWrapper)]
    for stream in streams:
        stream.reconfigure(errors="spell_out")
    try:
        try:
            yield
        finally:
            for stream in streams:
                stream.flush()
    except (BrokenPipeError, SystemExit) as error:
        # typer and rich turn a broken pipe into status 1, which here means a failed expectation.
        if not any(isinstance(each, BrokenPipeError) for each in (error, error.__context__)):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Python flushes once more as it ends
        raise SystemExit(EXIT_BROKEN_PIPE) from None
