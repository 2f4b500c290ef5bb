"""`lapwing decode`: telemetry logs to tables and a report."""

from pathlib import Path
from typing import Annotated

import typer

from tools.commands._options import OverwriteOption, ReportOption, SpacecraftArgument


def command(
    spacecraft: SpacecraftArgument,
    logs: Annotated[list[Path], typer.Argument(metavar="LOG", help="Telemetry files, or folders of them.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Output folder.")] = Path("out/telemetry"),
    report: ReportOption = True,
    overwrite: OverwriteOption = False,
) -> None:
    """Turn telemetry logs into CSV files and the HTML report."""
    from flight.files import InputError
    from flight.files.spacecraft import load_spacecraft
    from tools.operations.decode import csv_names, read_log, write_tables
    from tools.operations.stored import telemetry_files
    from tools.results.folder import prepare_folder, sole_use
    from tools.terminal import tell_moved

    if report:
        from tools.operations.flight_report import write_flight_report

    craft = load_spacecraft(spacecraft)
    log = read_log(telemetry_files(logs), craft)
    if not log.packets:
        raise InputError(f"{', '.join(map(str, logs))}: no whole telemetry packet is here")
    with sole_use(out):
        tell_moved(prepare_folder(out, [*csv_names(log.spacecraft), "report.html"], overwrite))
        for name, count in write_tables(log, out).items():
            print(f"{out / name}.csv: {count:,} packets")
        if report:
            write_flight_report(log, out / "report.html")
            print(out / "report.html")
    if log.repeats:
        print(f"Left out {log.repeats:,} packets that came twice.")
    if log.skipped_bytes:
        print(f"Skipped {log.skipped_bytes:,} bytes that are not part of a whole packet.")
