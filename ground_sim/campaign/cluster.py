"""Flies runs on a Dask cluster, whose scheduler gives a lost worker's runs to the others."""

import logging
from collections.abc import Callable, Generator, Iterable
from functools import partial
from queue import Empty, SimpleQueue

from distributed import Client, Future
from distributed.comm.addressing import get_address_host_port

from flight.files import InputError
from ground_sim.campaign.fingerprint import code_fingerprint
from ground_sim.campaign.local import POLL_S
from ground_sim.campaign.outcome import Outcome

CONNECT_TIMEOUT_S = 10


def connect(address: str) -> Client:
    # The client logs tracebacks when it loses its scheduler, which is reported here in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        # Checked first: a Client that fails on a malformed address hangs when the program ends.
        if not 0 < get_address_host_port(address, strict=False)[1] < 65536:
            raise ValueError("the port is out of range")
        return Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: cannot reach a Dask scheduler: {error}") from error


def _fly_on_worker(fly_seed: Callable[[int], Outcome], fingerprint: str, seed: int) -> Outcome:
    if code_fingerprint() != fingerprint:
        return Outcome(seed=seed, error="the worker has another version of Lapwing")
    return fly_seed(seed)


def _outcome(future: Future[Outcome], seed: int) -> Outcome:
    if future.cancelled():
        raise ConnectionError("the Dask scheduler was lost; the same command resumes the campaign")
    if (error := future.exception()) is not None:
        return Outcome(seed=seed, error=f"{type(error).__name__}: {error}")
    return future.result()


def fly_on_cluster(
    client: Client,
    fly_seed: Callable[[int], Outcome],
    seeds: Iterable[int],
    stopped: Callable[[], bool] = lambda: False,
) -> Generator[Outcome, None, None]:
    """Yields outcomes as they finish. Closing the client withdraws the runs that are left."""
    seeds = list(seeds)
    task = partial(_fly_on_worker, fly_seed, code_fingerprint())
    pending = dict(zip(client.map(task, seeds, pure=False), seeds, strict=True))
    finished: SimpleQueue[Future[Outcome]] = SimpleQueue()
    for future in pending:
        future.add_done_callback(finished.put)
    while pending and not stopped():
        try:
            future = finished.get(timeout=POLL_S)
        except Empty:
            continue
        yield _outcome(future, pending.pop(future))
        future.release()
