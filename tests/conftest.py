"""Fixtures for every test."""

from typing import NamedTuple

import pytest


class Finished(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def lapwing(capsys):
    """Runs the `lapwing` command in this process: `lapwing("sim", path).status`."""
    from tools.cli import main

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Finished(stop.value.code or 0, *capsys.readouterr())

    return run
