import re

from flight.files.spacecraft import builtin_spacecraft, load_spacecraft
from ground_sim.scenario_file import builtin_scenarios, load_scenario


def test_init_writes_three_valid_files(lapwing, tmp_path):
    assert lapwing("init", tmp_path / "new").status == 0
    for kind in ("spacecraft", "scenario", "hardware"):
        finished = lapwing("check", tmp_path / "new" / f"{kind}.yaml")
        assert f"a valid {kind} file" in finished.out, finished.err
        assert "My satellite" in finished.out


def test_the_commented_examples_are_valid_too(lapwing, tmp_path):
    lapwing("init", tmp_path)
    for path in (tmp_path / "spacecraft.yaml", tmp_path / "scenario.yaml"):
        path.write_text(re.sub(r"(?m)^# (?=[a-z_]+:|  +- |    \w)", "", path.read_text()))
    scenario = load_scenario(tmp_path / "scenario.yaml")
    assert all([scenario.faults, scenario.commands, scenario.settings, scenario.spacecraft.star_trackers])


def test_init_writes_nothing_over_an_edited_file(lapwing, tmp_path):
    (tmp_path / "hardware.yaml").write_text("mine")
    assert lapwing("init", tmp_path).status == 2
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("hardware.yaml", "mine")]
    assert lapwing("init", tmp_path, "--overwrite").status == 0
    assert "devices:" in (tmp_path / "hardware.yaml").read_text()


def test_every_built_in_is_listed_with_a_description(lapwing):
    listing = lapwing("scenarios").out
    for name in builtin_scenarios() | builtin_spacecraft():
        assert re.search(rf"(?m)^  {name} +\S.{{10}}", listing), name


def test_every_copy_loads_elsewhere_as_the_built_in_does(lapwing, tmp_path):
    for names, load in ((builtin_scenarios(), load_scenario), (builtin_spacecraft(), load_spacecraft)):
        for name in names:
            assert lapwing("scenarios", name, "--out", tmp_path).status == 0
            assert load(tmp_path / f"{name}.yaml") == load(name)


def test_a_copy_does_not_replace_a_file_unasked(lapwing, tmp_path):
    mine = tmp_path / "mine.yaml"
    mine.write_text("mine")
    assert "already exists" in lapwing("scenarios", "polar", "--out", mine).err
    assert mine.read_text() == "mine"
    assert "did you mean 'polar'?" in lapwing("scenarios", "polr").err
