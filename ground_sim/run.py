"""Flies a scenario from Python, for notebooks and tests."""

from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from ground_sim.campaign.draw import draw_case
from ground_sim.closed_loop import SimEvent, fly
from ground_sim.scenario import Scenario
from ground_sim.scenario_file import load_scenario
from ground_sim.verdicts import Judge, Verdict

ScenarioSource = Scenario | str | PathLike[str]


@dataclass(frozen=True, repr=False, eq=False)
class RunResult:
    """A whole run in memory. `result["rate_deg_s"]` is a column; `print(result)` gives the verdicts."""

    scenario: Scenario
    columns: dict[str, NDArray[Any]]
    events: list[SimEvent]
    verdicts: list[Verdict]

    @property
    def passed(self) -> bool:
        return all(verdict.passed for verdict in self.verdicts)

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]

    def __repr__(self) -> str:
        title = f"{self.scenario.name}, seed {self.scenario.seed}: {'passed' if self.passed else 'FAILED'}"
        return "\n".join([title, *map(str, self.verdicts)])


def resolve_scenario(source: ScenarioSource, seed: int | None = None) -> Scenario:
    """The case to fly: loaded, given its seed, and with its dispersions drawn."""
    scenario = source if isinstance(source, Scenario) else load_scenario(fspath(source))
    return draw_case(scenario if seed is None else replace(scenario, seed=seed))


def run_scenario(scenario: ScenarioSource, seed: int | None = None) -> RunResult:
    """Flies a scenario (loaded, a path or a built-in name) and keeps every row."""
    scenario = resolve_scenario(scenario, seed)
    chunks = list(fly(scenario))
    columns = {name: np.concatenate([chunk.columns[name] for chunk in chunks]) for name in chunks[0].columns}
    judge = Judge(scenario.expect)
    judge.add(columns)
    return RunResult(
        scenario, columns, [event for chunk in chunks for event in chunk.events], judge.verdicts()
    )


def judge_scenario(scenario: ScenarioSource, seed: int | None = None) -> list[Verdict]:
    """Flies a scenario in constant memory and keeps only the verdicts."""
    scenario = resolve_scenario(scenario, seed)
    judge = Judge(scenario.expect)
    for chunk in fly(scenario):
        judge.add(chunk.columns)
    return judge.verdicts()
