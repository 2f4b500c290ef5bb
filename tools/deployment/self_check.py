"""Run by the installer on the board: can this release start here? It touches no device.

python -m tools.deployment.self_check [HARDWARE_FILE]
"""

import contextlib
import io
import os
import sys
from pathlib import Path

from drivers import SensorFrame
from flight import FlightSoftware, load_spacecraft
from flight.files import InputError
from flight.files.hardware import load_hardware
from flight.runtime.mission import load_mission
from tools.cli import main


def check(hardware_file: Path | None) -> None:
    # Given an empty file, `fly` imports all that it needs and stops. The bytecode makes real starts quick.
    with contextlib.suppress(SystemExit), contextlib.redirect_stderr(io.StringIO()):
        main(["fly", os.devnull])
    if hardware_file:
        setup = load_hardware(hardware_file)
        mission = load_mission(hardware_file, setup.spacecraft, setup.settings, setup.runtime)
        software = FlightSoftware(mission.spacecraft, mission.settings)
    else:
        software = FlightSoftware(load_spacecraft("chibis-m"))
    for second in range(10):
        software.step(SensorFrame(uptime_s=second, utc_s=1.8e9 + second))
    if failures := [event.detail for event in software.drain_events() if event.name == "task_failed"]:
        sys.exit(f"the flight software failed: {failures[0]}")


if __name__ == "__main__":
    try:
        check(Path(sys.argv[1]) if sys.argv[1:] else None)
    except InputError as error:
        sys.exit(str(error))
