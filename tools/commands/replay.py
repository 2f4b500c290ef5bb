"""`lapwing replay`: flies a recording again and compares the outputs."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    recording: Annotated[
        Path, typer.Argument(metavar="RECORDING", help="The data folder, its `frames`, or a file in that.")
    ],
    run: Annotated[int | None, typer.Option(help="Only the run of this number.")] = None,
    tolerance: Annotated[
        float, typer.Option(min=0, max=1, help="The difference allowed, as a share of an actuator's limit.")
    ] = 0.0,
) -> None:
    """Run recorded frames and commands through the flight software. Exit status 1 if the outputs differ."""
    from flight.files import InputError
    from tools.operations.command_line import printable
    from tools.operations.replay import find_runs, replay_run
    from tools.terminal import EXIT_FAILED

    runs = find_runs(recording)
    if run is not None and run not in runs:
        raise InputError(f"{recording}: there is no run {run}; there are {', '.join(map(str, runs))}")
    results = []
    for number in runs if run is None else [run]:
        results.append(replay_run(runs[number], tolerance))
        print(printable(str(results[-1])), flush=True)
    if any(result.first_difference for result in results):
        raise typer.Exit(EXIT_FAILED)
    if damaged := [result for result in results if result.damage]:
        raise InputError(f"{recording}: run {damaged[0].run} could not be replayed to its end")
    if not any(result.cycles for result in results):
        raise InputError(f"{recording}: the recording holds no whole cycle")
