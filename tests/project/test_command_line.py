"""The `lapwing` command as people and scripts meet it: other folders, locales, pipes and slips."""

import csv
import json
import os
import pkgutil
import subprocess
import sys

import pytest

from ground_sim import run_scenario
from tools import commands
from tools.results.folder import sole_use

NAMES = [module.name for module in pkgutil.iter_modules(commands.__path__) if module.name[0] != "_"]
SHORT = "extends: base\nduration_s: 5\n"
# Outside programs read these, so they are spelled out here rather than taken from the code.
PUBLIC_COLUMNS = """
    t_s utc_s sunlit boom trackers_powered mode estimator strategy tracker failed q_w q_x q_y q_z
    rate_x_rad_s rate_y_rad_s rate_z_rad_s r_x_m r_y_m r_z_m v_x_m_s v_y_m_s v_z_m_s
    field_x_T field_y_T field_z_T sun_x sun_y sun_z rate_deg_s wheel_momentum_fraction pointing_error_deg
    vertical_error_deg sun_error_deg target_error_deg knowledge_error_deg position_error_km
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def in_own_process(pytestconfig):
    def run(*arguments, stdout=subprocess.PIPE, **variables):
        environment = os.environ | {"PYTHONPATH": str(pytestconfig.rootpath)} | variables
        command = [sys.executable, "-m", "tools.cli", *arguments]
        return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, env=environment, timeout=120)

    return run


def test_a_scenario_runs_from_another_folder_into_the_default_one(lapwing, tmp_path):
    files = {
        "team/craft/mine.yaml": "extends: cubesat-6u\nname: Mine\n",
        "team/parent.yaml": SHORT + "spacecraft: craft/mine.yaml\n",
        "team/runs/first.yaml": "extends: ../parent.yaml\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert lapwing("sim", "team/runs/first.yaml", "--no-report").status == 0
    assert json.loads((tmp_path / "out/first/summary.json").read_text())["spacecraft"] == "Mine"
    with (tmp_path / "out/first/timeseries.csv").open() as file:
        assert set(PUBLIC_COLUMNS.split()) <= set(next(csv.reader(file)))


def test_a_run_says_what_no_expectation_asks_about(lapwing, tmp_path):
    (tmp_path / "late.yaml").write_text(
        "extends: base\nstart_utc: 2026-06-01\nduration_s: 60\nfaults: [{at_s: 1, device: mag, kind: dead}]"
    )
    finished = lapwing("sim", "late.yaml", "--no-report")
    assert finished.status == 0
    assert "89 days from the TLE's epoch" in finished.err
    assert "device_failed (1)" in finished.out
    (tmp_path / "quiet.yaml").write_text(SHORT)
    assert "Warning" not in "".join(lapwing("sim", "quiet.yaml", "--no-report")[1:])


def test_help_describes_every_command_in_full(lapwing):
    overview = lapwing("-h").out
    assert "..." not in overview.partition("Commands:")[2]
    for name in NAMES:
        assert f"\n  {name} " in overview
        assert lapwing(name, "-h").out.startswith(f"Usage: lapwing {name}")


def test_a_name_that_the_terminal_cannot_show_is_escaped(in_own_process, tmp_path):
    (tmp_path / "craft.yaml").write_text("extends: cubesat-6u\nname: Сокол\n", encoding="utf-8")
    finished = in_own_process("check", "craft.yaml", PYTHONIOENCODING="ascii")
    assert (finished.returncode, finished.stderr) == (0, b"")
    assert "Сокол".encode("ascii", "backslashreplace") in finished.stdout


def test_a_foreign_file_name_flies_in_an_ascii_locale(in_own_process, tmp_path):
    (tmp_path / "опыт.yaml").write_text(SHORT)
    finished = in_own_process("sim", "опыт.yaml", LC_ALL="C", PYTHONCOERCECLOCALE="0", PYTHONUTF8="0")
    assert (finished.returncode, finished.stderr) == (0, b"")
    [summary] = tmp_path.glob("out/*/summary.json")
    assert json.loads(summary.read_bytes())["scenario"] == "опыт"


def test_a_flight_board_checks_its_hardware_file_without_ground_libraries(lapwing, in_own_process, tmp_path):
    lapwing("init")
    (tmp_path / "scipy.py").write_text("raise ModuleNotFoundError(name='scipy')")  # found first, in `cwd`
    assert in_own_process("check", "hardware.yaml").returncode == 0
    assert b"lapwing-adcs[ground]" in in_own_process("check", "spacecraft.yaml").stderr


def test_a_file_name_in_a_legacy_code_page_flies(lapwing, tmp_path):
    name = os.fsdecode(b"essai-\xe9t\xe9.yaml")
    (tmp_path / name).write_text(SHORT)
    assert lapwing("sim", name, "--out", "one").status == 0
    assert lapwing("campaign", name, "--runs", 1, "--out", "many").status == 0
    for folder in ("one", "many"):
        assert json.loads((tmp_path / folder / "summary.json").read_bytes())["scenario"].startswith("essai-")


@pytest.mark.parametrize("arguments", [["schema", "hardware"], ["--version"]])
def test_a_reader_that_has_gone_is_not_a_failed_expectation(in_own_process, arguments):
    reader, writer = os.pipe()
    os.close(reader)
    finished = in_own_process(*arguments, stdout=writer)
    os.close(writer)
    assert (finished.returncode, finished.stderr) == (141, b"")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sim mine.yaml", "mine.yaml: no such file\n"),
        ("sim separation.yaml", "did you mean the built-in 'separation'?"),
        ("sim nominal/separation", "did you mean the built-in 'separation'?"),
        ("sim xyz", "`lapwing scenarios` lists"),
        ("sim spacecraft.yaml", "this is a spacecraft file, and a scenario file is needed"),
        ("sim hardware.yaml", "this is a hardware file, and a scenario file is needed"),
        ("xtce scenario.yaml", "this is a scenario file, and a spacecraft file is needed"),
        ("fly scenario.yaml", "this is a scenario file, and a hardware file is needed"),
        ("sim scenario.yaml --out dangling", "dangling: cannot write results here (a link"),
        ("sim scenario.yaml --out odd --overwrite", "report.html: this is a folder"),
        ("testbed scenario.yaml --out busy --overwrite", "another run is writing here"),
    ],
)
def test_a_slip_gets_one_line_that_names_it(lapwing, tmp_path, arguments, message):
    lapwing("init")
    (tmp_path / "dangling").symlink_to("nowhere")
    (tmp_path / "odd/report.html").mkdir(parents=True)
    (tmp_path / "odd/summary.json").touch()
    with sole_use(tmp_path / "busy"):
        finished = lapwing(*arguments.split())
    assert (finished.status, finished.err.count("\n")) == (2, 1)
    assert message in finished.err
    assert (tmp_path / "odd/summary.json").exists()


def test_ideal_sensors_fly_with_no_false_alarm(tmp_path):
    (tmp_path / "ideal.yaml").write_text(
        "extends: chibis-m\n"
        "magnetometers: [{name: mag, x_axis: [1, 0, 0], z_axis: [0, 0, 1], noise_nT: 0, range_nT: 2e5}]\n"
        "gyros:\n"
        "  - {name: x, axis: [1, 0, 0], noise_deg_s: 0, range_deg_s: 250}\n"
        "  - {name: y, axis: [0, 1, 0], noise_deg_s: 0, range_deg_s: 250}\n"
        "  - {name: z, axis: [0, 0, 1], noise_deg_s: 0, range_deg_s: 250}\n"
    )
    (tmp_path / "run.yaml").write_text("extends: base\nspacecraft: ideal.yaml\nduration_s: 600\n")
    result = run_scenario("run.yaml")
    assert set(result["failed"]) == {""}
    assert result["pointing_error_deg"][-1] < 2
