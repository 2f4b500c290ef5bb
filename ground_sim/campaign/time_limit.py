"""Turns a run that hangs into a failed row, so that the campaign still ends."""

from collections.abc import Callable
from queue import Empty, SimpleQueue
from threading import Thread

from ground_sim.campaign.outcome import Outcome
from ground_sim.scenario import Scenario

# Some fifty times what a cycle takes, so that a slow or crowded machine is never the cause.
ALLOWED_S_PER_CYCLE = 0.002
ALLOWED_START_S = 300.0


def default_time_limit_s(scenario: Scenario) -> float:
    return ALLOWED_START_S + ALLOWED_S_PER_CYCLE * scenario.duration_s / scenario.spacecraft.cycle_s


def fly_within(limit_s: float, fly_seed: Callable[[int], Outcome], seed: int) -> Outcome:
    """A hung run is left behind on its thread: a Dask worker can neither fork nor take a signal for it."""
    finished: SimpleQueue[Outcome] = SimpleQueue()
    Thread(target=lambda: finished.put(fly_seed(seed)), daemon=True).start()
    try:
        return finished.get(timeout=limit_s)
    except Empty:
        return Outcome(seed=seed, error=f"no result within the time limit of {limit_s:g} s")
