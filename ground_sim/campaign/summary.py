"""What a campaign's runs add up to."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from scipy.special import betaincinv

from ground_sim.campaign.outcome import Outcome
from ground_sim.scenario import Expectation
from ground_sim.verdicts import describe

CONFIDENCE = 0.95
_PERCENTILES = {"min": 0, "p5": 5, "median": 50, "p95": 95, "p99": 99, "max": 100}


class ExpectationSummary(Struct, frozen=True):
    expectation: str
    failures: int
    distribution: dict[str, float]
    """Of the statistic, for an expectation that has one."""


def pass_rate_lower_bound(passes: int, runs: int) -> float:
    """One-sided and exact (Clopper-Pearson), so it stays honest when every run passes."""
    return float(betaincinv(passes, runs - passes + 1, 1 - CONFIDENCE)) if passes else 0.0


def _statistics_of(index: int, outcomes: Sequence[Outcome]) -> list[float]:
    """One expectation's statistic in each run that has it."""
    values = (outcome.verdicts[index].value for outcome in outcomes if outcome.verdicts)
    return [value for value in values if value is not None]


def summarise_expectations(
    expectations: Sequence[Expectation], outcomes: Sequence[Outcome]
) -> list[ExpectationSummary]:
    summaries = []
    for index, expectation in enumerate(expectations):
        values = _statistics_of(index, outcomes)
        failures = sum(not outcome.verdicts[index].passed for outcome in outcomes if outcome.verdicts)
        distribution = {
            name: float(np.percentile(values, rank)) for name, rank in _PERCENTILES.items() if values
        }
        summaries.append(ExpectationSummary(describe(expectation), failures, distribution))
    return summaries


def worst_first(outcomes: Sequence[Outcome]) -> list[Outcome]:
    return sorted(outcomes, key=lambda outcome: (outcome.badness, -outcome.seed), reverse=True)


def trouble(outcome: Outcome) -> str:
    """What was wrong with a run, in words."""
    failures = [
        f"{describe(each.expectation)}: {each.observed}" for each in outcome.verdicts if not each.passed
    ]
    tumbling = f"ends tumbling at {outcome.end_rate_deg_s:.2f} deg/s" if outcome.tumbling else ""
    return " | ".join(filter(None, (outcome.error, tumbling, *failures)))
