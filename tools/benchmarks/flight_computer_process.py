"""The flight process of the flight-computer benchmark: `lapwing fly`'s loop, with frames from a socket.

The simulator stays in the parent, so that this process's memory is the flight side's alone.
"""

import socket
import sys
import time
from collections.abc import Sequence
from pathlib import Path

import msgspec

from drivers import ActuatorFrame, SensorFrame
from flight.files.hardware import load_hardware
from flight.runtime.loop import fly
from flight.runtime.mission import load_mission
from tools.cli import build_app

MESSAGE_BYTES = 1 << 16


class Reply(msgspec.Struct, array_like=True):
    actuators: ActuatorFrame
    step_s: float
    step_processor_s: float
    rest_s: float
    """The previous cycle's work after its actuators were written, with garbage collection."""


class SocketBoard:
    def __init__(self, descriptor: int, paced: bool) -> None:
        self.paced = paced
        self._socket = socket.socket(fileno=descriptor)
        self._decoder = msgspec.msgpack.Decoder(SensorFrame)
        self._read_at_s = self._processor_at_s = self._rest_s = 0.0
        self._written_at_s = time.perf_counter()

    def read(self) -> SensorFrame:
        self._rest_s = time.perf_counter() - self._written_at_s
        if not (message := self._socket.recv(MESSAGE_BYTES)):
            raise SystemExit
        frame = self._decoder.decode(message)
        self._processor_at_s = time.thread_time()
        self._read_at_s = time.perf_counter()
        return frame

    def write(self, actuators: ActuatorFrame) -> None:
        step_s = time.perf_counter() - self._read_at_s
        reply = Reply(actuators, step_s, time.thread_time() - self._processor_at_s, self._rest_s)
        self._socket.send(msgspec.msgpack.encode(reply))
        self._written_at_s = time.perf_counter()

    def drain_notices(self) -> Sequence[tuple[str, bool, str]]:
        return ()

    def close(self) -> None:
        self._socket.close()


def main(hardware_file: str, descriptor: str, pace: str) -> None:
    build_app("fly")  # for its memory
    setup = load_hardware(hardware_file)
    mission = load_mission(Path(hardware_file), setup.spacecraft, setup.settings, setup.runtime)
    fly(mission, lambda: SocketBoard(int(descriptor), paced=pace == "lock-step"))


if __name__ == "__main__":
    main(*sys.argv[1:])
