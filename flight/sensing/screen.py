"""The door that every reading comes through. Whatever is not a usable number becomes no reading."""

import math
import struct
from typing import Any

from drivers import SensorFrame
from flight.body import Body
from flight.kernels import CData, ffi, lib

_NUMBER, _VECTOR = struct.Struct("d"), struct.Struct("3d")
_MALFORMED = (struct.error, TypeError, ValueError, OverflowError)


class _Vectors:
    def __init__(self, raw: CData, count: int) -> None:
        self._slots = [ffi.buffer(raw[index]) for index in range(count)]

    def load(self, readings: Any) -> None:
        try:
            for slot, reading in zip(self._slots, readings):  # noqa: B905 - a list of any length is taken
                if reading is not None:
                    try:
                        _VECTOR.pack_into(slot, 0, *reading)
                    except _MALFORMED:
                        _NUMBER.pack_into(slot, 0, math.nan)
        except TypeError:
            pass  # not a list: no readings


class _Numbers:
    def __init__(self, raw: CData, count: int) -> None:
        self._buffer, self._count = ffi.buffer(raw), count
        self._pack_all = struct.Struct(f"{count}d").pack_into
        self._nothing = [math.nan] * count
        self.ever_given = False

    def load(self, readings: Any) -> None:
        try:
            self._pack_all(self._buffer, 0, *readings)
            self.ever_given = True
        except _MALFORMED:
            self._load_one_by_one(readings)

    def _load_one_by_one(self, readings: Any) -> None:
        self._pack_all(self._buffer, 0, *self._nothing)
        try:
            for index, reading in zip(range(self._count), readings, strict=False):
                self.ever_given = True
                if reading is not None:
                    try:
                        _NUMBER.pack_into(self._buffer, 8 * index, reading)
                    except _MALFORMED:
                        _NUMBER.pack_into(self._buffer, 8 * index, math.nan)
        except TypeError:
            pass  # not a list: no readings


def is_set(flag: object) -> bool:
    """A frame's boolean. NaN, text and arrays count as not set."""
    try:
        return bool(flag == 1)
    except (TypeError, ValueError):
        return False


class Screen:
    def __init__(self, body: Body) -> None:
        self._body = native = body.native
        self.native = ffi.new("struct Readings *")
        self.native.magnetometer = self.native.sun_sensor = -1
        raw = self.native.raw
        raw_bytes = ffi.buffer(ffi.addressof(raw))
        raw_bytes[:] = _NUMBER.pack(math.nan) * (len(raw_bytes) // 8)
        self._fields = _Vectors(raw.field_T, native.magnetometer_count)
        self._suns = _Vectors(raw.sun, native.sun_sensor_count)
        self._gyros = _Numbers(raw.gyro_rad_s, native.gyro_count)
        self._wheels = _Numbers(raw.wheel_rad_s, native.wheel_count)
        self._coils = _Numbers(raw.coil_A_m2, native.coil_count)
        self.choose_magnetometer()

    def load(self, frame: SensorFrame, coils_settled: bool) -> None:
        self._fields.load(frame.field_T)
        self._suns.load(frame.sun)
        self._gyros.load(frame.gyro_rad_s)
        self._wheels.load(frame.wheel_rad_s)
        self._coils.load(frame.coil_A_m2)
        lib.readings_screen(self.native, self._body, coils_settled)

    def choose_magnetometer(self) -> bool:
        """Keeps the one in the loop while it is usable. Returns whether another took its place."""
        usable = [i for i in range(self._body.magnetometer_count) if self._body.magnetometers[i].usable]
        if self.native.magnetometer in usable:
            return False
        self.native.magnetometer = usable[0] if usable else -1
        return bool(usable)

    @property
    def has_tachometers(self) -> bool:
        """False on a board that has never listed its wheels' speeds."""
        return self._wheels.ever_given

    @property
    def field_body_T(self) -> CData:
        """The last valid sample of the magnetometer in the loop."""
        return self.native.field_T[max(0, self.native.magnetometer)].value

    @property
    def sun_body(self) -> CData | None:
        sensor = self.native.sun_sensor
        return self.native.sun[sensor].value if sensor >= 0 else None

    @property
    def wheel_rad_s(self) -> tuple[float | None, ...]:
        speeds = self.native.wheel_values
        return tuple(
            [speed if speed == speed else None for speed in ffi.unpack(speeds, self._body.wheel_count)]
        )
