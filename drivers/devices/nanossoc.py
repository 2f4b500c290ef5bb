"""Solar MEMS nanoSSOC-D60 sun sensor, I2C variant."""

import math
import struct

from drivers.buses.i2c import BYTE_S, I2cBus, I2cSettings
from drivers.driver import DeviceError, Driver, Kind

READ_ANGLES = b"\x04"
REPLY = struct.Struct("<B3fBB")  # length, alpha, beta, intensity, error, checksum
HALF_FIELD_OF_VIEW_DEG = 60.0


class NanoSsocSettings(I2cSettings, frozen=True, kw_only=True):
    name: str
    intensity_percent: tuple[float, float] = (80.0, 120.0)
    """Light outside this range, against the solar constant, is not taken for the Sun."""

    def __post_init__(self) -> None:
        if not self.intensity_percent[0] < self.intensity_percent[1]:
            raise ValueError("intensity_percent must be [lowest, highest]")

    def channels(self) -> dict[str, Kind]:
        return {self.name: "sun_sensor"}

    def sample_s(self) -> float:
        return (REPLY.size + 3) * BYTE_S + self.reply_delay_s


def parse_reply(reply: bytes, intensity_percent: tuple[float, float]) -> tuple[float, float, float] | None:
    """The Sun's direction, or None when a healthy sensor does not see it."""
    # All zeros would pass the checksum, hence the check of the length byte.
    if len(reply) != REPLY.size or reply[0] != REPLY.size - 1:
        raise DeviceError("the reply has the wrong length")
    _, alpha_deg, beta_deg, intensity, error, checksum = REPLY.unpack(reply)
    if sum(reply[:-1]) & 0xFF != checksum:
        raise DeviceError("wrong checksum")
    in_view = abs(alpha_deg) <= HALF_FIELD_OF_VIEW_DEG and abs(beta_deg) <= HALF_FIELD_OF_VIEW_DEG
    if error or not in_view or not intensity_percent[0] <= intensity <= intensity_percent[1]:
        return None
    x, y = math.tan(math.radians(alpha_deg)), math.tan(math.radians(beta_deg))
    length = math.hypot(x, y, 1.0)
    return x / length, y / length, 1.0 / length


class NanoSsoc(Driver[NanoSsocSettings]):
    settings_type = NanoSsocSettings
    bus: I2cBus

    def sample(self) -> dict[str, tuple[float, float, float] | None]:
        settings = self.settings
        reply = self.bus.exchange(settings.address, READ_ANGLES, settings.reply_delay_s, REPLY.size)
        return {settings.name: parse_reply(reply, settings.intensity_percent)}
