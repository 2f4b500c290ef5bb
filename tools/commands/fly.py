"""`lapwing fly`: the flight process."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    hardware_file: Annotated[Path, typer.Argument(metavar="HARDWARE", help="The hardware file.")],
    cycles: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Stop after this many cycles.")
    ] = None,
) -> None:
    """Run the flight software on real devices, until it is told to stop."""
    import os
    from functools import partial

    from msgspec.structs import replace

    from drivers.watchdog import Watchdog
    from flight.files.hardware import load_hardware, open_hardware
    from flight.link.catalogue import ALL_EVENTS
    from flight.runtime.disk import DiskWorker
    from flight.runtime.loop import fly
    from flight.runtime.mission import load_mission

    setup = load_hardware(hardware_file)
    # A loop that never sleeps must not be real-time: it would starve the simulator that it waits for.
    config = replace(setup.runtime, priority=0) if setup.clock.lock_step_socket else setup.runtime
    mission = load_mission(hardware_file, setup.spacecraft, setup.settings, config)
    # A terminal or a pipe can block like a disk.
    console = DiskWorker("console")

    def echo(name: str, detail: str) -> None:
        line = f"{ALL_EVENTS[name].severity}: {name} {detail}".rstrip() + "\n"
        console.submit(partial(os.write, 2, line.encode(errors="replace")))

    open_watchdog = partial(Watchdog, setup.watchdog) if setup.watchdog else None
    try:
        fly(mission, partial(open_hardware, setup), open_watchdog, cycles=cycles, echo=echo)
    finally:
        console.close(timeout_s=1.0)
