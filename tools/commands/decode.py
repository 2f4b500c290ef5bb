"""`lapwing decode`"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    spacecraft: Annotated[str, typer.Argument(help="The spacecraft file that flew, or a built-in name.")],
    logs: Annotated[list[Path], typer.Argument(help="Telemetry files, or folders of them.")],
    out: Annotated[Path, typer.Option(help="The folder for the results.")] = Path("out/telemetry"),
    no_report: Annotated[bool, typer.Option("--no-report", help="Write the CSV files only.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")] = False,
) -> None:
    """Turn telemetry logs into CSV files and the HTML report."""
    from flight.files import InputError
    from flight.files.spacecraft import load_spacecraft
    from tools.operations.decode import csv_names, read_log, write_tables
    from tools.operations.stored import telemetry_files
    from tools.results.folder import prepare_folder, sole_use
    from tools.terminal import tell_moved

    if not no_report:
        from tools.operations.flight_report import write_flight_report

    log = read_log(telemetry_files(logs), load_spacecraft(spacecraft))
    if not log.packets:
        raise InputError(f"{', '.join(map(str, logs))}: no whole telemetry packet is here")
    with sole_use(out):
        tell_moved(prepare_folder(out, [*csv_names(log.spacecraft), "report.html"], overwrite))
        for name, count in write_tables(log, out).items():
            print(f"{out / name}.csv: {count:,} packets")
        if not no_report:
            write_flight_report(log, out / "report.html")
            print(out / "report.html")
    if log.repeats:
        print(f"Left out {log.repeats:,} packets that came twice.")
    if log.skipped_bytes:
        print(f"Skipped {log.skipped_bytes:,} bytes that are not part of a whole packet.")
