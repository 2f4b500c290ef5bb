"""Imports Basilisk without letting it reach the network, which it tries in order to find its data files."""

import importlib
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch


@contextmanager
def network_blocked() -> Iterator[None]:
    """No thread of this process can look up a name or connect meanwhile."""
    refusal = OSError("the network is blocked while Basilisk is imported")
    with (
        patch.object(socket, "getaddrinfo", side_effect=refusal),
        patch.object(socket.socket, "connect", side_effect=refusal),
        patch.object(socket.socket, "connect_ex", side_effect=refusal),
    ):
        yield


def basilisk_module(name: str) -> Any:
    """For example `simulation.spacecraft`."""
    with network_blocked():
        return importlib.import_module(f"Basilisk.{name}")
