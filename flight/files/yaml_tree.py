"""YAML text to a tree of `Node`s, within limits. Only PyYAML's parser is used: it constructs nothing."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from flight.files.errors import InputError, quoted
from flight.files.node import Node
from flight.files.text import UNDECODED, read_text

MAX_FILE_BYTES = 2**20
MAX_DEPTH = 32
MAX_VALUES = 100_000  # counted after aliases are expanded

_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_STANDARD_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")
}
_CURLY_QUOTES = "\u2018\u2019\u201c\u201d\u201e"
_MERGE_KEY = "<<"


def read_yaml(path: Path) -> Node:
    text = read_text(path, MAX_FILE_BYTES)
    try:
        documents = _TreeBuilder(path, yaml.parse(text, Loader=_PARSER)).documents()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(path, text, error) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, max(text.find(chr(error.character)), 0)) + 1
        raise InputError(
            f"{path}, line {line}: control character U+{error.character:04X}; remove it"
        ) from None
    if not documents:
        raise InputError(f"{path}: the file is empty")
    if len(documents) > 1:
        raise InputError(f"{path}, line {documents[1].line}: a second YAML document; keep one to a file")
    return documents[0]


def _syntax_error(path: Path, text: str, error: yaml.MarkedYAMLError) -> InputError:
    index = error.problem_mark.line if error.problem_mark else 0
    cause = str(error.problem)
    if error.context_mark and error.context_mark.line != index:
        cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    line = "".join(text.split("\n")[index : index + 1])
    if line.lstrip(" ").startswith("\t"):
        cause = "it is indented with a tab; use spaces"
    elif UNDECODED in line.partition("#")[0]:
        cause += "; the file is not UTF-8"
    return InputError(f"{path}, line {index + 1}: not valid YAML: {cause}")


class _TreeBuilder:
    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self._path = path
        self._events = events
        self._anchors: dict[str, Node] = {}
        self._values = 0

    def documents(self) -> list[Node]:
        roots = (self._node(event, "", 0) for event in self._events if isinstance(event, yaml.NodeEvent))
        return [root for root in roots if not root.is_empty]

    def _node(self, event: Any, key: str, depth: int, line: int | None = None) -> Node:
        place = Node("", self._path, line or event.start_mark.line + 1, key)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise place.error(f"the alias *{event.anchor} has no finished anchor before it")
            return self._copy(self._anchors[event.anchor], key, depth)
        self._count(place, depth)
        if event.tag and event.tag not in _STANDARD_TAGS:
            raise place.error(f"the YAML tag {quoted(event.tag)} is not supported")
        if isinstance(event, yaml.ScalarEvent):
            is_quoted = event.tag.endswith(":str") if event.tag else bool(event.style)
            node = Node(self._text(event, place), place.file, place.line, key, is_quoted=is_quoted)
        elif isinstance(event, yaml.SequenceStartEvent):
            items = [self._node(item, f"{key}[{n}]", depth + 1) for n, item in enumerate(self._children())]
            node = Node(items, place.file, place.line, key)
        else:
            node = Node(self._mapping(place, depth), place.file, place.line, key)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, place: Node, depth: int) -> dict[str, Node]:
        mapping: dict[str, Node] = {}
        lines: dict[str, int] = {}
        for event in self._children():
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError(f"{self._path}, line {line}: a key must be a name")
            name = self._text(event, place).strip()
            key = _child_key(place.key, name)
            if name in lines:
                raise Node("", self._path, line, key).error(
                    f"duplicate key; it is also on line {lines[name]}"
                )
            lines[name] = line
            mapping[name] = self._node(next(self._events), key, depth + 1, line)
        if merged := mapping.pop(_MERGE_KEY, None):
            for source in merged.content if isinstance(merged.content, list) else [merged]:
                if not isinstance(source.content, dict):
                    raise merged.error("only mappings can be merged")
                for name in [name for name in source.content if name not in mapping]:
                    mapping[name] = self._copy(source[name], _child_key(place.key, name), depth + 1)
        return mapping

    def _text(self, event: yaml.ScalarEvent, place: Node) -> str:
        text: str = event.value
        place = place if place.key else Node("", self._path, place.line, "the top level")
        if UNDECODED in text:
            raise place.error(f"{quoted(text)} is in an unknown code page; save the file as UTF-8")
        if not event.style and text.startswith(tuple(_CURLY_QUOTES)):
            raise place.error(f'{quoted(text)} is in curly quotes; use straight ones (")')
        return text

    def _copy(self, node: Node, key: str, depth: int) -> Node:
        self._count(node, depth)
        content = node.content
        if isinstance(content, list):
            content = [self._copy(item, f"{key}[{n}]", depth + 1) for n, item in enumerate(content)]
        elif isinstance(content, dict):
            content = {name: self._copy(content[name], _child_key(key, name), depth + 1) for name in content}
        return Node(content, node.file, node.line, key, is_quoted=node.is_quoted)

    def _count(self, place: Node, depth: int) -> None:
        self._values += 1
        if depth > MAX_DEPTH:
            raise InputError(f"{self._path}, line {place.line}: nested deeper than the limit of {MAX_DEPTH}")
        if self._values > MAX_VALUES:
            raise InputError(f"{self._path}: more than the limit of {MAX_VALUES:,} values, aliases expanded")


def _child_key(parent: str, name: str) -> str:
    shown = name if name.isprintable() and 0 < len(name) <= 60 else quoted(name)
    return f"{parent}.{shown}" if parent else shown
