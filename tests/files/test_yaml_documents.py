"""The generic loader: scalars, parents, versions and limits."""

from typing import Any, Literal

import pytest
from msgspec import Struct

from flight.files.convert import convert
from flight.files.document import MAX_EXTENDS, load_document
from flight.files.yaml_tree import MAX_FILE_BYTES
from tests.support.user_files import refusal, write


class Serial(Struct, tag="serial", tag_field="bus"):
    baud: int


class I2c(Struct, tag="i2c", tag_field="bus"):
    address: int


class Sample(Struct):
    number: float = 0.0
    count: int = 0
    name: str = ""
    switch: bool = False
    colour: Literal["red", "green"] = "red"
    link: Serial | I2c | None = None
    items: tuple[float, ...] = ()
    anything: Any = None


def load(path):
    return convert(load_document(path), Sample)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("number: 5e-5", Sample(number=5e-5)),
        ("number: 1E3", Sample(number=1000)),
        ("number: .5", Sample(number=0.5)),
        ("number: '2.5'", Sample(number=2.5)),
        ("number: \N{MINUS SIGN}3", Sample(number=-3)),
        ("count: 010", Sample(count=10)),
        ("count: 0x1E", Sample(count=30)),
        ("count: 20_000", Sample(count=20000)),
        ("count: 2e3", Sample(count=2000)),
        ("name: no", Sample(name="no")),
        ("name: 010", Sample(name="010")),
        ("name: 1.10", Sample(name="1.10")),
        ("switch: yes", Sample(switch=True)),
        ("anything: [no, 5e-5, 1:30, true, '7']", Sample(anything=["no", 5e-5, "1:30", True, "7"])),
        ("link: {bus: i2c, address: 0x60}", Sample(link=I2c(96))),
        ("items:\n# - 1", Sample()),
        ("---\nversion: 1\ncount: 1\n---\n", Sample(count=1)),
        (
            "anything: [&a {x: 1, y: 2}, {<<: *a, y: 3}]",
            Sample(anything=[{"x": 1, "y": 2}, {"x": 1, "y": 3}]),
        ),
    ],
)
def test_values_mean_what_was_typed(tmp_path, text, expected):
    assert load(write(tmp_path, "a.yaml", text)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("count: 1\nname: a\ncount: 2", "line 3, count: duplicate key; it is also on line 1"),
        ("name: a\nnumbr: 1", "line 2, numbr: unknown key 'numbr'; did you mean 'number'?"),
        ("extend: b.yaml", "did you mean 'extends'?"),
        ("colour: gren", "did you mean 'green'?"),
        ("link: {bus: i2c}", "line 1, link: missing key address"),
        ("link: {bus: spi}", "choose from serial, i2c"),
        ("link: {bus: i2c, address:7}", "put a space after the colon"),
        ("link: {bus: serial, baud: 9,600}", "decimal point and no commas"),
        ("number: 0,5", "decimal point and no commas"),
        ("number: 5 deg", "in the unit that the key names"),
        ("number: true", "expected a number, found 'true'"),
        ("number: 1:30", "expected a number"),
        ("number:", "expected a number, found nothing"),
        ("number: .nan", "finite"),
        ("number: 1e999", "finite"),
        ("number: " + "9" * 5000, "expected a number"),
        ("anything: [-.inf]", "anything[0]: expected a finite number"),
        ("count: 1.5", "expected a whole number"),
        ("items:\n  - 1\n  - x", "line 3, items[1]: expected a number, found 'x'"),
        ("items:\n\t- 1", "line 2: not valid YAML: it is indented with a tab"),
        ("items: [1,\nname: a\ncount: 2", "that starts on line 1"),
        ("name: \u201ca\u201d", "curly quotes"),
        ("count: 1\nname: a\x07", "line 2: control character U+0007"),
        ("name: !!python/name:os.getcwd ''", "tag"),
        ("name: Чибис".encode("cp1251"), "line 1, name: "),
        ("count: 1\n---\ncount: 2", "line 3: a second YAML document"),
        ("version: 2", "needs a newer Lapwing"),
        ("# nothing\n", "the file is empty"),
        ("- 1", "expected lines of `key: value`"),
        (b"PK\x03\x04\0\0", "workbook or zip"),
        ("anything: &a [*a]", "no finished anchor"),
        ("anything: " + "[" * 100 + "]" * 100, "nested deeper than the limit"),
        ("#" * (MAX_FILE_BYTES + 1), "larger than the limit"),
        (
            "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)),
            "values, aliases expanded",
        ),
    ],
    ids=lambda value: ascii(value[:24]),
)
def test_refusals_name_the_file_the_place_and_the_cause(tmp_path, text, message):
    path = write(tmp_path, "a.yaml", text)
    found = refusal(load, path)
    assert found.startswith(str(path))
    assert message in found


def test_a_child_replaces_whole_top_level_keys(tmp_path):
    write(tmp_path, "up/parent.yaml", "count: 1\nanything: {a: 1, b: 2}")
    child = write(tmp_path, "child.yaml", "extends: up\\parent.yaml\nanything: {a: 3}")
    assert load(child) == Sample(count=1, anything={"a": 3})


def test_a_mistake_in_a_parent_is_blamed_on_the_parent(tmp_path):
    parent = write(tmp_path, "parent.yaml", "\ncount: many")
    assert refusal(load, write(tmp_path, "child.yaml", "extends: parent.yaml")).startswith(
        f"{parent}, line 2"
    )


def test_a_loop_of_parents_is_named(tmp_path):
    write(tmp_path, "sub/b.yaml", "extends: ../a.yaml")
    message = refusal(load, write(tmp_path, "a.yaml", "extends: sub/b.yaml"))
    assert "b.yaml, line 1, extends: these files extend each other in a loop" in message


def test_too_many_parents_are_refused(tmp_path):
    paths = [write(tmp_path, f"{n}.yaml", f"extends: {n + 1}.yaml") for n in range(MAX_EXTENDS + 2)]
    assert "parent files" in refusal(load, paths[0])


def test_missing_files_and_folders(tmp_path):
    assert "no such file" in refusal(load, tmp_path / "none.yaml")
    assert "folder" in refusal(load, tmp_path)
    message = refusal(load, write(tmp_path, "a.yaml", "extends: none.yaml"))
    assert "line 1, extends" in message
    assert "none.yaml: no such file" in message
