"""Sends stored telemetry again, at a pace that the link can carry."""

import queue
import threading
import time
from pathlib import Path

from flight.link.telemetry import apid_of, marked_played_back, read_packets, utc_of
from flight.link.transport import Transport
from flight.runtime.disk import Job
from flight.runtime.segment_log import segments

SUFFIX = ".ccsds"
_MAX_PACKETS_PER_CYCLE = 64
_PACKETS_BETWEEN_RESTS = 200


class Playback:
    """One playback. A thread of its own searches the files, a little ahead of the link."""

    def __init__(
        self, folder: Path, flushed: Job, from_utc_s: float, to_utc_s: float, apid: int | None
    ) -> None:
        self.sent = 0
        self._folder, self._flushed = folder, flushed
        self._from_utc_s, self._to_utc_s, self._apid = from_utc_s, to_utc_s, apid
        self._found: queue.Queue[bytes] = queue.Queue(4 * _MAX_PACKETS_PER_CYCLE)
        self._credit_bytes = 0.0
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._search, name="playback", daemon=True)
        self._thread.start()

    @property
    def finished(self) -> bool:
        return not self._thread.is_alive() and self._found.empty()

    def stop(self) -> None:
        self._stopped.set()

    def send_some(self, transport: Transport, allowance_bytes: float) -> None:
        self._credit_bytes = min(self._credit_bytes, 0.0) + allowance_bytes
        for _ in range(_MAX_PACKETS_PER_CYCLE):
            if self._credit_bytes <= 0 or transport.congested or self._found.empty():
                return
            packet = self._found.get_nowait()
            transport.send(packet)
            self._credit_bytes -= len(packet)
            self.sent += 1

    def _search(self) -> None:
        self._flushed.done.wait(5.0)
        for path in segments(self._folder, SUFFIX):
            try:
                self._search_file(path)
            except OSError:
                continue  # It was the oldest, and has just made room for newer telemetry.

    def _search_file(self, path: Path) -> None:
        with open(path, "rb") as file:
            for count, packet in enumerate(read_packets(file)):
                if self._stopped.is_set():
                    return
                if count % _PACKETS_BETWEEN_RESTS == 0:
                    time.sleep(0.002)  # This thread may be real-time, and must leave the processor to others.
                wanted = self._apid is None or apid_of(packet) == self._apid
                if wanted and self._from_utc_s <= utc_of(packet) <= self._to_utc_s:
                    while self._found.full():
                        if self._stopped.wait(0.02):
                            return
                    self._found.put(marked_played_back(packet))
