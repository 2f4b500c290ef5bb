"""Star-tracker failover: the table that decides which trackers are powered and which one is believed."""

from modes.machine import ANY, Machine, Transition
from modes.tracker_bank import TrackerBank

TYPE_CHECKING = False  # MicroPython has no `typing`
if TYPE_CHECKING:
    from typing import Callable  # noqa: UP035

    from modes.machine import Change

OFF = "off"
ACQUIRING = "acquiring"
TRACKING = "tracking"
HANDOVER = "handover"
SEARCHING = "searching"
LAST_CHANCE = "last_chance"

# In the other states pointing rests on the Sun and the field.
ESTIMATOR = {TRACKING: "star", HANDOVER: "star", SEARCHING: "gyro_memory", LAST_CHANCE: "gyro_memory"}


class Step(Transition):
    """A transition, and what it does to the trackers."""

    def __init__(
        self,
        sources: "tuple[str, ...]",
        target: str,
        reason: str,
        when: "Callable[[TrackerBank], bool]",
        action: "Callable[[TrackerBank], None]",
        hold_s: float = 0.0,
    ) -> None:
        super().__init__(sources, target, reason, when, hold_s)
        self.action = action


TABLE = (
    Step((OFF,), ACQUIRING, "a tracker is there to try",
         lambda c: c.any_left, TrackerBank.start_main),
    Step((HANDOVER, SEARCHING), TRACKING, "the spare has a fix",
         lambda c: c.spare_fix, TrackerBank.hand_over),
    Step((TRACKING, HANDOVER, SEARCHING), LAST_CHANCE, "silent or marked failed; the spare takes its place",
         lambda c: c.main_gone and c.spare_usable, TrackerBank.replace_main),
    Step(ANY, OFF, "silent or marked failed",
         lambda c: c.main_gone, TrackerBank.stop_all),
    Step((ACQUIRING, SEARCHING, LAST_CHANCE), TRACKING, "it has a fix",
         lambda c: c.main_fix, TrackerBank.resume),
    Step((TRACKING, HANDOVER, SEARCHING, LAST_CHANCE), ACQUIRING, "turning too fast for a fix",
         lambda c: c.too_fast and c.fix_lost, TrackerBank.stop_spare),
    Step((TRACKING, HANDOVER), SEARCHING, "three polls without a fix",
         lambda c: c.fix_lost and c.spare_usable, TrackerBank.start_search),
    Step((TRACKING,), ACQUIRING, "blinded, with no clear spare",
         lambda c: c.fix_lost and c.blinded, TrackerBank.stop_spare),
    Step((TRACKING,), LAST_CHANCE, "three polls without a fix, and no spare",
         lambda c: c.fix_lost, TrackerBank.start_search),
    Step((TRACKING,), HANDOVER, "blinding is predicted",
         lambda c: c.blinding_ahead and c.spare_usable, TrackerBank.start_spare, hold_s=15),
    Step((HANDOVER,), TRACKING, "the spare gave no fix",
         lambda c: c.spare_gone or c.spare_overdue, TrackerBank.stop_spare),
    Step((HANDOVER,), TRACKING, "blinding is no longer predicted",
         lambda c: not c.blinding_ahead, TrackerBank.stop_spare, hold_s=60),
    Step((SEARCHING,), LAST_CHANCE, "the spare is silent or marked failed",
         lambda c: c.spare_gone, TrackerBank.stop_spare),
    Step((SEARCHING,), LAST_CHANCE, "the first tracker's time is up",
         lambda c: c.first_time_up, TrackerBank.promote_spare),
    Step((LAST_CHANCE,), OFF, "the search found no stars",
         lambda c: c.search_time_up and c.main_at_fault, TrackerBank.stop_all),
    Step((LAST_CHANCE,), ACQUIRING, "the search had no clear view",
         lambda c: c.search_time_up, TrackerBank.stop_spare),
    Step((ACQUIRING,), OFF, "no fix within the time limit",
         lambda c: c.main_overdue, TrackerBank.stop_all),
    Step((ACQUIRING,), OFF, "blinded, while another has a clear view",
         lambda c: c.stays_blinded and c.spare_usable and not c.too_fast, TrackerBank.stop_all, hold_s=30),
)  # fmt: skip

_ACTIONS = {step.reason: step.action for step in TABLE}


class Failover:
    """Runs the table on a bank of trackers."""

    def __init__(self, bank: TrackerBank) -> None:
        self.bank = bank
        self.machine = Machine(TABLE, OFF)

    def update(self, elapsed_s: float) -> "Change | None":
        """Takes at most one step. Set what each tracker reported and can see beforehand."""
        self.bank.advance(elapsed_s)
        change = self.machine.update(self.bank, elapsed_s)
        if change:
            _ACTIONS[change.reason](self.bank)
            self.bank.advance(0.0)
        return change
