"""Turns actuator frames into the kernel's command buffer, and its readings into sensor frames."""

import struct
from collections.abc import Sequence

from drivers import ActuatorFrame, SensorFrame, TrackerReading
from ground_sim.kernels._native import ffi
from ground_sim.truth.world import World

_BOOM_DEPLOYED, _SILENT_WHEELS, _FIRST_DEVICE = range(3)


class CommandBuffer:
    def __init__(self, world: World) -> None:
        self._counts = (world.coil_count, world.wheel_count, world.wheel_count, world.tracker_count)
        length = sum(self._counts) + 1
        world.commands = self._memory = ffi.new("double[]", length)
        self._bytes = memoryview(ffi.buffer(self._memory))
        self._pack_into = struct.Struct(f"{length}d").pack_into

    def fill(self, frame: ActuatorFrame) -> None:
        try:
            self._pack_into(
                self._bytes,
                0,
                *frame.coil_A_m2,
                *frame.wheel_torque_N_m,
                *frame.wheel_power,
                *frame.tracker_power,
                frame.release_boom,
            )
        except struct.error:
            self._fill_padded(frame)

    def _fill_padded(self, frame: ActuatorFrame) -> None:
        """A device that a list does not reach is off."""
        lists: list[Sequence[float]] = [frame.coil_A_m2, frame.wheel_torque_N_m]
        lists += [frame.wheel_power, frame.tracker_power]
        values: list[float] = []
        for given, count in zip(lists, self._counts, strict=True):
            if len(given) > count:
                raise ValueError(f"an actuator frame has {len(given)} commands for {count} devices")
            values += [*given, *[0.0] * (count - len(given))]
        self._pack_into(self._bytes, 0, *values, frame.release_boom)


class ReadingBuffer:
    def __init__(self, world: World, coil_current_sensors: bool) -> None:
        self._length = _FIRST_DEVICE
        self._fields = [self._take(3) for _ in range(world.magnetometer_count)]
        self._suns = [(self._take(1).start, self._take(3)) for _ in range(world.sun_sensor_count)]
        self._gyros = self._take(world.gyro_count)
        self._wheels = self._take(world.wheel_count)
        self._coils = self._take(world.coil_count)
        self._coil_current_sensors = coil_current_sensors
        world.readings = self._memory = ffi.new("double[]", self._length)

    def _take(self, count: int) -> slice:
        self._length += count
        return slice(self._length - count, self._length)

    def frame(self, uptime_s: float, utc_s: float, trackers: Sequence[TrackerReading | None]) -> SensorFrame:
        values = ffi.unpack(self._memory, self._length)
        wheels, coils = values[self._wheels], values[self._coils]
        return SensorFrame(
            uptime_s,
            utc_s,
            [values[vector] for vector in self._fields],
            [values[vector] if values[seen] else None for seen, vector in self._suns],
            values[self._gyros],
            [speed if speed == speed else None for speed in wheels] if values[_SILENT_WHEELS] else wheels,
            coils if self._coil_current_sensors else [None] * len(coils),
            trackers,
            values[_BOOM_DEPLOYED] > 0.0,
        )
