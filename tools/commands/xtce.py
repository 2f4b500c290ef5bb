"""`lapwing xtce`"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    spacecraft: Annotated[str, typer.Argument(help="A spacecraft file, or a built-in name.")],
    out: Annotated[Path | None, typer.Option(help="The file to write; by default, standard output.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Describe the telemetry and the commands in XTCE, for Yamcs, OpenC3 or space_packet_parser."""
    import sys

    from flight.files import InputError
    from flight.files.spacecraft import load_spacecraft
    from tools.operations.xtce import xtce_document

    document = xtce_document(load_spacecraft(spacecraft))
    if out is None:
        sys.stdout.buffer.write(document)
    elif out.exists() and not overwrite:
        raise InputError(f"{out}: already exists; --overwrite replaces it")
    else:
        out.write_bytes(document)
