"""The files that `lapwing init` writes."""

import re
from pathlib import Path

from flight.files.hardware import hardware_template
from tools.checking.schemas import KINDS, schema_files

_HERE = Path(__file__).parent


def starter_files(folder: Path) -> dict[Path, str]:
    texts = {
        kind: (_HERE / f"{kind}.yaml").read_text(encoding="utf-8") for kind in ("spacecraft", "scenario")
    }
    texts["hardware"] = re.sub(r"(?m)^spacecraft: \S+", "spacecraft: spacecraft.yaml", hardware_template())
    files = {
        folder / f"{kind}.yaml": f"# yaml-language-server: $schema=schemas/{kind}.schema.json\n{texts[kind]}"
        for kind in KINDS
    }
    return files | schema_files(folder / "schemas")
