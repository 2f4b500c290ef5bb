"""The way out for telemetry: to the link and into storage."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from flight.link.catalogue import ALL_EVENTS
from flight.link.packets import EVENT, PacketKind
from flight.link.telemetry import encode_telemetry
from flight.link.transport import Peer, Transport


class Downlink:
    def __init__(self, transport: Transport, store: Callable[[bytes], None]) -> None:
        self.utc_s = 0.0
        """Onboard time, which the cycle keeps current."""
        self._transport = transport
        self._store = store
        self._sequences: Counter[int] = Counter()

    def send(self, kind: PacketKind, values: Sequence[Any], also_to: Peer = None) -> None:
        packet = self._encode(kind, values)
        self._store(packet)
        self._transport.send(packet, also_to)

    def send_routine(self, kind: PacketKind, values: Sequence[Any]) -> None:
        """Always stored, but gives way on a busy link to answers and events."""
        packet = self._encode(kind, values)
        self._store(packet)
        if not self._transport.congested:
            self._transport.send(packet)

    def send_unstored(self, kind: PacketKind, values: Sequence[Any], also_to: Peer) -> None:
        """For what a stranger can cause, which must not push history out of storage or crowd the link."""
        if not self._transport.congested:
            self._transport.send(self._encode(kind, values), also_to)

    def send_event(self, name: str, detail: str) -> None:
        self.send(EVENT, [name, ALL_EVENTS[name].severity, detail])

    def _encode(self, kind: PacketKind, values: Sequence[Any]) -> bytes:
        packet = encode_telemetry(kind, self._sequences[kind.apid], self.utc_s, values)
        self._sequences[kind.apid] += 1
        return packet
