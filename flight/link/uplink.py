"""The way in for commands: only authentic, fresh packets get past, at a bounded cost per cycle."""

import time
from collections.abc import Collection
from typing import NamedTuple

from flight.link.downlink import Downlink
from flight.link.packets import ACK
from flight.link.telecommand import Rejected, authenticate
from flight.link.transport import Peer, Transport

MAX_PACKETS_PER_CYCLE = 256
MAX_COMMANDS_UNDER_WAY = 64
# One mistyped counter must not use up all the counters above it. This is 142 years of microseconds.
MAX_COUNTER_STEP = 1 << 52


class Admitted(NamedTuple):
    counter: int
    packet: bytes
    sender: Peer


class Uplink:
    def __init__(self, transport: Transport, downlink: Downlink, key: bytes, last_counter: int) -> None:
        self.last_counter = last_counter
        self.rejected = 0
        self._transport = transport
        self._downlink = downlink
        self._key = key

    def receive(self, under_way: Collection[int], budget_s: float) -> list[Admitted]:
        """New commands. `under_way` has the counters of those that are not yet answered."""
        room = MAX_COMMANDS_UNDER_WAY - len(under_way)
        admitted: list[Admitted] = []
        answered = False
        until_s = time.monotonic() + budget_s
        for _ in range(MAX_PACKETS_PER_CYCLE):
            received = self._transport.receive() if len(admitted) < room else None
            if received is None:
                break
            packet, sender = received
            counter = 0
            try:
                counter = authenticate(packet, self._key)
                self._take_counter(counter)
                admitted.append(Admitted(counter, packet, sender))
            except Rejected as reason:
                self.rejected += 1
                # One answer a cycle tells an operator what is wrong, and does not echo a flood.
                # A link that delivers twice must not have its command called rejected.
                if not answered and counter not in [*under_way, *(each.counter for each in admitted)]:
                    self._downlink.send_unstored(ACK, [counter, "unknown", "rejected", str(reason)], sender)
                    answered = True
            if time.monotonic() > until_s:
                break
        return admitted

    def _take_counter(self, counter: int) -> None:
        if counter <= self.last_counter:
            raise Rejected(f"a repeat, or an old counter: it must be above {self.last_counter}")
        if counter - self.last_counter > MAX_COUNTER_STEP:
            raise Rejected(f"the counter is more than 2^52 above the last, {self.last_counter}")
        self.last_counter = counter
