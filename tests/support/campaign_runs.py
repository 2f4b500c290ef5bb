"""Runs that misbehave on purpose. They are here because worker processes must be able to import them."""

import os
import signal
import threading

from ground_sim.campaign.outcome import Outcome, fly_run


def die_on_seed_2(seed):
    if seed == 2:
        os.kill(os.getpid(), signal.SIGKILL)
    return Outcome(seed=seed)


def hang_on_seed_2(seed):
    if seed == 2:
        threading.Event().wait()
    return Outcome(seed=seed, drawn={"process": os.getpid()})


def die_once_on_seed_2(scenario, marker, seed):
    if seed == 2 and not marker.exists():
        marker.touch()
        die_on_seed_2(seed)
    return fly_run(scenario, seed)
