"""Writes a set of files without destroying any."""

from collections.abc import Mapping
from pathlib import Path

from flight.files import InputError
from tools.results.folder import write_whole


def write_files(contents: Mapping[Path, str], overwrite: bool) -> None:
    """Writes none of them if one is in the way. A file that already has the same content is not."""
    for path, text in contents.items():
        if path.is_dir():
            raise InputError(f"{path}: this is a folder, not a file; nothing was written")
        if not overwrite and path.exists() and path.read_bytes() != text.encode():
            raise InputError(f"{path}: already exists, so nothing was written; --overwrite replaces it")
    for path, text in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, text.encode())
        print(f"Wrote {path}")
