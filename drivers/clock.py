"""Time as the drivers see it: the board's own, or a testbed's in lock-step."""

import contextlib
import select
import socket
import struct
import time

# The lock-step protocol, version 1: one request byte, answered by uptime and UTC.
TELL_TIME, ADVANCE, CATCH_UP = b"1", b"A", b"C"
TIMES = struct.Struct("<dd")


class Clock:
    """The operating system's clocks."""

    paced = False

    def __init__(self, utc_offset_s: float = 0.0) -> None:
        self._utc_offset_s = utc_offset_s

    def uptime_s(self) -> float:
        return time.monotonic()

    def utc_s(self) -> float:
        return time.time() + self._utc_offset_s

    def sleep(self, duration_s: float) -> None:
        time.sleep(duration_s)

    def wait_readable(self, descriptor: int, timeout_s: float) -> bool:
        return bool(select.select([descriptor], [], [], max(timeout_s, 0.0))[0])

    def advance(self) -> None:
        """Real time passes by itself."""

    def close(self) -> None:
        """Nothing to let go of."""


class ClockLost(SystemExit):
    """The testbed has gone, so there is no next cycle. Not an error for a task to contain."""


class LockStepClock(Clock):
    """Stands still until `advance` asks the testbed for the next cycle.

    No time-out runs on the wall clock: a device is silent only if it has still said nothing once the
    testbed has caught up with its input. So the load on the machine cannot change a result.
    """

    paced = True

    def __init__(self, socket_path: str) -> None:
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        try:
            self._socket.connect(socket_path)
        except OSError as error:
            self._socket.close()
            raise OSError(error.errno, f"no testbed is listening ({error.strerror})", socket_path) from None
        self._uptime_s = self._utc_s = 0.0
        self._ask(TELL_TIME)

    def uptime_s(self) -> float:
        return self._uptime_s

    def utc_s(self) -> float:
        return self._utc_s

    def sleep(self, duration_s: float) -> None:
        """Emulated devices are ready at once."""

    def wait_readable(self, descriptor: int, timeout_s: float) -> bool:
        if super().wait_readable(descriptor, 0.0):
            return True
        with contextlib.suppress(ClockLost):  # `advance` will tell; closing down must be able to finish
            self._ask(CATCH_UP)
        return super().wait_readable(descriptor, 0.0)

    def advance(self) -> None:
        self._ask(ADVANCE)

    def close(self) -> None:
        self._socket.close()

    def _ask(self, request: bytes) -> None:
        try:
            self._socket.send(request)
            self._uptime_s, self._utc_s = TIMES.unpack(self._socket.recv(TIMES.size))
        except (OSError, struct.error):
            raise ClockLost("The testbed that paces this flight has stopped.") from None
