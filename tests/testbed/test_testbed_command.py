"""Short flights of the real `lapwing fly`. The long one is `make testbed`."""

import csv
import json

import pytest

from flight.files.spacecraft import load_spacecraft
from tools.operations.stored import read_telemetry
from tools.testbed.flight_process import FlightProcess

SHORT_FLIGHT = """
extends: base
spacecraft: chibis-m-star
duration_s: 34
initial: {attitude: random, rate_deg_s: [2, -2, 1]}
commands:
  - {at_s: 2, command: set_mode, mode: detumble}
  - {at_s: 2, command: set_parameter, name: profile, value: default}
faults: [{at_s: 24.3, until_s: 27, device: computer, kind: reboot}]
expect:
  - {metric: mode, from_s: 30, is: detumble}
  - {metric: mode, from_s: 25, to_s: 26, is: idle}
"""


def scenario_file(folder, text):
    (path := folder / "short.yaml").write_text(text)
    return path


def test_a_flight_with_an_imtq_a_command_and_a_kill(lapwing, tmp_path):
    out = tmp_path / "out dir"
    finished = lapwing(
        "testbed", scenario_file(tmp_path, SHORT_FLIGHT), "--parts", "cubesat", "--out", out, "--no-report"
    )
    assert finished.status == 0, finished.out
    checks = json.loads((out / "checks.json").read_text())
    assert checks["passed"] and len(checks["checks"]) == 7

    with (out / "timeseries.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 35
    dipoles_A_m2 = [sum(abs(float(row[f"dipole_coil_{axis}_A_m2"])) for axis in "xyz") for row in rows]
    assert dipoles_A_m2[25] > 0 and dipoles_A_m2[26] == 0  # the iMTQ times out after the kill

    stored = read_telemetry([out / "flight-computer/lapwing-data"], load_spacecraft("chibis-m-star"))
    sensors = [packet.values for packet in stored if packet.name == "sensors"][-1]
    assert sensors["gyro_x.gyro_rad_s"] == pytest.approx(float(rows[-1]["rate_x_rad_s"]), abs=0.003)


def test_a_failed_expectation_gives_status_1_and_earlier_results_are_kept(lapwing, tmp_path):
    (tmp_path / "out/flight-computer").mkdir(parents=True)
    path = scenario_file(tmp_path, "extends: base\nduration_s: 2\nexpect: [{metric: mode, is: gravity}]\n")
    finished = lapwing("testbed", path, "--out", tmp_path / "out", "--no-report")
    assert finished.status == 1 and "FAILED, 3 of 4 checks" in finished.out
    assert (tmp_path / "out/earlier-1/flight-computer").is_dir()


def test_a_flight_process_that_ends_by_itself_fails_the_run(lapwing, tmp_path, monkeypatch):
    start = FlightProcess.start

    def start_without_a_key(process):
        process.hardware_path.with_name("command.key").unlink()
        start(process)

    monkeypatch.setattr(FlightProcess, "start", start_without_a_key)
    finished = lapwing("testbed", "--check", "--out", tmp_path, "--no-report")
    assert finished.status == 1 and "ended at 0.0 s with status 2" in finished.out
    assert "command.key" in (tmp_path / "flight-computer/console.log").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "either a SCENARIO or --check"),
        (["acquire", "--check"], "either a SCENARIO or --check"),
        (["reboot", "--real-time"], "clock faults need lock-step"),
        (["acquire", "--telemetry-to", "nowhere"], "--telemetry-to"),
    ],
)
def test_bad_arguments(lapwing, tmp_path, arguments, message):
    finished = lapwing("testbed", *arguments, "--out", tmp_path)
    assert finished.status == 2 and message in finished.err
