"""Loads a scenario file, and refuses it before the run if any part of it could not work."""

from pathlib import Path
from typing import Any

from msgspec.structs import asdict

from flight.files.convert import convert
from flight.files.document import load_document
from flight.files.node import Node
from flight.files.spacecraft import load_spacecraft
from flight.files.times import parse_utc_s
from flight.tle import parse_tle, shift_along_track, tle_from_elements
from ground_sim.scenario import Scenario, TimedCommand
from ground_sim.scenario_format import ScenarioFile, WrongTle


def builtin_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted((Path(__file__).parent / "scenarios").rglob("*.yaml"))}


def load_scenario(source: str | Path) -> Scenario:
    """Loads a file or a built-in name. Raises `InputError`, a ValueError, if anything in it is wrong."""
    document = load_document(source, builtin_scenarios())
    written: ScenarioFile = convert(document, ScenarioFile)
    start_utc_s = parse_utc_s(written.start_utc)
    elements = {key: value for key, value in asdict(written.orbit).items() if value is not None}
    tle = parse_tle(*elements["tle"]) if "tle" in elements else tle_from_elements(start_utc_s, **elements)
    error_km = written.onboard_tle.along_track_error_km if isinstance(written.onboard_tle, WrongTle) else 0.0
    return Scenario(
        name=document.file.stem,
        spacecraft=load_spacecraft(document["spacecraft"]),
        start_utc_s=start_utc_s,
        duration_s=written.duration_s,
        seed=written.seed,
        tle=tle,
        onboard_tle=None if written.onboard_tle == "none" else shift_along_track(tle, error_km),
        along_track_error_km=error_km,
        initial=written.initial,
        settings=written.settings,
        truth=written.truth,
        commands=tuple(_command(document["commands"][index]) for index in range(len(written.commands))),
        faults=written.faults,
        expect=written.expect,
    )


def _command(node: Node) -> TimedCommand:
    arguments = convert(node.without("at_s", "command"), dict[str, Any])
    return TimedCommand(
        at_s=convert(node["at_s"], float), command=convert(node["command"], str), arguments=arguments
    )
