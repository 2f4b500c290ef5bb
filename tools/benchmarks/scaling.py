"""Time and peak memory against duration: `python -m tools.benchmarks.scaling`.

Each run writes all its files, report included, in a fresh process, since a process's peak never falls.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import typer
from msgspec.structs import replace

from ground_sim.scenario_file import load_scenario
from tools.results.simulation import simulate_to_folder

_MAXRSS_PER_MB = 1e6 if sys.platform == "darwin" else 1e6 / 1024


def measure(duration_s: float) -> tuple[float, float]:
    """CPU seconds, and peak resident megabytes."""
    scenario = replace(load_scenario("base"), duration_s=duration_s)
    with tempfile.TemporaryDirectory() as folder:
        start_s = time.process_time()
        simulate_to_folder(scenario, Path(folder))
        spent_s = time.process_time() - start_s
    return spent_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _MAXRSS_PER_MB


def main(duration_s: int = typer.Option(17_000, min=1, help="Of the shorter run.")) -> None:
    """Flies a run, and one ten times as long."""
    durations_s = (float(duration_s), 10.0 * duration_s)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        short, long = pool.map(measure, durations_s)
    for simulated_s, (spent_s, peak_MB) in zip(durations_s, (short, long), strict=True):
        print(f"{simulated_s:10.0f} simulated s {spent_s:8.2f} s of CPU {peak_MB:7.1f} MB at peak")
    print(f"10x the duration: {long[0] / short[0]:.1f}x the time, {long[1] / short[1]:.2f}x the memory")


if __name__ == "__main__":
    typer.run(main)
