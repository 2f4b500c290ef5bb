"""Single GPIO lines: the boom's release and its switch, and the low-battery flag."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated

from msgspec import Meta

from drivers.buses.gpio import Pin
from drivers.driver import Driver, Kind, Line, Settings, claim_line

# These have no name in the spacecraft file, so they take the names of their fields in the frames.
RELEASE_BOOM, BOOM_DEPLOYED, BATTERY_LOW = "release_boom", "boom_deployed", "battery_low"


class DiscreteSettings(Settings, frozen=True, kw_only=True):
    gpio: Line

    def bus_name(self) -> str:
        return self.gpio.chip

    def claims(self) -> list[str]:
        return [*super().claims(), claim_line(self.gpio)]


class BoomReleaseSettings(DiscreteSettings, frozen=True, kw_only=True):
    pulse_s: Annotated[float, Meta(gt=0, le=600)] = 10.0

    def channels(self) -> dict[str, Kind]:
        return {RELEASE_BOOM: "boom_release"}


class BoomSwitchSettings(DiscreteSettings, frozen=True, kw_only=True):
    def channels(self) -> dict[str, Kind]:
        return {BOOM_DEPLOYED: "boom_switch"}


class BatteryFlagSettings(DiscreteSettings, frozen=True, kw_only=True):
    def channels(self) -> dict[str, Kind]:
        return {BATTERY_LOW: "battery"}


class BoomRelease(Driver[BoomReleaseSettings]):
    """Each new request gives one pulse: long enough to melt the wire, however long the request lasts."""

    settings_type = BoomReleaseSettings
    _requested = False
    _pulse_end_s = -math.inf

    @cached_property
    def _pin(self) -> Pin:
        return Pin(self.settings.gpio, output=True)

    def command(self, values: Mapping[str, float]) -> None:
        requested, now_s = bool(values[RELEASE_BOOM]), self.clock.uptime_s()
        if requested and not self._requested:
            self._pulse_end_s = now_s + self.settings.pulse_s
        self._requested = requested
        self._pin.write(now_s < self._pulse_end_s)

    def make_safe(self) -> None:
        if self.clock.uptime_s() < self._pulse_end_s:
            self._requested = False  # a pulse that was cut short may be given again
        self._pulse_end_s = -math.inf
        self._pin.write(False)

    def close(self) -> None:
        self._pin.close()


class _Input(Driver[DiscreteSettings]):
    @cached_property
    def _pin(self) -> Pin:
        return Pin(self.settings.gpio, output=False)

    def sample(self) -> dict[str, bool]:
        return dict.fromkeys(self.settings.channels(), self._pin.read())

    def close(self) -> None:
        self._pin.close()


class BoomSwitch(_Input):
    settings_type = BoomSwitchSettings


class BatteryFlag(_Input):
    settings_type = BatteryFlagSettings
