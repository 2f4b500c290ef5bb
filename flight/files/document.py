"""A whole YAML file: found by path or built-in name, its version checked, its parents merged in."""

import os
from collections.abc import Mapping
from pathlib import Path

from flight.files.convert import convert
from flight.files.errors import InputError, nearest, quoted
from flight.files.node import Node
from flight.files.yaml_tree import read_yaml

FORMAT_VERSION = 1
MAX_EXTENDS = 32
_TELLTALE_KEYS = {"spacecraft": "inertia_kg_m2", "scenario": "duration_s", "hardware": "devices"}


def load_document(source: str | Path | Node, builtins: Mapping[str, Path] | None = None) -> Node:
    """The top-level mapping, without `extends` and `version`. Each value knows which file it came from."""
    builtins = builtins or {}
    chain = [_read_mapping(find_file(source, builtins))]
    while "extends" in chain[-1]:
        reference = chain[-1]["extends"]
        parent = find_file(reference, builtins)
        if any(parent.samefile(child.file) for child in chain):
            loop = " -> ".join([*(str(child.file) for child in chain), str(parent)])
            raise reference.error(f"these files extend each other in a loop: {loop}")
        if len(chain) > MAX_EXTENDS:
            raise reference.error(f"more than the limit of {MAX_EXTENDS} parent files")
        chain.append(_read_mapping(parent))
    merged: dict[str, Node] = {}
    for document in reversed(chain):
        assert isinstance(document.content, dict)
        merged |= document.content
    return Node(merged, chain[0].file, chain[0].line).without("extends", "version")


def refuse_other_kind(document: Node, wanted: str) -> None:
    """A file of the wrong kind is called that, rather than blamed for its first key."""
    kinds = [kind for kind, key in _TELLTALE_KEYS.items() if key in document]
    if kinds and wanted not in kinds:
        hint = "; name it under `spacecraft` in one" if kinds[0] == "spacecraft" else ""
        raise document.error(f"this is a {kinds[0]} file, and a {wanted} file is needed{hint}")


def find_file(source: str | Path | Node, builtins: Mapping[str, Path]) -> Path:
    """A path that a file holds (a `Node`) is relative to that file. A file wins over a built-in name."""
    name: str
    if isinstance(source, Node):
        name, folder = convert(source, str), source.file.parent
    else:
        name, folder = str(source), Path()
    for spelling in (name, name.replace("\\", "/")):
        path = folder / os.path.expanduser(spelling)
        if os.path.exists(path) and not os.path.isdir(path):
            return path
    if name in builtins:
        return builtins[name]
    cause = "this is a folder, not a file" if os.path.isdir(path) else "no such file"
    if meant := nearest(Path(name).stem, builtins):
        cause += f"; did you mean the built-in {quoted(meant)}?"
    elif builtins and not {"/", "."} & set(name):
        cause += "; `lapwing scenarios` lists the built-in names"
    shown = str(path) if name.isprintable() and len(name) < 500 else quoted(name)
    raise source.error(f"{shown}: {cause}") if isinstance(source, Node) else InputError(f"{shown}: {cause}")


def _read_mapping(path: Path) -> Node:
    document = read_yaml(path)
    if not isinstance(document.content, dict):
        raise document.error(f"expected lines of `key: value`, found {document.description}")
    version = convert(document["version"], int) if "version" in document else FORMAT_VERSION
    if version > FORMAT_VERSION:
        raise document["version"].error(
            f"format version {version} needs a newer Lapwing; this one reads version {FORMAT_VERSION}"
        )
    if version < 1:
        raise document["version"].error("format versions start at 1")
    return document
