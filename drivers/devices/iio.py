"""Gyros and magnetometers that have a Linux IIO driver, read through sysfs."""

import glob
import os
from collections.abc import Iterator
from typing import Literal, NamedTuple

from drivers.buses import sysfs
from drivers.driver import DeviceError, Driver, Kind, Settings, Text

TESLA_PER_GAUSS = 1e-4


class IioSettings(Settings, frozen=True, kw_only=True):
    name: str
    path: Text
    """The device's folder. Its number can change between boots, so wildcards are allowed."""
    label: str | None = None
    """Chooses among the folders that `path` matches, by their `label` attribute."""

    def bus_name(self) -> str:
        return f"{self.path} labelled {self.label}" if self.label else self.path


class IioGyroSettings(IioSettings, frozen=True, kw_only=True):
    axis: Literal["x", "y", "z"] = "z"

    def channels(self) -> dict[str, Kind]:
        return {self.name: "gyro"}

    def claims(self) -> list[str]:
        return [*super().claims(), f"rate axis {self.axis} of {self.bus_name()}"]


class IioMagnetometerSettings(IioSettings, frozen=True, kw_only=True):
    def channels(self) -> dict[str, Kind]:
        return {self.name: "magnetometer"}

    def claims(self) -> list[str]:
        return [*super().claims(), f"the field of {self.bus_name()}"]

    def sample_s(self) -> float:
        return 0.01


class Channel(NamedTuple):
    raw_path: str
    offset: float
    scale: float

    def convert(self, raw: float) -> float:
        return (raw + self.offset) * self.scale


def find_device(settings: IioSettings) -> str:
    folders = glob.glob(settings.path)
    if settings.label is not None:
        labelled = (folder for folder in folders if os.path.exists(f"{folder}/label"))
        folders = [folder for folder in labelled if sysfs.read_text(f"{folder}/label") == settings.label]
    if len(folders) != 1:
        raise DeviceError(f"{len(folders)} IIO devices match {settings.bus_name()}")
    return folders[0]


def find_channel(folder: str, quantity: str, axis: str) -> Channel:
    def attribute(name: str) -> float | None:
        for path in (f"{folder}/in_{quantity}_{axis}_{name}", f"{folder}/in_{quantity}_{name}"):
            if os.path.exists(path):
                return sysfs.read_number(path)
        return None

    scale = attribute("scale")
    if not scale:
        raise DeviceError(f"{folder} has no scale for in_{quantity}_{axis}")
    return Channel(f"{folder}/in_{quantity}_{axis}_raw", attribute("offset") or 0.0, scale)


class IioGyro(Driver[IioGyroSettings]):
    settings_type = IioGyroSettings

    def start(self) -> Iterator[float]:
        self._channel = find_channel(find_device(self.settings), "anglvel", self.settings.axis)
        return iter(())

    def sample(self) -> dict[str, float]:
        return {self.settings.name: self._channel.convert(sysfs.read_number(self._channel.raw_path))}


class Adis16130(IioGyro):
    """Analog Devices ADIS16130: one axis, always called z."""

    ALL_BITS = 2**24 - 1

    def start(self) -> Iterator[float]:
        folder = find_device(self.settings)
        if (part := sysfs.read_text(f"{folder}/name")) != "adis16130":
            raise DeviceError(f"{folder} is {part[:40]!r}, not an adis16130")
        return super().start()

    def sample(self) -> dict[str, float]:
        raw = sysfs.read_number(self._channel.raw_path)
        if not 0 < raw < self.ALL_BITS:
            raise DeviceError(f"raw rate {raw:.0f}: the SPI data line is stuck")
        return {self.settings.name: self._channel.convert(raw)}


class IioMagnetometer(Driver[IioMagnetometerSettings]):
    settings_type = IioMagnetometerSettings

    def start(self) -> Iterator[float]:
        folder = find_device(self.settings)
        self._channels = [find_channel(folder, "magn", axis) for axis in "xyz"]
        return iter(())

    def sample(self) -> dict[str, tuple[float, ...]]:
        field_gauss = [channel.convert(sysfs.read_number(channel.raw_path)) for channel in self._channels]
        return {self.settings.name: tuple(value * TESLA_PER_GAUSS for value in field_gauss)}
