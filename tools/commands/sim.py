"""`lapwing sim`: flies one scenario."""

import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tools.commands._options import OverwriteOption, ReportOption, ScenarioArgument, SeedOption


class TruthModel(StrEnum):
    lapwing = "lapwing"
    basilisk = "basilisk"


def command(
    source: ScenarioArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Output folder; out/<scenario> by default.")
    ] = None,
    seed: SeedOption = None,
    report: ReportOption = True,
    overwrite: OverwriteOption = False,
    truth: Annotated[TruthModel, typer.Option(help="Whose dynamics to fly in.")] = TruthModel.lapwing,
) -> None:
    """Fly a scenario in the simulator and judge its expectations.

    Writes timeseries.csv, events.csv, summary.json and report.html.
    """
    from ground_sim.run import resolve_scenario
    from ground_sim.spacecraft import SimulatedSpacecraft
    from ground_sim.verdicts import describe
    from tools import terminal
    from tools.checking.scenario_warnings import scenario_warnings
    from tools.report import require_libraries
    from tools.results.folder import default_folder, prepare_folder, sole_use
    from tools.results.simulation import simulate_to_folder

    scenario = resolve_scenario(source, seed)
    spacecraft_type = SimulatedSpacecraft
    if truth is TruthModel.basilisk:
        from ground_sim.basilisk import BasiliskSpacecraft

        spacecraft_type = BasiliskSpacecraft
    if report:
        require_libraries()
    folder = out or default_folder(scenario.name)
    terminal.warn(scenario_warnings(scenario))

    started_s = time.perf_counter()
    with (
        sole_use(folder),
        terminal.stop_request() as stop,
        terminal.flight_progress(scenario.name, scenario.duration_s, stop) as carry_on,
    ):
        terminal.tell_moved(prepare_folder(folder, overwrite=overwrite))
        summary = simulate_to_folder(
            scenario, folder, report=report, spacecraft_type=spacecraft_type, carry_on=carry_on
        )
    elapsed_s = time.perf_counter() - started_s

    verdicts = summary.verdicts
    terminal.print_checks(
        "observed", [(each.passed, describe(each.expectation), each.observed) for each in verdicts]
    )
    met = f"{sum(each.passed for each in verdicts)} of {len(verdicts)} expectations met"
    outcome = "interrupted" if summary.status != "completed" else "passed" if summary.passed else "FAILED"
    print(
        f"{scenario.name}, seed {scenario.seed}: {outcome}, {met if verdicts else 'no expectations'}; "
        f"{summary.simulated_s:.0f} s flown in {elapsed_s:.1f} s"
    )
    terminal.tell_alarms(summary.event_counts)
    print(f"Report: {folder / 'report.html'}" if report else f"Results: {folder}")
    if summary.status != "completed":
        raise typer.Exit(terminal.EXIT_INTERRUPTED)
    if not summary.passed:
        raise typer.Exit(terminal.EXIT_FAILED)
