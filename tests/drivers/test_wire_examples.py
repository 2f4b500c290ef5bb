"""Drivers and emulators, each against frames worked out from the protocols' tables (none was captured)."""

import math
import struct

import pytest
from scipy.spatial.transform import Rotation

from drivers import TrackerReading
from drivers.buses import slip
from drivers.devices import hmr2300, iio, imtq, nanossoc, nsp_wheel, sagitta
from drivers.driver import DeviceError
from ground_sim.emulators import i2c_devices, serial_devices
from ground_sim.emulators.signals import Signals, Wire

hexed = bytes.fromhex
HMR_SAMPLE = hexed("0B B8 FA 24 0D 0D 0D")
NSP_INIT = hexed("C0 20 11 81 00 00 05 20 3C 88 C0")
NSP_READ_SPEED = hexed("C0 20 11 87 15 D3 D5 C0")
NSP_SPEED_100 = hexed("C0 11 20 A7 15 00 00 C8 42 B3 AE C0")
NSP_TORQUE = hexed("C0 20 11 88 00 12 6F 12 83 3A 92 BA C0")
IMTQ_DIPOLE = hexed("06 E8 03 0C FE 00 00 20 03")
IMTQ_FIELD = hexed("43 80 20 4E 00 00 F0 D8 FF FF 30 75 00 00 00")
SUN_REPLY = hexed("0E 00 00 20 41 00 00 A0 C1 00 00 C8 42 00 DA")
SAGITTA_BOOT = hexed("C0 21 03 01 01 9C 34 9A 61 C0")
SAGITTA_POLL = hexed("C0 21 02 18 AC 15 E1 76 C0")
SAGITTA_SET_TIME = hexed("C0 21 03 0E 00 40 1E 18 24 0A 06 00 10 A7 F4 9E C0")
HALVES = "00 00 00 3F 00 00 00 3F 00 00 00 BF 00 00 00 3F"
SAGITTA_SOLUTION = hexed(
    f"C0 21 84 18 00 01 00 00 00 00 40 1E 18 24 0A 06 00 {HALVES} 00 00 00 00 {HALVES} 00 0C 0A {HALVES}"
    " 00 00 00 00 00 00 01 05 00 00 00 05 D5 CE B4 D0 C0"
)


def unframed(frame):
    (message,) = slip.Decoder().feed(frame)
    return message


def test_hmr2300():
    assert hmr2300.encode_command(0, "P") == hexed("2A 30 30 50 0D")
    assert hmr2300.parse_sample(HMR_SAMPLE) == pytest.approx((20e-6, -10e-6, 22.273e-6), abs=1e-9)
    assert hmr2300.parse_sample(hexed("C5 68 00 00 00 00 0D"))[0] == pytest.approx(-1e-4)


def test_adis16130_scale():
    channel = iio.Channel("", -8388608, 0.000000743)
    assert channel.convert(8412096) == pytest.approx(0.0174516, abs=1e-7)
    assert math.degrees(channel.convert(14260608)) == pytest.approx(250, rel=2e-4)


@pytest.mark.parametrize(
    ("command", "data", "frame"),
    [
        (0x00, b"", hexed("C0 20 11 80 49 32 C0")),
        (nsp_wheel.INIT, struct.pack("<I", 0x20050000), NSP_INIT),
        (nsp_wheel.READ_FILE, bytes([nsp_wheel.SPEED_FILE]), NSP_READ_SPEED),
        (nsp_wheel.WRITE_FILE, nsp_wheel.encode_mode(nsp_wheel.TORQUE_MODE, 0.001), NSP_TORQUE),
        (0x08, nsp_wheel.encode_mode(0x03, -2.0), hexed("C0 20 11 88 00 03 00 00 00 DB DC D7 E0 C0")),
        (
            0x08,
            nsp_wheel.encode_mode(nsp_wheel.IDLE_MODE, 0),
            hexed("C0 20 11 88 00 00 00 00 00 00 17 3B C0"),
        ),
    ],
)
def test_nsp_requests(command, data, frame):
    assert slip.encode(nsp_wheel.encode_request(0x20, 0x11, command, data)) == frame


def test_nsp_reply():
    assert nsp_wheel.crc(b"123456789") == hexed("91 6F")
    reply = nsp_wheel.parse_reply(unframed(NSP_SPEED_100), 0x20, 0x11, nsp_wheel.READ_FILE)
    assert reply.acknowledged
    assert nsp_wheel.parse_speed(reply.data) == 100.0


def test_nsp_ignores_another_wheel_another_command_and_its_own_echo():
    assert nsp_wheel.parse_reply(unframed(NSP_SPEED_100), 0x21, 0x11, nsp_wheel.READ_FILE) is None
    assert nsp_wheel.parse_reply(unframed(NSP_SPEED_100), 0x20, 0x11, nsp_wheel.WRITE_FILE) is None
    assert nsp_wheel.parse_reply(unframed(NSP_READ_SPEED), 0x20, 0x11, nsp_wheel.READ_FILE) is None


def test_imtq():
    assert imtq.encode_dipole([0.1, -0.05, 0], 0.8) == IMTQ_DIPOLE
    assert imtq.encode_dipole([0.1, 0, 0], 0.0)[-2:] != b"\0\0"
    assert imtq.parse_axes(hexed("06 80"), imtq.SET_DIPOLE, imtq.HEADER) == []
    field_T = imtq.parse_axes(IMTQ_FIELD, imtq.GET_FIELD, imtq.FIELD, imtq.FIELD_UNIT_T)
    assert field_T == pytest.approx([20e-6, -10e-6, 30e-6])
    assert imtq.parse_axes(b"\x43\xa0" + IMTQ_FIELD[2:], 0x43, imtq.FIELD) == [20000, None, 30000]


