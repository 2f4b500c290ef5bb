"""Sinclair Interplanetary (Rocket Lab) reaction wheels: the Nanosatellite Protocol on a serial bus."""

import binascii
import contextlib
import math
import struct
from collections.abc import Iterator, Mapping
from typing import Annotated, NamedTuple

from msgspec import Meta

from drivers.buses.serial_port import SerialPort, SerialSettings
from drivers.driver import DeviceError, Driver, Kind, Seconds

INIT, READ_FILE, WRITE_FILE = 0x01, 0x07, 0x08
POLL, ACKNOWLEDGED, COMMAND_BITS = 0x80, 0x20, 0x1F
MODE_FILE, SPEED_FILE = 0x00, 0x15
IDLE_MODE, TORQUE_MODE = 0x00, 0x12
FILE_VALUE = struct.Struct("<Bf")
LONGEST_EXCHANGE_BYTES = 30
INIT_LIMIT_S, INIT_POLL_S = 3.0, 0.5
MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))

NspAddress = Annotated[int, Meta(ge=1, le=255)]


class NspWheelSettings(SerialSettings, frozen=True, kw_only=True):
    name: str
    address: NspAddress
    application_address: Annotated[int, Meta(ge=0, le=0xFFFFFFFF)]
    """Where INIT starts the wheel's program. It depends on the model, so there is no default."""
    host_address: NspAddress = 0x11
    reversed: bool = False
    """The wheel counts as positive what the spacecraft file's `axis` counts as negative."""
    power_on_s: Seconds = 0.5

    def __post_init__(self) -> None:
        if self.address == self.host_address:
            raise ValueError("address and host_address must differ")

    def channels(self) -> dict[str, Kind]:
        return {self.name: "wheel"}

    def claims(self) -> list[str]:
        return [*super().claims(), f"address {self.address:#04x} on {self.port}"]

    def sample_s(self) -> float:
        return self.wire_s(20) + 0.002


class Reply(NamedTuple):
    acknowledged: bool
    data: bytes


def crc(data: bytes) -> bytes:
    """CRC-16/MCRF4XX, low byte first: the standard library's CCITT with every bit mirrored."""
    return binascii.crc_hqx(data.translate(MIRRORED), 0xFFFF).to_bytes(2, "big").translate(MIRRORED)


def encode_request(wheel: int, host: int, command: int, data: bytes = b"") -> bytes:
    body = bytes((wheel, host, POLL | command)) + data
    return body + crc(body)


def encode_mode(mode: int, value: float) -> bytes:
    return struct.pack("<BBf", MODE_FILE, mode, value)


def parse_reply(message: bytes, wheel: int, host: int, command: int) -> Reply | None:
    """None unless this is an intact reply of that wheel to that command."""
    if len(message) < 5 or crc(message[:-2]) != message[-2:]:
        return None
    if (message[0], message[1], message[2] & COMMAND_BITS) != (host, wheel, command):
        return None
    return Reply(bool(message[2] & ACKNOWLEDGED), message[3:-2])


def parse_speed(data: bytes) -> float:
    if len(data) != FILE_VALUE.size or data[0] != SPEED_FILE:
        raise DeviceError("the reply is not the speed file")
    speed_rad_s: float = FILE_VALUE.unpack(data)[1]
    if not math.isfinite(speed_rad_s):
        raise DeviceError("the speed is not a number")
    return speed_rad_s


class NspWheel(Driver[NspWheelSettings]):
    settings_type = NspWheelSettings
    bus: SerialPort

    def start(self) -> Iterator[float]:
        if not self._is_running():
            # The reply may take seconds, and the bus cannot wait: see instead whether the program runs.
            with contextlib.suppress(DeviceError):
                self._exchange(INIT, self.settings.application_address.to_bytes(4, "little"))
            for _ in range(round(INIT_LIMIT_S / INIT_POLL_S)):
                yield INIT_POLL_S
                if self._is_running():
                    break
        self.make_safe()  # it may still hold a torque from before a restart

    def sample(self) -> dict[str, float]:
        speed_rad_s = parse_speed(self._exchange(READ_FILE, bytes((SPEED_FILE,))))
        return {self.settings.name: -speed_rad_s if self.settings.reversed else speed_rad_s}

    def command(self, values: Mapping[str, float]) -> None:
        torque_N_m = values[self.settings.name]
        self._exchange(
            WRITE_FILE, encode_mode(TORQUE_MODE, -torque_N_m if self.settings.reversed else torque_N_m)
        )

    def make_safe(self) -> None:
        self._exchange(WRITE_FILE, encode_mode(IDLE_MODE, 0.0))

    def _is_running(self) -> bool:
        try:
            self.sample()
        except DeviceError:
            return False
        return True

    def _exchange(self, command: int, data: bytes) -> bytes:
        settings = self.settings
        wheel, host = settings.address, settings.host_address
        reply = self.bus.exchange_frames(
            encode_request(wheel, host, command, data),
            lambda message: parse_reply(message, wheel, host, command),
            settings.wire_s(LONGEST_EXCHANGE_BYTES) + settings.timeout_s,
        )
        if not reply.acknowledged:
            raise DeviceError(f"command {command:#04x} was refused")
        return reply.data
