"""A tree of `Node`s to typed Structs, with messages that name the line, the key and the cause.

msgspec's own converter knows no line numbers, suggests no keys, and cannot take `name: 010` as text.
"""

import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from msgspec import Meta, Struct
from msgspec.structs import FieldInfo, fields

from flight.files.errors import InputError, quoted, unknown
from flight.files.node import Node, scalar_value

# A field marked `Meta(extra={"form": name})` is read by the function of that name, not by its type.
Readers = Mapping[str, Callable[[Node], Any]]

BOOLEAN_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_SCALAR_NAMES = {
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    str: "text",
    NoneType: "nothing",
}
_LARGEST_WHOLE_FLOAT = 2**53


def convert(node: Node, kind: Any, readers: Readers | None = None) -> Any:
    """The node as `kind`: a Struct, tuple, list, dict, Literal, union, scalar, Any, or `Node` to put it off.

    `Meta` bounds are checked. A ValueError from a Struct's `__post_init__` is given the node's place.
    """
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _annotated(node, arguments[0], arguments[1:], readers or {})
    if origin in (Union, UnionType):
        return convert(node, _choose(node, arguments), readers)
    if kind is Node:
        return node
    if kind is Any:
        return _untyped(node)
    if not _has_shape(node, kind):
        raise _mismatch(node, (kind,))
    if origin is Literal:
        return _literal(node, arguments)
    if origin in (tuple, list):
        items = node.content if isinstance(node.content, list) else []
        kinds = arguments if _fixed_length(kind) else arguments[:1] * len(items)
        return origin(convert(item, each, readers) for item, each in zip(items, kinds, strict=True))
    if origin is dict:
        return {key: convert(child, arguments[1], readers) for key, child in _entries(node).items()}
    return _struct(node, kind, readers) if _is_struct(kind) else _scalar(node, kind)


def _annotated(node: Node, kind: Any, marks: tuple[Any, ...], readers: Readers) -> Any:
    metas = [mark for mark in marks if isinstance(mark, Meta)]
    for meta in metas:
        if reader := readers.get((meta.extra or {}).get("form", "")):
            return reader(node)
    value = convert(node, kind, readers)
    for meta in metas:
        if value is not None and (cause := _broken_bound(value, meta)):
            raise node.error(cause)
    return value


def _broken_bound(value: Any, meta: Meta) -> str | None:
    for bound, holds, words in (
        (meta.gt, operator.gt, "above"),
        (meta.ge, operator.ge, "at least"),
        (meta.lt, operator.lt, "below"),
        (meta.le, operator.le, "at most"),
    ):
        if bound is not None and not holds(value, bound):
            return f"must be {words} {bound:.10g}, not {value:.10g}"
    unit = "characters" if isinstance(value, str) else "entries"
    if meta.min_length is not None and len(value) < meta.min_length:
        return f"has {len(value)} {unit}; it needs at least {meta.min_length}"
    if meta.max_length is not None and len(value) > meta.max_length:
        return f"has {len(value)} {unit}; the limit is {meta.max_length}"
    if meta.pattern is not None and not re.search(meta.pattern, value):
        return f"{quoted(value)} is not allowed here. {meta.description or f'It must match {meta.pattern}'}"
    return None


def _struct(node: Node, kind: type[Struct], readers: Readers | None) -> Struct:
    known = _fields_by_key(kind)
    tag_field = kind.__struct_config__.tag_field
    entries = {key: child for key, child in _entries(node).items() if key != tag_field}
    for key, child in entries.items():
        if key not in known:
            raise child.error(
                _unknown_key(key, child, [*known, *([] if node.key else ["extends", "version"])])
            )
    values = {known[key].name: convert(child, known[key].type, readers) for key, child in entries.items()}
    if missing := [key for key, field in known.items() if field.required and key not in entries]:
        raise node.error(f"missing key{'s' * (len(missing) > 1)} {', '.join(missing)}")
    with node.blamed():
        return kind(**values)


@cache
def _fields_by_key(kind: type[Struct]) -> dict[str, FieldInfo]:
    return {field.encode_name: field for field in fields(kind)}


def _unknown_key(key: str, child: Node, valid: list[str]) -> str:
    if child.is_empty and key[:1].isdigit():
        return f"stray {quoted(key)}; write numbers with a decimal point and no commas"
    if child.is_empty and ":" in key:
        return f"put a space after the colon in {quoted(key)}"
    return unknown("key", key, valid)