@pytest.mark.parametrize("reply", ["FF FF", "06 84", "03 80"])
def test_imtq_refusals(reply):
    with pytest.raises(DeviceError):
        imtq.parse_axes(hexed(reply), imtq.SET_DIPOLE, imtq.HEADER)


def test_nanossoc():
    assert nanossoc.parse_reply(SUN_REPLY, (80, 120)) == pytest.approx(
        (0.163464, -0.33742, 0.927053), abs=1e-6
    )
    assert nanossoc.parse_reply(SUN_REPLY, (101, 120)) is None
    for error in (10, 0x13):
        assert nanossoc.parse_reply(SUN_REPLY[:13] + bytes([error, 0xDA + error]), (80, 120)) is None
    with pytest.raises(DeviceError):
        nanossoc.parse_reply(bytes(15), (80, 120))


def test_sagitta_requests():
    def framed(*request):
        return slip.encode(sagitta.encode_request(0x21, *request))

    assert sagitta.checksum(b"123456789") == struct.pack("<I", 0xA3568869)
    assert framed(sagitta.ACTION, sagitta.BOOT, b"\x01") == SAGITTA_BOOT
    assert framed(sagitta.GET_TELEMETRY, sagitta.SOLUTION) == SAGITTA_POLL
    assert framed(sagitta.ACTION, sagitta.SET_TIME, struct.pack("<Q", 17 * 10**14)) == SAGITTA_SET_TIME
    subscribe = hexed("C0 21 00 12 18" + " 00" * 15 + " C9 68 6A 8F C0")
    assert framed(sagitta.SET_PARAMETER, 0x12, b"\x18" + bytes(15)) == subscribe


def test_sagitta_solution():
    message = sagitta.match_reply(unframed(SAGITTA_SOLUTION), 0x21, sagitta.GET_TELEMETRY, sagitta.SOLUTION)
    assert sagitta.parse_solution(message) == TrackerReading(1.7e9, (0.5, 0.5, -0.5, 0.5))
    assert sagitta.parse_solution(message, conjugate=True).quaternion == (0.5, -0.5, 0.5, -0.5)
    assert sagitta.parse_solution(message[:77] + b"\0" + message[78:]) == TrackerReading(1.7e9, None)


def test_sagitta_quaternion_turns_the_boresight_into_the_inertial_frame():
    # The third row of the inertial-to-sensor direction cosine matrix is the boresight.
    w, x, y, z = 0.5, 0.5, -0.5, 0.5
    boresight = [2 * (x * z + w * y), 2 * (y * z - w * x), w * w - x * x - y * y + z * z]
    quaternion = sagitta.parse_solution(unframed(SAGITTA_SOLUTION)).quaternion
    assert Rotation.from_quat(quaternion, scalar_first=True).apply([0, 0, 1]) == pytest.approx(boresight)


def test_the_serial_emulators_speak_the_same_frames():
    fix = TrackerReading(5.0, (0.5, 0.5, -0.5, 0.5))
    signals = Signals(utc_s=5.0, readings={"mag": (20e-6, -10e-6, 22.273e-6), "wheel": 100.0, "tracker": fix})
    magnetometer = serial_devices.Hmr2300(signals, "mag")
    assert len(magnetometer.hear(b"*00P\r")) == 28
    assert magnetometer.hear(b"*00B\r*00WE\r*00B\r*00P\r") == b"WE OFF\rOK\rBINARY ON\r" + HMR_SAMPLE

    wheel = serial_devices.NspWheel(signals, "wheel", 0x20, Wire(True))
    assert wheel.hear(NSP_READ_SPEED) != NSP_SPEED_100
    wheel.hear(NSP_INIT + NSP_TORQUE)
    assert wheel.hear(NSP_READ_SPEED) == NSP_SPEED_100
    assert wheel.torque_N_m == pytest.approx(0.001)

    tracker = serial_devices.Sagitta(signals, "tracker", 0x21, Wire(True))
    assert tracker.hear(SAGITTA_POLL) == b""
    tracker.hear(SAGITTA_BOOT + SAGITTA_SET_TIME)
    solution, example = unframed(tracker.hear(SAGITTA_POLL)), unframed(SAGITTA_SOLUTION)
    assert (len(solution), solution[8:32], solution[77]) == (87, example[8:32], 1)


def test_the_i2c_emulators_speak_the_same_frames():
    sun = (math.tan(math.radians(10)), math.tan(math.radians(-20)), 1)
    signals = Signals(readings={"sun": sun, "mag": (20e-6, -10e-6, 30e-6)})
    sensor = i2c_devices.NanoSsoc(signals, "sun")
    sensor.write(b"\x04")
    assert sensor.read(15) == SUN_REPLY

    board = i2c_devices.Imtq(signals, "xyz", "mag")
    board.write(b"\x04")
    board.write(b"\x43")
    assert board.read(15) == IMTQ_FIELD
    board.write(IMTQ_DIPOLE)
    assert board.read(2) == hexed("06 80")
    assert board.dipoles_A_m2() == {"x": 0.1, "y": -0.05, "z": 0}
