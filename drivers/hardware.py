"""The seam that both the real devices and the simulator stand behind."""

from typing import Protocol

from drivers.frames import ActuatorFrame, SensorFrame


class Hardware(Protocol):
    """A cycle is `hardware.write(software.step(hardware.read()))`."""

    def read(self) -> SensorFrame:
        """The latest readings. Never waits for a device."""

    def write(self, actuators: ActuatorFrame) -> None:
        """Applies the commands until the next call. Never waits for a device."""

    def close(self) -> None:
        """Switches the coils off and the wheel torques to zero, then lets go of the devices."""
