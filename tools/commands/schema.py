"""`lapwing schema`: prints a JSON Schema."""

from typing import Annotated, Literal

import typer


def command(
    kind: Annotated[Literal["spacecraft", "scenario", "hardware"], typer.Argument(help="The kind of file.")],
) -> None:
    """Print the JSON Schema with which editors complete and check a file's keys."""
    from tools.checking.schemas import schema_text

    print(schema_text(kind), end="")
