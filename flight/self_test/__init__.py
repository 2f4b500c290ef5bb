"""Checks of the actuators against their effects: polarity at power-on, and coils by their field."""

from flight.self_test.coil_signature import CoilSignature
from flight.self_test.polarity import PolarityTest

__all__ = ["CoilSignature", "PolarityTest"]
