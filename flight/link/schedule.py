"""Time-tagged commands that wait for their moment."""

import bisect
from collections.abc import Iterable

from flight.link.telecommand import Telecommand

CAPACITY = 64
# A command that the computer slept through may no longer be wanted, so it expires instead.
MAX_LATENESS_S = 60.0


def _order(command: Telecommand) -> tuple[float, int]:
    return command.execute_at_utc_s, command.counter


def has_expired(command: Telecommand, utc_s: float) -> bool:
    return utc_s - command.execute_at_utc_s > MAX_LATENESS_S


class Schedule:
    def __init__(self, commands: Iterable[Telecommand] = ()) -> None:
        self.commands = sorted(commands, key=_order)

    def add(self, command: Telecommand, utc_s: float) -> None:
        if has_expired(command, utc_s):
            raise ValueError(f"its time passed {utc_s - command.execute_at_utc_s:.0f} s ago by onboard time")
        if len(self.commands) >= CAPACITY:
            raise ValueError(f"the schedule is full, with {CAPACITY} commands")
        bisect.insort(self.commands, command, key=_order)

    def cancel(self, counter: int) -> None:
        kept = [command for command in self.commands if command.counter != counter]
        if len(kept) == len(self.commands):
            raise ValueError(f"no waiting command has the counter {counter}")
        self.commands = kept

    def take_due(self, utc_s: float) -> Telecommand | None:
        if self.commands and self.commands[0].execute_at_utc_s <= utc_s:
            return self.commands.pop(0)
        return None
