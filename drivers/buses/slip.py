"""SLIP framing (RFC 1055), with a delimiter at both ends of a frame."""

END, ESCAPE = b"\xc0", b"\xdb"
ESCAPED_END, ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"
MAX_FRAME_BYTES = 1024


def encode(message: bytes) -> bytes:
    return END + message.replace(ESCAPE, ESCAPED_ESCAPE).replace(END, ESCAPED_END) + END


class Decoder:
    """Cuts a byte stream into messages. Noise costs at most the frame that it touches."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[bytes]:
        *frames, partial = (self._partial + data).split(END)
        self._partial = partial[: MAX_FRAME_BYTES + 1]  # enough to know later that it was too long
        return [
            frame.replace(ESCAPED_END, END).replace(ESCAPED_ESCAPE, ESCAPE)
            for frame in frames
            if 0 < len(frame) <= MAX_FRAME_BYTES
            and frame.count(ESCAPE) == frame.count(ESCAPED_END) + frame.count(ESCAPED_ESCAPE)
        ]
