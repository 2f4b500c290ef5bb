"""Fixed-size binary records, described field by field. Codecs, the manual and XTCE all read these."""

import math
import struct
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple


class Field(NamedTuple):
    name: str
    code: str
    """As in `struct`: ?, B, H, I, Q, f, d, or `72s` for zero-terminated UTF-8."""
    description: str = ""
    labels: Mapping[int, str] | None = None
    """For an enumeration, the name that each number stands for."""
    limits: tuple[float, float] | None = None

    @property
    def size(self) -> int:
        return struct.calcsize(">" + self.code)

    @property
    def is_text(self) -> bool:
        return self.code.endswith("s")


def choice(name: str, choices: Iterable[str], description: str = "") -> Field:
    return Field(name, "B", description, dict(enumerate(choices)))


def components(name: str, axes: str, code: str, description: str = "") -> list[Field]:
    return [Field(f"{name}_{axis}", code, description) for axis in axes]


class Layout:
    """Packs and unpacks the fields in order, big-endian and without padding."""

    def __init__(self, fields: Iterable[Field]) -> None:
        self.fields = tuple(fields)
        self._struct = struct.Struct(">" + "".join(field.code for field in self.fields))
        self.size = self._struct.size
        self.fingerprint = zlib.crc32(repr([field[:2] for field in self.fields]).encode()) & 0xFFFF
        self._texts = [(index, field.size) for index, field in enumerate(self.fields) if field.is_text]
        self._enumerations = [
            (index, {label: number for number, label in field.labels.items()})
            for index, field in enumerate(self.fields)
            if field.labels
        ]

    def pack(self, values: Sequence[Any]) -> bytes:
        """Text is cut to fit, and a float that is missing or does not fit becomes NaN."""
        raw = list(values)
        for index, size in self._texts:
            raw[index] = raw[index].encode(errors="replace")[: size - 1].decode(errors="ignore").encode()
        for index, numbers in self._enumerations:
            raw[index] = numbers[raw[index]]
        try:
            return self._struct.pack(*raw)
        except (struct.error, OverflowError):
            return b"".join(_pack_or_nan(field, value) for field, value in zip(self.fields, raw, strict=True))

    def unpack(self, data: bytes) -> dict[str, Any]:
        """A number that an enumeration does not list comes back as `#number`."""
        if len(data) != self.size:
            raise ValueError(f"expected {self.size} bytes of data, found {len(data)}")
        values = {}
        for field, value in zip(self.fields, self._struct.unpack(data), strict=True):
            if field.labels:
                value = field.labels.get(value, f"#{value}")
            elif isinstance(value, bytes):
                value = value.partition(b"\0")[0].decode(errors="replace")
            values[field.name] = value
        return values


def _pack_or_nan(field: Field, value: object) -> bytes:
    try:
        return struct.pack(">" + field.code, value)
    except (struct.error, OverflowError):
        return struct.pack(">" + field.code, math.nan)
