"""What the failover knows about one star tracker."""

POLLS_TO_LOSE_FIX = 3
POLLS_TO_GO_SILENT = 4  # published as "more than 3"
SHORTEST_POLL_S = 1.0
ACQUISITION_LIMIT_S = 150.0  # the published 270 s, less a self-test of 120 s


class Tracker:
    """The caller keeps the first group of attributes current; `advance` derives the rest."""

    def __init__(self, name: str, period_s: float, self_test_s: float) -> None:
        self.name = name
        self.poll_s = max(period_s, SHORTEST_POLL_S)
        self.self_test_s = self_test_s

        self.replying = False
        self.new_fix = False
        self.too_fast = False
        self.blinded = False
        self.blinding_ahead = False
        self.clear_ahead = True  # from the end of a self-test that starts now
        self.view_known = True  # False while blinding cannot be predicted
        self.marked = False  # failed by the ground's word, and never retried

        self.failed = False
        self.rest_s = 0.0  # until a failed tracker may be tried again
        self.switch(False)

    def switch(self, powered: bool) -> None:
        self.powered = powered
        self.on_s = 0.0
        self.silent_s = 0.0
        self.silent = False
        self.new_fix = False
        self.has_fix = False
        self.fix_lost = True
        self._since_fix_s = float("inf")
        self._looked_s = 0.0  # without a fix, though nothing known was in the way
        self._excused = True
        self._in_doubt = False

    def advance(self, elapsed_s: float) -> None:
        self.on_s += elapsed_s
        if self.new_fix:
            self.has_fix = True
            self.new_fix = self.fix_lost = self.failed = self.silent = self._excused = self._in_doubt = False
            self._since_fix_s = self._looked_s = self.silent_s = 0.0
            return
        self._since_fix_s += elapsed_s
        ready = self.on_s > self.self_test_s
        self.silent_s = self.silent_s + elapsed_s if ready and not self.replying else 0.0
        # Polls fall midway between the fixes that are due, so that jitter cannot look like a miss.
        missed_polls = self._since_fix_s / self.poll_s - 0.5
        if missed_polls < 1:
            return
        self.has_fix = False
        self.silent = self.silent_s >= POLLS_TO_GO_SILENT * self.poll_s - 1e-6
        # Silence has its own rule, which is left the time to act.
        self.fix_lost = missed_polls >= (POLLS_TO_GO_SILENT + 1 if self.silent_s else POLLS_TO_LOSE_FIX)
        if self.too_fast or self.blinded:
            self._excused = True
        elif ready:
            self._looked_s += elapsed_s
            self._in_doubt = self._in_doubt or not self.view_known

    @property
    def acquisition_limit_s(self) -> float:
        return max(ACQUISITION_LIMIT_S, 10 * self.poll_s)

    @property
    def overdue(self) -> bool:
        return self._looked_s >= self.acquisition_limit_s - 1e-6

    @property
    def at_fault(self) -> bool:
        """Whether nothing but the tracker itself explains why it has no fix."""
        if self.silent:
            return True
        looked_long = self._looked_s >= self.acquisition_limit_s / 2
        return self.fix_lost and not self._in_doubt and (looked_long or not self._excused)
