import csv
import json
import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial

import pytest
from distributed import LocalCluster

from ground_sim.campaign import outcome as outcome_module
from ground_sim.campaign.cluster import connect, fly_on_cluster
from ground_sim.campaign.local import fly_locally
from ground_sim.campaign.outcome import fly_run
from ground_sim.campaign.time_limit import fly_within
from ground_sim.scenario_file import load_scenario
from tests.support.campaign_runs import die_on_seed_2, die_once_on_seed_2, hang_on_seed_2

SCENARIO = """
extends: base
duration_s: 20
dispersions: {rate_deg_s: [0, 4], altitude_km: [400, 800], faults: {at_s: [5, 10]}}
expect:
  - {metric: rate_deg_s, to_s: 0, stat: max, below: 2}
"""


@pytest.fixture
def scenario(tmp_path):
    path = tmp_path / "it's short.yaml"
    path.write_text(SCENARIO)
    return path


@pytest.fixture
def in_process(monkeypatch):
    """Flies the runs here, last first, and lists the seeds flown."""
    flown = []

    def fly_backwards(fly_seed, seeds, **_):
        flown.extend(seeds)
        yield from map(fly_seed, reversed(seeds))

    monkeypatch.setattr("ground_sim.campaign.local.fly_locally", fly_backwards)
    return flown


def results(folder):
    with (folder / "runs.csv").open(newline="") as file:
        return list(csv.DictReader(file)), json.loads((folder / "summary.json").read_text())


def test_the_worst_run_is_repeated_by_its_command(lapwing, scenario, tmp_path):
    assert lapwing("campaign", scenario, "--runs", 8, "--jobs", 2, "--out", tmp_path).status == 1
    rows, summary = results(tmp_path)
    assert [row["seed"] for row in rows] == list("12345678")
    assert [row["passed"] == "1" for row in rows] == [float(row["initial_rate_deg_s"]) < 2 for row in rows]
    assert 0 < summary["pass_rate_lower_bound"] < summary["pass_rate"] < 1
    worst = max(rows, key=lambda row: float(row["initial_rate_deg_s"]))
    assert worst["tumbling"] == "1"
    assert summary["worst_runs"][0]["command"] == worst["command"]
    assert f"--seed {worst['seed']}</code>" in (tmp_path / "report.html").read_text("utf-8")

    assert lapwing(*shlex.split(worst["command"])[1:], "--no-report", "--out", tmp_path / "again").status == 1
    again = json.loads((tmp_path / "again" / "summary.json").read_text())
    assert again["verdicts"][0]["value"] == pytest.approx(float(worst["expect_1_rate_deg_s"]))
    assert again["faults"][0]["device"] in worst["faults"]


def test_a_cut_campaign_resumes_to_the_same_result(lapwing, scenario, tmp_path, in_process):
    lapwing("campaign", scenario, "--runs", 5, "--out", tmp_path / "whole")
    lapwing("campaign", scenario, "--runs", 3, "--out", tmp_path / "cut")
    journal = tmp_path / "cut" / "runs.jsonl"
    journal.write_bytes(journal.read_bytes()[:-30])
    in_process.clear()
    for _ in range(2):
        lapwing("campaign", scenario, "--runs", 5, "--out", tmp_path / "cut")
    assert in_process == [1, 4, 5]
    assert results(tmp_path / "cut") == results(tmp_path / "whole")


def test_another_scenario_starts_afresh_and_keeps_the_old_runs(lapwing, scenario, tmp_path, in_process):
    lapwing("campaign", scenario, "--runs", 2, "--out", tmp_path)
    before = results(tmp_path)
    scenario.write_text("extends: base\nduration_s: 20\n")
    assert lapwing("campaign", scenario, "--runs", 2, "--out", tmp_path).status == 0
    assert in_process == [1, 2, 1, 2]
    assert results(tmp_path / "earlier-1") == before
    assert len({row["end_rate_deg_s"] for row in results(tmp_path)[0]}) == 2


def test_a_newer_journal_is_refused(lapwing, scenario, tmp_path):
    (tmp_path / "runs.jsonl").write_text('{"version": 2}\n')
    finished = lapwing("campaign", scenario, "--runs", 2, "--out", tmp_path)
    assert finished.status == 2
    assert "version 2" in finished.err


