"""The flight software: `FlightSoftware(load_spacecraft(path)).step(frame)`, once a cycle."""

from flight.files.spacecraft import load_spacecraft
from flight.software import FlightSoftware

__all__ = ["FlightSoftware", "load_spacecraft"]
