"""The whole flight software against the simulator, with an actuator wired backwards from power-on."""

import pytest
from msgspec.structs import replace

from flight.files.spacecraft import load_spacecraft
from ground_sim import run_scenario
from ground_sim.scenario import Fault
from ground_sim.scenario_file import load_scenario


@pytest.mark.parametrize(
    ("spacecraft", "device"),
    [("chibis-m", "wheel_x2"), ("chibis-m", "coil_y"), ("cubesat-6u", "wheel_2"), ("cubesat-6u", "coil_y")],
)
def test_it_is_corrected_and_pointing_goes_on(spacecraft, device):
    scenario = replace(
        load_scenario("base"),
        spacecraft=load_spacecraft(spacecraft),
        duration_s=900,
        faults=(Fault(at_s=0, device=device, kind="reversed"),),
    )
    run = run_scenario(scenario)
    found = [event.detail.partition(":")[0] for event in run.events if event.name == "polarity_reversed"]
    assert found == [device]
    assert (run["mode"][-1], run["failed"][-1]) == ("nadir", "")
    assert run["pointing_error_deg"][-100:].max() < 2
