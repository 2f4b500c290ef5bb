"""The simulated spacecraft, its scenarios and campaigns."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ground_sim.run import RunResult, judge_scenario, run_scenario

__all__ = ["RunResult", "judge_scenario", "run_scenario"]


def __getattr__(name: str) -> Any:
    # Imported on first use: reading a scenario file should not load the simulator.
    if name in __all__:
        from ground_sim import run

        return getattr(run, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
