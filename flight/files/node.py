"""A value from a YAML file that remembers where it stood, so that any later check can point at it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flight.files.errors import InputError, quoted

# YAML 1.2's core schema, plus 1_000. PyYAML's own 1.1 rules make 5e-5 text, `no` false and 010 eight.
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_INTEGER = re.compile(rf"[-+]?{_DIGITS}")
_BASED_INTEGER = re.compile(r"0x[0-9a-fA-F]+|0o[0-7]+")
_FLOAT = re.compile(rf"[-+]?(?:\.{_DIGITS}|{_DIGITS}(?:\.(?:{_DIGITS})?)?)(?:[eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(?:inf|nan)", re.IGNORECASE)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_LONGEST_NUMBER = 100


@dataclass(frozen=True, slots=True)
class Node:
    content: "str | list[Node] | dict[str, Node]"
    file: Path
    line: int
    key: str = ""  # the whole way down, such as wheels[2].axis
    is_quoted: bool = field(default=False, kw_only=True)

    def __getitem__(self, key: str | int) -> "Node":
        """The child, or this node if there is none: the nearest place to point a message at."""
        if isinstance(self.content, dict) and isinstance(key, str):
            return self.content.get(key, self)
        if isinstance(self.content, list) and isinstance(key, int) and key < len(self.content):
            return self.content[key]
        return self

    __iter__ = None  # __getitem__ never runs out

    def __contains__(self, key: str) -> bool:
        return isinstance(self.content, dict) and key in self.content

    def error(self, cause: str) -> InputError:
        place = f"{self.file}, line {self.line}, {self.key}" if self.key else f"{self.file}"
        return InputError(f"{place}: {cause}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Gives this node's place to a ValueError raised inside."""
        try:
            yield
        except InputError:
            raise
        except ValueError as error:
            raise self.error(str(error)) from None

    def without(self, *keys: str) -> "Node":
        if not isinstance(self.content, dict):
            return self
        kept = {key: child for key, child in self.content.items() if key not in keys}
        return Node(kept, self.file, self.line, self.key)

    @property
    def value(self) -> Any:
        """The content as plain Python data."""
        if isinstance(self.content, dict):
            return {key: child.value for key, child in self.content.items()}
        if isinstance(self.content, list):
            return [child.value for child in self.content]
        return self.content if self.is_quoted else scalar_value(self.content)

    @property
    def is_empty(self) -> bool:
        return isinstance(self.content, str) and self.value is None

    @property
    def description(self) -> str:
        if isinstance(self.content, dict):
            return "a mapping"
        if isinstance(self.content, list):
            return f"a list of {len(self.content)}"
        return "nothing" if self.is_empty else quoted(self.content)


def scalar_value(text: str) -> str | float | bool | None:
    """What an unquoted scalar means."""
    if len(text) > _LONGEST_NUMBER:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _BASED_INTEGER.fullmatch(text):
        return int(text, 0)
    if _FLOAT.fullmatch(text):
        return float(text)
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return _WORDS.get(text.lower(), text)
