"""Flies runs on this machine's cores.

The standard pools fail every pending run when one worker dies. Here it costs that worker's run alone.
"""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait

from ground_sim.campaign.outcome import Outcome

POLL_S = 0.2


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _serve(fly_seed: Callable[[int], Outcome], pipe: Connection) -> None:
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send(fly_seed(pipe.recv()))


class _Worker:
    def __init__(self, fly_seed: Callable[[int], Outcome]) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(fly_seed, far_end), daemon=True)
        # Ctrl-C reaches the whole process group. Workers inherit this mask, and leave it to the parent.
        resource_tracker.ensure_running()
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self._process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        far_end.close()
        self._seed = 0

    def begin(self, seed: int) -> None:
        self._seed = seed
        with suppress(ConnectionError):  # `outcome` reports a dead worker
            self.pipe.send(seed)

    def outcome(self) -> Outcome:
        try:
            outcome: Outcome = self.pipe.recv()
        except (EOFError, ConnectionError):
            self._process.join()
            return Outcome(
                seed=self._seed, error=f"the worker process died (status {self._process.exitcode})"
            )
        return outcome

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def fly_locally(
    fly_seed: Callable[[int], Outcome],
    seeds: Iterable[int],
    jobs: int | None = None,
    stopped: Callable[[], bool] = lambda: False,
) -> Generator[Outcome, None, None]:
    """Yields outcomes as they finish. `fly_seed` must be picklable."""
    waiting, jobs = deque(seeds), jobs or usable_cores()
    busy: list[_Worker] = []
    try:
        while (waiting or busy) and not stopped():
            while waiting and len(busy) < jobs:
                busy.append(_Worker(fly_seed))
                busy[-1].begin(waiting.popleft())
            ready = wait([worker.pipe for worker in busy], POLL_S)
            for worker in [worker for worker in busy if worker.pipe in ready]:
                outcome = worker.outcome()
                if waiting and not outcome.error:  # else the process is dead, or may hold a hung run
                    worker.begin(waiting.popleft())
                else:
                    worker.close()
                    busy.remove(worker)
                if not (outcome.error and stopped()):  # a SIGTERM to the whole group is no crash
                    yield outcome
    finally:
        for worker in busy:
            worker.close()
