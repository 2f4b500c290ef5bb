import csv
import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from ground_sim import judge_scenario, run_scenario
from ground_sim.columns import COLUMNS
from tools.results.folder import sole_use


@pytest.fixture
def scenario(tmp_path):
    def write(duration_s=30, below=50):
        path = tmp_path / "short.yaml"
        path.write_text(
            f"extends: base\nduration_s: {duration_s}\n"
            f"expect:\n  - {{metric: rate_deg_s, stat: max, below: {below}}}\n"
        )
        return path

    return write


def results(folder):
    with (folder / "timeseries.csv").open(newline="") as file:
        return list(csv.DictReader(file, strict=True)), json.loads((folder / "summary.json").read_text())


def test_a_run_writes_what_the_python_call_returns(lapwing, scenario, tmp_path):
    finished = lapwing("sim", scenario(1200), "--out", tmp_path, "--seed", 5)
    rows, summary = results(tmp_path)
    result = run_scenario(scenario(1200), seed=5)
    assert finished.status == 0
    assert (summary["version"], summary["seed"], summary["passed"]) == (1, 5, True)
    assert set(COLUMNS) <= set(rows[0])
    assert [row["t_s"] for row in rows] == [str(second) for second in range(1201)]
    assert [row["mode"] for row in rows] == result["mode"].tolist()
    np.testing.assert_allclose([float(row["q_x"]) for row in rows], result["q_x"], atol=1e-9)
    assert summary["verdicts"][0]["value"] == result["rate_deg_s"].max()
    assert judge_scenario(scenario(1200), seed=5) == result.verdicts
    assert "Wheel speeds" in (tmp_path / "report.html").read_text("utf-8")
    assert (tmp_path / "events.csv").read_text().count("\n") == 1 + len(result.events) > 1


def test_a_failed_expectation_is_status_1(lapwing, scenario, tmp_path):
    finished = lapwing("sim", scenario(below=0.001), "--out", tmp_path / "a" / "b", "--no-report")
    assert finished.status == 1
    assert "FAIL  max rate_deg_s < 0.001" in finished.out
    assert not (tmp_path / "a" / "b" / "report.html").exists()


def test_earlier_results_are_kept_unless_told_otherwise(lapwing, scenario, tmp_path):
    lapwing("sim", scenario(), "--out", tmp_path, "--seed", 1)
    second = lapwing("sim", scenario(), "--out", tmp_path, "--seed", 2, "--no-report")
    assert "earlier-1" in second.out
    assert not (tmp_path / "report.html").exists()
    assert lapwing("sim", tmp_path / "missing.yaml", "--out", tmp_path, "--overwrite").status == 2
    assert results(tmp_path)[1]["seed"] == 2
    lapwing("sim", scenario(), "--out", tmp_path, "--seed", 3, "--no-report", "--overwrite")
    assert [results(folder)[1]["seed"] for folder in (tmp_path, *tmp_path.glob("earlier-*"))] == [3, 1]


def test_an_unusable_folder_is_one_message(lapwing, scenario, tmp_path):
    with sole_use(tmp_path / "busy"):
        for out in (scenario(), scenario() / "below", tmp_path / "busy"):
            finished = lapwing("sim", scenario(), "--out", out)
            assert (finished.status, finished.err.count("\n")) == (2, 1)
            assert str(out) in finished.err


def test_without_the_extra_it_says_what_to_install(lapwing, scenario, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    finished = lapwing("sim", scenario(), "--out", tmp_path / "out")
    assert finished.status == 2
    assert "lapwing-adcs[ground]" in finished.err
    assert not (tmp_path / "out").exists()


def test_ctrl_c_leaves_readable_output(scenario, tmp_path, pytestconfig):
    command = [sys.executable, "-m", "tools.cli", "sim", scenario(2_000_000), "--out", tmp_path]
    with subprocess.Popen(command, cwd=pytestconfig.rootpath, stderr=subprocess.PIPE) as process:
        try:
            while process.poll() is None and not (tmp_path / "timeseries.csv").exists():
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=120)[1] == b""
        finally:
            process.kill()
    rows, summary = results(tmp_path)
    assert (process.returncode, summary["status"], summary["passed"]) == (130, "interrupted", False)
    assert float(rows[-1]["t_s"]) == summary["simulated_s"]
    assert None not in rows[-1].values()
    assert "Interrupted" in (tmp_path / "report.html").read_text("utf-8")
