"""Seeded fuzzing. Whatever the bytes, a parser gives a sane value, nothing, or a DeviceError."""

import contextlib
import math
import random
import struct

import pytest

from drivers.buses import slip, sysfs
from drivers.devices import hmr2300, imtq, nanossoc, nsp_wheel, sagitta
from drivers.driver import DeviceError

ROUNDS = 4000
AWKWARD = b"\x00\x0d\x7f\x80\xc0\xdb\xdc\xdd\xff"


def noise(rng, length):
    return bytes(rng.choice(AWKWARD) if rng.random() < 0.4 else rng.randrange(256) for _ in range(length))


def mutations(valid):
    """Overwritten, grown, cut and wholly random variants of a valid message."""
    rng = random.Random(1)
    for _ in range(ROUNDS):
        data = bytearray(valid if rng.random() < 0.9 else noise(rng, rng.randrange(100)))
        for _ in range(rng.randrange(1, 4)):
            at, length = rng.randrange(len(data) + 1), rng.randrange(1, 5)
            data[at : at + length] = noise(rng, length if rng.random() < 0.8 else rng.randrange(5))
        yield bytes(data)


def accepted(parse, messages):
    """The values that got through. Both outcomes must occur, or the fuzzing has reached nothing."""
    values, refused = [], 0
    for message in messages:
        try:
            values.append(parse(message))
        except DeviceError:
            refused += 1
    values = [value for value in values if value is not None]
    assert len(values) > 20 and refused > 20
    return values


def flipped_bits(message):
    number = int.from_bytes(message)
    return ((number ^ (1 << bit)).to_bytes(len(message)) for bit in range(8 * len(message)))


def test_slip_finds_the_next_frame_after_any_noise_in_any_pieces():
    rng, decoder = random.Random(2), slip.Decoder()
    for _ in range(ROUNDS):
        message = noise(rng, rng.randrange(1, 20))
        stream = noise(rng, rng.randrange(20)) + slip.encode(message)
        cut = rng.randrange(len(stream))
        assert (decoder.feed(stream[:cut]) + decoder.feed(stream[cut:]))[-1] == message


def test_slip_drops_bad_escapes_and_endless_frames():
    decoder = slip.Decoder()
    assert decoder.feed(b"\xc0a\xdbb\xc0a\xdb\xc0") == []
    assert not any(decoder.feed(b"x" * 1000) for _ in range(100))
    assert decoder.feed(slip.encode(b"next")) == [b"next"]


def test_hmr2300():
    for field_T in accepted(hmr2300.parse_sample, mutations(bytes.fromhex("0BB8FA240D0D0D"))):
        assert max(map(abs, field_T)) <= 2e-4


def test_nanossoc():
    body = b"\x0e" + struct.pack("<3fB", 10, -20, 100, 0)
    sealed = (each + bytes([sum(each) % 256]) for each in mutations(body))
    for sun in accepted(lambda reply: nanossoc.parse_reply(reply, (80, 120)), sealed):
        assert math.hypot(*sun) == pytest.approx(1) and sun[2] > 0.37
    for damaged in flipped_bits(body + bytes([sum(body) % 256])):
        with pytest.raises(DeviceError):
            nanossoc.parse_reply(damaged, (80, 120))


@pytest.mark.parametrize(("code", "layout"), [(0x43, imtq.FIELD), (0x44, imtq.CURRENTS), (0x06, imtq.HEADER)])
def test_imtq(code, layout):
    valid = bytes([code, 0x80]).ljust(layout.size, b"\x01")
    replies = [*mutations(valid), *(valid[:1] + bytes([status]) + valid[2:] for status in range(256))]
    for axes in accepted(lambda reply: imtq.parse_axes(reply, code, layout), replies):
        assert len(axes) == (0 if layout is imtq.HEADER else 3)
        assert all(value is None or math.isfinite(value) for value in axes)


def test_nsp():
    def parse(message):
        reply = nsp_wheel.parse_reply(message, 0x20, 0x11, nsp_wheel.READ_FILE)
        return reply and nsp_wheel.parse_speed(reply.data)

    body = bytes.fromhex("1120A7150000C842")
    valid = body + nsp_wheel.crc(body)
    assert all(map(math.isfinite, accepted(parse, (each + nsp_wheel.crc(each) for each in mutations(body)))))
    for damaged in {*mutations(valid), *flipped_bits(valid)} - {valid}:
        # Zeros after a message leave this CRC intact; it is the length that gives those away.
        with contextlib.suppress(DeviceError):
            assert parse(damaged) is None


def test_sagitta():
    def parse(message):
        reply = sagitta.match_reply(message, 0x21, sagitta.GET_TELEMETRY, sagitta.SOLUTION)
        return reply and sagitta.parse_solution(reply)

    body = struct.pack("<4B4xQ4f45xB5x", 0x21, 0x82, 0x18, 0, 17 * 10**14, 0.5, 0.5, -0.5, 0.5, 1)
    valid = body + sagitta.checksum(body)
    for reading in accepted(parse, (each + sagitta.checksum(each) for each in mutations(body))):
        assert math.isfinite(reading.utc_s)
        assert reading.quaternion is None or math.hypot(*reading.quaternion) == pytest.approx(1)
    assert all(parse(each) is None for each in (*mutations(valid), *flipped_bits(valid)) if each != valid)


def test_sysfs_numbers(tmp_path):
    path = tmp_path / "in_anglvel_z_raw"
    path.touch()
    rng = random.Random(3)
    pieces = [b"8412096", b"-", b".", b"e999", b"nan", b"inf", b"\n", b"\xff", b"\0", b"0"]

    def parse(content):
        with path.open("r+b") as file:
            file.write(content.ljust(32))
        return sysfs.read_number(str(path))

    contents = (b"".join(rng.choices(pieces, k=rng.randrange(4))) for _ in range(1000))
    assert all(map(math.isfinite, accepted(parse, contents)))
