"""Keeping time: absolute deadlines, scheduling priority, locked memory and garbage collection."""

import contextlib
import ctypes
import gc
import math
import os
import resource
import sys
import time
from collections.abc import Callable, Iterator

_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4
# How long a background thread may keep the interpreter from the cycle. Python's default is 5 ms.
_THREAD_SWITCH_S = 2e-4
_YOUNG_OBJECTS = 700
# Past this many uncollected objects, memory matters more than the deadline.
_OVERDUE_OBJECTS = 100_000


def set_priority(priority: int) -> str | None:
    """Puts this thread, and those that it starts later, under SCHED_FIFO. Returns why not, if it cannot."""
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    except (OSError, AttributeError) as error:
        return f"no real-time priority ({error}); it needs LimitRTPRIO or CAP_SYS_NICE"
    return None


def lock_memory() -> str | None:
    """Keeps pages in memory once touched. Returns why not, if it cannot."""
    # Locking untouched pages would pull in every thread's stack and all of BLAS.
    flags = _MCL_CURRENT | _MCL_ONFAULT
    # Under a finite limit, locking future pages would one day make an allocation fail.
    if resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY:
        flags |= _MCL_FUTURE
    if ctypes.CDLL(None, use_errno=True).mlockall(flags):
        return f"memory is not locked ({os.strerror(ctypes.get_errno())}); it needs LimitMEMLOCK=infinity"
    return None


def resident_MB() -> float:
    try:
        with open("/proc/self/statm", "rb") as file:
            return int(file.read().split()[1]) * resource.getpagesize() / 1e6
    except OSError:
        return math.nan


@contextlib.contextmanager
def interpreter_under_control() -> Iterator[None]:
    """Inside, garbage is collected only by `collect_garbage`, and never among start-up's objects."""
    switch_s = sys.getswitchinterval()
    sys.setswitchinterval(_THREAD_SWITCH_S)
    gc.disable()
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
        gc.enable()
        sys.setswitchinterval(switch_s)


def collect_garbage(has_slack: bool) -> None:
    young, middle, old = gc.get_count()
    if young > (_YOUNG_OBJECTS if has_slack else _OVERDUE_OBJECTS):
        gc.collect(2 if old >= 10 else 1 if middle >= 10 else 0)


class Deadlines:
    """Cycle n starts at start + n * cycle on the monotonic clock, however long the others took."""

    def __init__(
        self,
        cycle_s: float,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._cycle_s, self._clock, self._sleep = cycle_s, clock, sleep
        self._start_s = clock()
        self._next = 1

    def slack_s(self) -> float:
        """The time until the next cycle is due; negative after an overrun."""
        return self._start_s + self._next * self._cycle_s - self._clock()

    def wait(self) -> float:
        """Sleeps until the next cycle and returns how late it woke.

        Missed cycles are skipped: a burst to catch up would give the filter samples with no time between.
        """
        self._next += max(0, math.ceil(-self.slack_s() / self._cycle_s))
        self._sleep(max(0.0, self.slack_s()))
        late_s = max(0.0, -self.slack_s())
        self._next += 1
        return late_s
