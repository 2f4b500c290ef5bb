"""Honeywell HMR2300 magnetometer: polled, binary samples over RS-232 or RS-485."""

import struct
from collections.abc import Iterator
from typing import Annotated, Literal

from msgspec import Meta

from drivers.buses.serial_port import SerialPort, SerialSettings
from drivers.driver import DeviceError, Driver, Kind

COUNTS_PER_T = 1.5e8  # 15000 per gauss
FULL_SCALE_COUNTS = 30000
SAMPLE = struct.Struct(">3hc")
STOP_STREAMING = b"\x1b"
SETTING_TIMEOUT_S = 0.05
LONGEST_SETTING_BYTES = 24  # a command and its reply


class Hmr2300Settings(SerialSettings, frozen=True, kw_only=True):
    name: str
    baud: Literal[9600, 19200] = 9600
    unit_id: Annotated[int, Meta(ge=0, le=98)] = 0
    rate_hz: Literal[10, 20, 25, 30, 40, 50, 60, 100, 123, 154] = 100
    """A poll returns the latest internal sample, so a low rate could reach back to when a coil was on."""

    def channels(self) -> dict[str, Kind]:
        return {self.name: "magnetometer"}

    def claims(self) -> list[str]:
        return [*super().claims(), f"unit {self.unit_id} on {self.port}"]

    def sample_s(self) -> float:
        return self.wire_s(14) + 0.003


def encode_command(unit_id: int, text: str) -> bytes:
    return f"*{unit_id:02d}{text}\r".encode()


def parse_sample(reply: bytes) -> tuple[float, float, float]:
    """There is no checksum, so length, terminator and range are all that can be checked."""
    if len(reply) != SAMPLE.size:
        raise DeviceError(f"a sample of {len(reply)} bytes, not {SAMPLE.size}" if reply else "no reply")
    x, y, z, terminator = SAMPLE.unpack(reply)
    if terminator != b"\r":
        raise DeviceError("the sample does not end in a carriage return")
    if max(abs(x), abs(y), abs(z)) > FULL_SCALE_COUNTS:
        raise DeviceError("the sample is past full scale")
    return x / COUNTS_PER_T, y / COUNTS_PER_T, z / COUNTS_PER_T


class Hmr2300(Driver[Hmr2300Settings]):
    settings_type = Hmr2300Settings
    bus: SerialPort

    def start(self) -> Iterator[float]:
        self.bus.send(STOP_STREAMING)
        # Zeroing would subtract the Earth's field; averaging would smear the coils' into later samples.
        for command, reply in (
            ("B", b"BINARY ON"),
            ("ZF", b"ZERO OFF"),
            ("VF", b"AVG OFF"),
            (f"R={self.settings.rate_hz}", b"OK"),
        ):
            yield 0.0
            self._set("WE", b"OK")
            self._set(command, reply)

    def sample(self) -> dict[str, tuple[float, float, float]]:
        settings = self.settings
        request = encode_command(settings.unit_id, "P")
        self.bus.send(request)
        received = b""
        # A carriage return also occurs inside the data: count bytes, never split on it.
        for data in self.bus.receive(settings.sample_s() + settings.timeout_s):
            received += data
            if len(received.removeprefix(request)) >= SAMPLE.size:
                break
        # A byte of noise ahead of the sample shows only as one byte too many after it.
        received += b"".join(self.bus.receive(settings.wire_s(2)))
        return {settings.name: parse_sample(received.removeprefix(request))}

    def _set(self, command: str, expected: bytes) -> None:
        self.bus.send(encode_command(self.settings.unit_id, command))
        received = b""
        for data in self.bus.receive(self.settings.wire_s(LONGEST_SETTING_BYTES) + SETTING_TIMEOUT_S):
            received += data
            if received.endswith(b"\r") and expected in received.upper().replace(b"_", b" "):
                return
        raise DeviceError(f"{command} was answered with {received[:40]!r}" if received else "no reply")
