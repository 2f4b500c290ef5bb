"""The built-in files, described and copied out."""

import re
from itertools import takewhile
from pathlib import Path

from flight.files.document import find_file
from flight.files.yaml_tree import read_yaml

_LINE_LENGTH = 105


def description(path: Path) -> str:
    """The first sentence of the file's opening comment, and the second if there is room."""
    comment = takewhile(lambda line: line.startswith("#"), path.read_text(encoding="utf-8").splitlines())
    text = " ".join(line.lstrip("# ") for line in comment)
    sentences = re.split(r"(?<=\.) ", text)
    both = " ".join(sentences[:2])
    return both if len(both) <= _LINE_LENGTH else sentences[0]


def standalone_text(path: Path, builtins: dict[str, Path]) -> str:
    """The file with its parents' keys written in, so that everything there is to edit is in sight."""
    opening, blocks = _split(path, builtins)
    return opening + "".join(blocks.values())


def _split(path: Path, builtins: dict[str, Path]) -> tuple[str, dict[str, str]]:
    """The opening comment, and the lines of each top-level key with their comments."""
    document = read_yaml(path)
    assert isinstance(document.content, dict)
    lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
    starts = [node.line - 1 for node in document.content.values()]
    spans = zip(document.content, starts, [*starts[1:], len(lines)], strict=True)
    blocks = {key: "".join(lines[start:end]) for key, start, end in spans}
    if blocks.pop("extends", None):
        blocks = _split(find_file(document["extends"], builtins), builtins)[1] | blocks
    return "".join(lines[: starts[0]]), blocks
