"""The highest command counter on disk. It is overwritten in place, so it still works on a full disk."""

import os
import struct
import zlib
from pathlib import Path

from flight.runtime.disk import sync_folder

FORMAT_VERSION = 1
_SLOT = struct.Struct(">BQI")
# Two copies in different disk blocks, written one after the other: a torn write spoils only one.
_OFFSETS = (0, 4096)


def _slot(counter: int) -> bytes:
    return _SLOT.pack(FORMAT_VERSION, counter, zlib.crc32(counter.to_bytes(8)))


def write_counter(path: Path, counter: int) -> None:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o644)
    try:
        is_new = os.fstat(descriptor).st_size == 0
        for offset in _OFFSETS:
            os.pwrite(descriptor, _slot(counter), offset)
            os.fsync(descriptor)
    finally:
        os.close(descriptor)
    if is_new:
        sync_folder(path.parent)


def read_counter(path: Path) -> int | None:
    """None if none was ever written. Raises ValueError if one was, and both copies are spoilt."""
    try:
        with open(path, "rb") as file:
            content = file.read(_OFFSETS[-1] + _SLOT.size)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise ValueError(str(error)) from error
    if not content:
        return None
    slots = [content[offset : offset + _SLOT.size] for offset in _OFFSETS]
    counters = [int.from_bytes(slot[1:9]) for slot in slots]
    whole = [counter for counter, slot in zip(counters, slots, strict=True) if slot == _slot(counter)]
    if not whole:
        raise ValueError("both copies are damaged, or of a newer format")
    return max(whole)
