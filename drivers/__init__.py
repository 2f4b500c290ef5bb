"""The frames, the `Hardware` protocol, and the drivers of real devices."""

from drivers.frames import ActuatorFrame, SensorFrame, TrackerReading
from drivers.hardware import Hardware

__all__ = ["ActuatorFrame", "Hardware", "SensorFrame", "TrackerReading"]