def test_a_crash_is_a_failed_row_and_is_flown_again(lapwing, scenario, tmp_path, in_process, monkeypatch):
    real_fly = outcome_module.fly
    with monkeypatch.context() as patch:
        patch.setattr(outcome_module, "fly", lambda case: 1 / 0 if case.seed == 1 else real_fly(case))
        assert lapwing("campaign", scenario, "--runs", 2, "--out", tmp_path).status == 1
    rows, summary = results(tmp_path)
    assert (rows[0]["passed"], rows[0]["error"]) == ("0", "ZeroDivisionError: division by zero")
    assert (summary["crashed"], summary["worst_runs"][0]["seed"]) == (1, 1)
    lapwing("campaign", scenario, "--runs", 2, "--out", tmp_path)
    assert (in_process, results(tmp_path)[1]["crashed"]) == ([1, 2, 1], 0)


def test_a_killed_worker_costs_only_its_run():
    errors = {outcome.seed: outcome.error for outcome in fly_locally(die_on_seed_2, [1, 2, 3], jobs=1)}
    assert errors == {1: "", 2: "the worker process died (status -9)", 3: ""}


def test_a_hung_run_is_a_failed_row_and_its_worker_is_replaced():
    before, hung, after = fly_locally(partial(fly_within, 2, hang_on_seed_2), [1, 2, 3], jobs=1)
    assert (before.passed, after.passed) == (True, True)
    assert hung.error == "no result within the time limit of 2 s"
    assert before.drawn["process"] != after.drawn["process"]


def test_the_time_limit_is_the_users(lapwing, scenario, tmp_path, in_process, monkeypatch):
    monkeypatch.setattr(outcome_module, "fly_run", lambda _, seed: hang_on_seed_2(seed))
    finished = lapwing("campaign", scenario, "--runs", 1, "--seed", 2, "--time-limit", 1, "--out", tmp_path)
    assert finished.status == 1
    assert "time limit of 1 s" in results(tmp_path)[0][0]["error"]


def test_ctrl_c_leaves_a_campaign_that_reads(scenario, tmp_path, pytestconfig):
    command = [sys.executable, "-m", "tools.cli", "campaign", scenario, "--runs", "99999", "--jobs", "1"]
    journal = tmp_path / "runs.jsonl"
    with subprocess.Popen(
        [*command, "--out", tmp_path], cwd=pytestconfig.rootpath, stderr=subprocess.PIPE, process_group=0
    ) as process:
        try:
            while process.poll() is None and not (journal.exists() and journal.read_bytes().count(b"\n") > 2):
                time.sleep(0.05)
            os.killpg(process.pid, signal.SIGINT)
            assert process.communicate(timeout=120)[1] == b""
        finally:
            process.kill()
    rows, summary = results(tmp_path)
    assert (process.returncode, summary["status"], summary["crashed"]) == (130, "interrupted", 0)
    assert len(rows) == summary["runs"] >= 2


@pytest.mark.parametrize("address", ["", "foo://127.0.0.1:1", "127.0.0.1", "tcp://127.0.0.1:99999"])
def test_a_malformed_scheduler_address_is_one_message(lapwing, scenario, tmp_path, address):
    finished = lapwing("campaign", scenario, "--runs", 2, "--out", tmp_path / "out", "--scheduler", address)
    assert (finished.status, finished.err.count("\n")) == (2, 1)
    assert not (tmp_path / "out").exists()


@pytest.fixture
def scheduler(tmp_path, pytestconfig):
    """A real scheduler with two worker processes, all on loopback. No nanny restarts a worker."""
    with ExitStack() as stack:
        cluster = stack.enter_context(
            LocalCluster(
                n_workers=0,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
            )
        )
        worker = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--nthreads=1",
        ]
        worker += [
            "--host=127.0.0.1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address=127.0.0.1:0",
            f"--local-directory={tmp_path}",
        ]
        for _ in range(2):
            process = stack.enter_context(subprocess.Popen(worker, cwd=pytestconfig.rootpath))
            stack.callback(process.kill)
        cluster.wait_for_workers(2, timeout=120)
        yield cluster.scheduler_address


def test_a_cluster_that_loses_a_worker_gives_the_local_result(
    lapwing, scenario, scheduler, tmp_path, in_process
):
    loaded, marker = load_scenario(scenario), tmp_path / "killed"
    with connect(scheduler) as client:
        outcomes = list(fly_on_cluster(client, partial(die_once_on_seed_2, loaded, marker), range(6)))
        assert sorted(outcomes, key=lambda each: each.seed) == [fly_run(loaded, seed) for seed in range(6)]
        assert len(client.nthreads()) == 1

    lapwing("campaign", scenario, "--runs", 4, "--out", tmp_path / "cluster", "--scheduler", scheduler)
    assert in_process == []
    lapwing("campaign", scenario, "--runs", 4, "--out", tmp_path / "local")
    assert results(tmp_path / "cluster") == results(tmp_path / "local")
