"""An I2C adapter, through python-periphery."""

import contextlib
import errno
from typing import Annotated

import periphery
from msgspec import Meta

from drivers.clock import Clock
from drivers.driver import DeviceError, Settings, Text

I2cAddress = Annotated[int, Meta(ge=0x08, le=0x77)]
BYTE_S = 9 / 100e3  # at 100 kHz, with its acknowledge bit
NOT_ACKNOWLEDGED = (errno.ENXIO, errno.EREMOTEIO)  # adapters differ


class I2cSettings(Settings, frozen=True, kw_only=True):
    bus: Text
    address: I2cAddress
    reply_delay_s: Annotated[float, Meta(ge=0, le=0.1)] = 0.002
    """The pause between a command and the read of its reply."""

    def bus_name(self) -> str:
        return self.bus

    def open_bus(self, clock: Clock) -> "I2cBus":
        return I2cBus(self.bus, clock)

    def bus_options(self) -> dict[str, object]:
        return {"bus type": "I2C"}

    def claims(self) -> list[str]:
        return [*super().claims(), f"address {self.address:#04x} on {self.bus}"]


class I2cBus:
    """Opens on first use, and again after an error of the adapter. The kernel times transfers out."""

    def __init__(self, path: str, clock: Clock) -> None:
        self._path, self._clock = path, clock
        self._adapter: periphery.I2C | None = None

    def exchange(self, address: int, request: bytes, delay_s: float, reply_length: int) -> bytes:
        """Writes, stops, waits, and reads in a transfer of its own."""
        reply = periphery.I2C.Message(bytes(reply_length), read=True)
        try:
            if self._adapter is None:
                self._adapter = periphery.I2C(self._path)
            self._adapter.transfer(address, [periphery.I2C.Message(request)])
            self._clock.sleep(delay_s)
            self._adapter.transfer(address, [reply])
        except OSError as error:
            if error.errno not in NOT_ACKNOWLEDGED:
                self.close()
            raise DeviceError(f"{self._path}, address {address:#04x}: {error.strerror}") from error
        return bytes(reply.data)

    def close(self) -> None:
        adapter, self._adapter = self._adapter, None
        if adapter is not None:
            with contextlib.suppress(OSError):
                adapter.close()
