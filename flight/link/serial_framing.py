"""Packets on a byte stream: each follows the CCSDS attached sync marker."""

from flight.link.telecommand import PRIMARY_HEADER_BYTES
from flight.link.telemetry import MAX_PACKET_BYTES

MARKER = bytes.fromhex("1ACFFC1D")


def framed(packet: bytes) -> bytes:
    return MARKER + packet


class Deframer:
    """A marker always starts a new packet, so noise costs only the packet that it hits.

    Whether a packet is whole is for its CRC or authentication tag to say.
    """

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> None:
        self._buffer += data

    def take(self) -> bytes | None:
        buffer = self._buffer
        while (start := buffer.find(MARKER)) >= 0:
            del buffer[:start]
            header_end = len(MARKER) + PRIMARY_HEADER_BYTES
            end = header_end + int.from_bytes(buffer[header_end - 2 : header_end]) + 1
            if end - len(MARKER) > MAX_PACKET_BYTES or buffer.find(MARKER, len(MARKER), end + 3) in range(
                end
            ):
                del buffer[: len(MARKER)]
            elif len(buffer) < end:
                return None
            else:
                packet = bytes(buffer[len(MARKER) : end])
                # A packet that lost its last bytes ends with the start of the next marker.
                del buffer[: end - (len(MARKER) - 1)]
                return packet
        del buffer[: -(len(MARKER) - 1)]
        return None
