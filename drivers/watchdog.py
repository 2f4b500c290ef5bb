"""The Linux watchdog: the board reboots unless it is fed."""

import array
import contextlib
import errno
import fcntl
import os
from typing import Annotated

from msgspec import Meta

from drivers.driver import Section, Text

# From <linux/watchdog.h>.
GET_BOOT_STATUS, SET_TIMEOUT, GET_TIMEOUT = 0x80045702, 0xC0045706, 0x80045707
REBOOTED_BY_WATCHDOG = 0x20
MAGIC_CLOSE = b"V"
UNSUPPORTED = (errno.ENOTTY, errno.EOPNOTSUPP)


class WatchdogSettings(Section, frozen=True, kw_only=True):
    device: Text
    timeout_s: Annotated[int, Meta(ge=1, le=3600)] = 30


class Watchdog:
    """Opening it arms it. `timeout_s` is the one really in force, or None if the chip does not say."""

    def __init__(self, settings: WatchdogSettings) -> None:
        self._descriptor: int | None = os.open(settings.device, os.O_WRONLY | os.O_NONBLOCK)
        try:
            self.timeout_s = self._ioctl(SET_TIMEOUT, settings.timeout_s) or self._ioctl(GET_TIMEOUT)
            self.caused_last_reboot = bool((self._ioctl(GET_BOOT_STATUS) or 0) & REBOOTED_BY_WATCHDOG)
        except OSError as error:
            self.close()
            cause = f"cannot set a timeout of {settings.timeout_s} s ({error.strerror})"
            raise OSError(error.errno, cause, settings.device) from None

    def feed(self) -> None:
        if self._descriptor is not None:
            os.write(self._descriptor, b"\0")

    def close(self, disarm: bool = True) -> None:
        """Left armed, it reboots the board unless another process opens it in time."""
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            if disarm:
                with contextlib.suppress(OSError):
                    os.write(descriptor, MAGIC_CLOSE)
            os.close(descriptor)

    def _ioctl(self, request: int, value: int = 0) -> int | None:
        assert self._descriptor is not None
        argument = array.array("i", [value])
        try:
            fcntl.ioctl(self._descriptor, request, argument)
        except OSError as error:
            if error.errno in UNSUPPORTED:
                return None
            raise
        return argument[0]
