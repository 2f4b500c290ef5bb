"""A line of a GPIO character device, through python-periphery."""

import contextlib
from collections.abc import Iterator

import periphery

from drivers.driver import DeviceError, Line, claim_line


class Pin:
    """True means active. Requested on first use, and again after an error; an output starts inactive."""

    def __init__(self, line: Line, *, output: bool) -> None:
        self._line = line
        inactive_level = "high" if line.active_low else "low"
        self._direction = inactive_level if output else "in"
        self._gpio: periphery.GPIO | None = None
        self._written: bool | None = None

    def read(self) -> bool:
        with self._requested() as gpio:
            return gpio.read()

    def write(self, active: bool) -> None:
        if active != self._written:
            with self._requested() as gpio:
                gpio.write(active)
            self._written = active

    def close(self) -> None:
        gpio, self._gpio, self._written = self._gpio, None, None
        if gpio is not None:
            with contextlib.suppress(OSError):
                gpio.close()

    @contextlib.contextmanager
    def _requested(self) -> Iterator[periphery.GPIO]:
        line = self._line
        try:
            if self._gpio is None:
                self._gpio = periphery.GPIO(
                    line.chip, line.line, self._direction, inverted=line.active_low, label="lapwing"
                )
            yield self._gpio
        except OSError as error:
            self.close()
            raise DeviceError(f"{claim_line(line)}: {error.strerror}") from error
