"""Runs the outside programs that a bundle is made with."""

import shutil
import subprocess
from pathlib import Path
from typing import Any

from flight.files import InputError


def require(program: str, packages: str) -> str:
    found = shutil.which(program)
    if found is None:
        raise InputError(f"{program} is not installed. On Debian or Ubuntu: apt-get install {packages}")
    return found


def run(purpose: str, *words: str | Path, **options: Any) -> str:
    """The program's output. If it fails, the end of what it said goes into the error."""
    finished = subprocess.run(words, capture_output=True, text=True, check=False, **options)
    if finished.returncode:
        last_lines = (finished.stdout + finished.stderr).strip().splitlines()[-10:]
        raise InputError("\n  ".join([f"could not {purpose}:", *last_lines]))
    return str(finished.stdout)
