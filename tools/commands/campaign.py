"""`lapwing campaign`: flies one scenario on many seeds."""

from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tools.commands._options import MAX_SEED, OverwriteOption, ScenarioArgument

if TYPE_CHECKING:
    from tools.results.campaign import CampaignSummary

MAX_RUNS = 100_000
MAX_JOBS = 1024
WORST_RUNS_PRINTED = 3


def command(
    source: ScenarioArgument,
    runs: Annotated[int, typer.Option(metavar="N", min=1, max=MAX_RUNS, help="How many runs.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Output folder; out/<scenario>-runs by default.")
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=MAX_JOBS, help="Local processes; all cores by default."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Fly on this Dask cluster, such as tcp://host:8786.")
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=MAX_SEED - MAX_RUNS, help="The first seed; the scenario's by default."
        ),
    ] = None,
    time_limit: Annotated[
        int | None,
        typer.Option(metavar="S", min=1, max=10**7, help="Fail a run that takes longer than this to fly."),
    ] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Fly a scenario many times, on consecutive seeds that draw its dispersions.

    Writes runs.csv, summary.json and report.html. The same command resumes an interrupted campaign.
    """
    from ground_sim.campaign.local import fly_locally
    from ground_sim.campaign.outcome import fly_run
    from ground_sim.campaign.time_limit import default_time_limit_s, fly_within
    from ground_sim.scenario_file import load_scenario
    from tools import terminal
    from tools.checking.scenario_warnings import scenario_warnings
    from tools.report import require_libraries
    from tools.report.campaign_report import write_campaign_report
    from tools.results.campaign import write_campaign
    from tools.results.folder import default_folder, sole_use
    from tools.results.journal import Journal

    scenario = load_scenario(source)
    require_libraries()
    terminal.warn(scenario_warnings(scenario))
    first_seed = scenario.seed if seed is None else seed
    seeds = range(first_seed, first_seed + runs)
    folder = out or default_folder(f"{scenario.name}-runs")
    fly_seed = partial(fly_within, time_limit or default_time_limit_s(scenario), partial(fly_run, scenario))
    with ExitStack() as stack:
        fly_all = partial(fly_locally, jobs=jobs)
        if scheduler is not None:
            from ground_sim.campaign.cluster import connect, fly_on_cluster

            fly_all = partial(fly_on_cluster, stack.enter_context(connect(scheduler)))
        stack.enter_context(sole_use(folder))
        stop = stack.enter_context(terminal.stop_request())
        journal = stack.enter_context(Journal(folder, scenario, overwrite))
        terminal.tell_moved(journal.moved_to)
        to_fly = journal.still_to_fly(seeds)
        if len(to_fly) < runs:
            print(f"Resuming: {runs - len(to_fly)} of {runs} runs are already in {folder}.")
        try:
            with (
                terminal.progress_bar(scenario.name, len(to_fly), "runs") as show,
                closing(fly_all(fly_seed, to_fly, stopped=stop.is_set)) as finishing,
            ):
                for done, outcome in enumerate(finishing, 1):
                    journal.add(outcome)
                    show(done)
        finally:
            outcomes = [journal.outcomes[seed] for seed in seeds if seed in journal.outcomes]
            summary = write_campaign(folder, scenario, source, seeds, outcomes)
            write_campaign_report(folder / "report.html", scenario, summary, outcomes)
    _print_summary(summary)
    print(f"Report: {folder / 'report.html'}")
    if summary.status != "completed":
        print(f"Interrupted after {summary.runs} of {runs} runs; the same command resumes.")
        raise typer.Exit(terminal.EXIT_INTERRUPTED)
    if not summary.passed:
        raise typer.Exit(terminal.EXIT_FAILED)


def _print_summary(summary: "CampaignSummary") -> None:
    from tools.results.campaign import percent_at_least
    from tools.terminal import print_checks

    if summary.runs > summary.crashed:
        print_checks(
            "runs failing",
            [(not each.failures, each.expectation, str(each.failures)) for each in summary.expectations],
        )
    bound = percent_at_least(summary.pass_rate_lower_bound)
    print(
        f"{summary.scenario}: {summary.passes} of {summary.runs} runs passed "
        f"(at least {bound} at {100 * summary.confidence:g} % confidence); "
        f"{summary.tumbling} ended tumbling, {summary.crashed} crashed"
    )
    for run in [run for run in summary.worst_runs if not run.passed][:WORST_RUNS_PRINTED]:
        print(f"  {run.command}\n    {run.remark}")
