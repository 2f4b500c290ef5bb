"""Runs the examples of each page of the manual, in order, in an empty folder.

Run: ```python blocks, and the `lapwing ...` lines of shell blocks. A ```yaml block that starts with
`# name.yaml` is written to that file. `<!-- not run: why -->` on the line before a block exempts it.
"""

import os
import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(
    r"(<!-- not run\b[^\n]*-->\s*?)?^( *)```(\w*)[^\n]*\n(.*?)^\2```", re.MULTILINE | re.DOTALL
)
FILE_NAME = re.compile(r"# ([\w.-]+\.ya?ml)\s*\n")


def examples(text):
    """(kind, line number, content) of each thing to do."""
    for block in BLOCK.finditer(text):
        exempt, _, language, body = block.groups()
        line, body = text.count("\n", 0, block.start(4)) + 1, textwrap.dedent(body)
        if exempt:
            continue
        if language == "python":
            yield "python", line, body
        elif language == "yaml" and FILE_NAME.match(body):
            yield "file", line, body
        elif language in ("sh", "bash", "shell", "console"):
            for command in re.findall(r"(?m)^(?:\$ )?(lapwing .*)", body.replace("\\\n", " ")):
                yield "shell", line, command


def run_page(text, name):
    namespace = {"__name__": "__main__"}
    define_lapwing = f'lapwing() {{ {shlex.quote(sys.executable)} -m tools.cli "$@"; }}\n'
    for kind, line, content in examples(text):
        if kind == "file":
            Path(FILE_NAME.match(content)[1]).write_text(content, encoding="utf-8")
        elif kind == "python":
            exec(compile("\n" * (line - 1) + content, name, "exec"), namespace)
            for test in [key for key in namespace if key.startswith("test_")]:
                namespace.pop(test)()
        else:
            finished = subprocess.run(
                ["bash", "-o", "pipefail", "-c", define_lapwing + content],
                env=os.environ | {"PYTHONPATH": str(ROOT)},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                timeout=300,
            )
            assert finished.returncode == 0, f"{name}:{line}: {content}\n{finished.stdout}{finished.stderr}"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page.read_text("utf-8")))], ids=lambda page: page.name
)
def test_the_examples_work(page):
    run_page(page.read_text("utf-8"), str(page))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", BLOCK.sub("", page.read_text("utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "block", ["```python\nassert 1 == 2\n```\n", "```sh\nlapwing no-such-command\n```\n"]
)
def test_a_wrong_example_is_caught_unless_exempt(block):
    with pytest.raises(AssertionError):
        run_page(block, "page")
    run_page(f"<!-- not run: a test -->\n{block}", "page")
