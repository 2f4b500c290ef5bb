"""Any number of star trackers in the failover's two roles: the conditions and actions of its table."""

from modes.tracker import Tracker

TYPE_CHECKING = False  # MicroPython has no `typing`
if TYPE_CHECKING:
    from typing import Sequence  # noqa: UP035

FIRST_OFF_S = 168.0
SPARE_OFF_S = 270.0
PUBLISHED_SELF_TEST_S = 120.0  # a spare that takes longer moves both limits by the difference


class TrackerBank:
    """`main` is in the loop or is waited for; `spare` is powered beside it. Either may be None."""

    def __init__(self, trackers: "Sequence[Tracker]", retry_period_s: float = 5700.0) -> None:
        self.retry_period_s = retry_period_s
        self.main: Tracker | None = None
        self.spare: Tracker | None = None
        self._cold = list(trackers)  # longest unused first
        self._search_s = 0.0
        self.main_fix = self.main_gone = self.fix_lost = self.too_fast = self.blinding_ahead = False

    def advance(self, elapsed_s: float) -> None:
        self._search_s += elapsed_s
        for tracker in self._cold:
            if tracker.rest_s > 0:
                tracker.rest_s -= elapsed_s
        if self.spare:
            self.spare.advance(elapsed_s)
        main = self.main
        if main:
            main.advance(elapsed_s)
            # Copied rather than made properties, since the table reads them every second of a mission.
            self.main_fix = main.has_fix
            self.main_gone = main.silent or main.marked
            self.fix_lost = main.fix_lost
            self.too_fast = main.too_fast
            self.blinding_ahead = main.blinding_ahead

    # Conditions

    @property
    def any_left(self) -> bool:
        return self._next() is not None

    @property
    def blinded(self) -> bool:
        return self.main is not None and self.main.blinded

    @property
    def stays_blinded(self) -> bool:
        """Judged only after the self-test, which bounds how often trackers can be swapped."""
        main = self.main
        return main is not None and main.blinded and not main.clear_ahead and main.on_s > main.self_test_s

    @property
    def main_overdue(self) -> bool:
        return self.main is not None and self.main.overdue

    @property
    def main_at_fault(self) -> bool:
        return self.main is not None and self.main.at_fault

    @property
    def spare_usable(self) -> bool:
        if self.spare:
            return not self.spare_gone
        candidate = self._next()
        return candidate is not None and candidate.clear_ahead

    @property
    def spare_fix(self) -> bool:
        return self.spare is not None and self.spare.has_fix and not self.spare.marked

    @property
    def spare_gone(self) -> bool:
        return self.spare is not None and (self.spare.silent or self.spare.marked)

    @property
    def spare_overdue(self) -> bool:
        return self.spare is not None and self.spare.overdue

    @property
    def first_time_up(self) -> bool:
        return self._search_s >= FIRST_OFF_S - 1e-6

    @property
    def search_time_up(self) -> bool:
        return self._search_s >= SPARE_OFF_S - 1e-6

    # Actions

    def start_main(self) -> None:
        self.start_spare()
        self.promote_spare()

    def start_spare(self) -> None:
        candidate = self._next()
        if self.spare is None and candidate:
            self._cold.remove(candidate)
            candidate.switch(True)
            self.spare = candidate

    def start_search(self) -> None:
        if self.spare_usable:
            self.start_spare()
        self._search_s = min(0.0, PUBLISHED_SELF_TEST_S - self.spare.self_test_s) if self.spare else 0.0

    def promote_spare(self) -> None:
        self._switch_off(self.main)
        self.main, self.spare = self.spare, None

    def replace_main(self) -> None:
        self.start_search()
        self.promote_spare()

    def hand_over(self) -> None:
        self.promote_spare()
        self.resume()

    def resume(self) -> None:
        """With a tracker back in the loop, the failed ones become last resorts again."""
        self.stop_spare()
        for tracker in self._cold:
            tracker.rest_s = 0.0

    def stop_spare(self) -> None:
        self._switch_off(self.spare)
        self.spare = None

    def stop_all(self) -> None:
        self.stop_spare()
        self.promote_spare()

    def _switch_off(self, tracker: "Tracker | None") -> None:
        if tracker:
            if tracker.at_fault:
                tracker.failed = True
                tracker.rest_s = self.retry_period_s
            tracker.switch(False)
            self._cold.append(tracker)

    def _next(self) -> "Tracker | None":
        """The best unpowered tracker: one with a clear view, and among those one that has not failed."""
        ready = [tracker for tracker in self._cold if not tracker.marked and tracker.rest_s <= 0]
        return min(ready, key=lambda tracker: (not tracker.clear_ahead, tracker.failed)) if ready else None