def _choose(node: Node, options: tuple[Any, ...]) -> Any:
    """The member of a union that the node is written as."""
    if node.is_empty and NoneType in options:
        return NoneType
    fitting = [option for option in options if _has_shape(node, _bare(option))]
    if not fitting or node.is_empty:
        raise _mismatch(node, options)
    structs = [_bare(option) for option in fitting if _is_struct(_bare(option))]
    if structs and (tag_field := structs[0].__struct_config__.tag_field):
        by_tag = {struct.__struct_config__.tag: struct for struct in structs}
        if tag_field not in node:
            raise node.error(f"missing key {tag_field}")
        return by_tag[_literal(node[tag_field], tuple(by_tag))]
    if isinstance(node.content, str):  # text takes anything, so prefer what the scalar is by itself
        own_kinds = (int, float) if type(node.value) is int else (type(node.value),)
        fitting.sort(key=lambda option: _bare(option) not in own_kinds)
    return fitting[0]


def _has_shape(node: Node, kind: Any) -> bool:
    origin, content = get_origin(kind), node.content
    if kind in (Node, Any):
        return True
    if origin in (Union, UnionType):
        return any(_has_shape(node, _bare(option)) for option in get_args(kind))
    if _fixed_length(kind):
        return isinstance(content, list) and len(content) == len(get_args(kind))
    if origin in (tuple, list):  # a key whose entries are all commented out is an empty list
        return isinstance(content, list) or node.is_empty
    if origin is dict or _is_struct(kind):
        return isinstance(content, dict) or node.is_empty
    if not isinstance(content, str) or node.is_empty:
        return kind is NoneType and node.is_empty
    if kind in (int, float):
        return type(scalar_value(content.strip())) in (int, float)
    if kind is bool:
        return content.lower() in BOOLEAN_WORDS
    return kind is str or origin is Literal


def _scalar(node: Node, kind: type) -> Any:
    assert isinstance(node.content, str)
    if kind is NoneType:
        return None
    if kind is str:
        return node.content.strip()
    if kind is bool:
        return BOOLEAN_WORDS[node.content.lower()]
    number = scalar_value(node.content.strip())
    assert isinstance(number, int | float)
    if not math.isfinite(number):
        raise node.error(f"expected a finite number, found {node.description}")
    if kind is int and isinstance(number, float) and (number % 1 or abs(number) > _LARGEST_WHOLE_FLOAT):
        raise _mismatch(node, (int,))
    return kind(number)


def _untyped(node: Node) -> Any:
    if isinstance(node.content, list):
        return [_untyped(item) for item in node.content]
    if isinstance(node.content, dict):
        return {key: _untyped(child) for key, child in node.content.items()}
    return _scalar(node, float) if isinstance(node.value, float) else node.value


def _literal(node: Node, choices: tuple[Any, ...]) -> Any:
    text = convert(node, str)
    for choice in choices:
        if choice == (text if isinstance(choice, str) else node.value):
            return choice
    raise node.error(unknown("value", text, map(str, choices)))


def _mismatch(node: Node, options: tuple[Any, ...]) -> InputError:
    expected = " or ".join(_describe(_bare(option)) for option in options if option is not NoneType)
    hint = ""
    if isinstance(node.content, str) and "number" in expected:
        if re.fullmatch(r"[-+]?\d[\d. ']*,[\d,.]+([eE][-+]?\d+)?", node.content):
            hint = "; write numbers with a decimal point and no commas"
        elif re.fullmatch(r"[-+]?[\d.]+ *[^\d\s.]\S*", node.content):
            hint = "; give the number alone, in the unit that the key names"
    return node.error(f"expected {expected}, found {node.description}{hint}")


def _describe(kind: Any) -> str:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return " or ".join(_describe(_bare(option)) for option in arguments)
    if origin is Literal:
        return " or ".join(map(str, arguments))
    if origin in (tuple, list):
        return f"a list of {len(arguments)}" if _fixed_length(kind) else "a list"
    return _SCALAR_NAMES.get(kind, "a mapping")


def _entries(node: Node) -> dict[str, Node]:
    return node.content if isinstance(node.content, dict) else {}


def _bare(kind: Any) -> Any:
    return get_args(kind)[0] if get_origin(kind) is Annotated else kind


def _fixed_length(kind: Any) -> bool:
    return get_origin(kind) is tuple and ... not in get_args(kind)


def _is_struct(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Struct)
