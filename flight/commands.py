"""Every command of the control software, declared once. Numbers and choice orders never change."""

from typing import NamedTuple

MODES = ("idle", "detumble", "acquire", "nadir", "sun", "inertial", "gravity")
ESTIMATORS = ("none", "triad", "kalman_day", "kalman_shadow", "star", "gyro_memory")
STRATEGIES = ("nominal", "hybrid", "pitch_wheel", "two_wheel", "yaw_wheel", "boom_only", "one_coil")


class Argument(NamedTuple):
    name: str
    kind: str  # choice, text, device, parameter, number, vector or quaternion
    description: str
    choices: tuple[str, ...] = ()
    optional: bool = False
    limits: tuple[float, float] | None = None


class Command(NamedTuple):
    number: int
    name: str
    description: str
    arguments: tuple[Argument, ...] = ()


_DEVICE = Argument("device", "device", "A name from the spacecraft file.")

COMMANDS = (
    Command(1, "set_mode", "Chooses a mode, or hands the choice back with `auto`.", (
        Argument("mode", "choice", "The mode.", ("auto", "idle", "detumble", "nadir", "sun", "inertial")),
        Argument("quaternion", "quaternion", "Body to GCRS, for `inertial` only.", optional=True),
    )),
    Command(2, "set_estimator", "Chooses an estimator, or hands the choice back with `auto`.", (
        Argument("estimator", "choice", "The estimator.", ("auto", *ESTIMATORS)),
    )),
    Command(3, "set_strategy", "Chooses a control strategy, or hands the choice back with `auto`.", (
        Argument("strategy", "choice", "The strategy.", ("auto", *STRATEGIES)),
    )),
    Command(4, "arm_boom", "Allows the boom to be released when a strategy needs it."),
    Command(5, "load_tle", "Replaces the onboard orbit.", (
        Argument("line1", "text", "First line of the TLE."),
        Argument("line2", "text", "Second line of the TLE."),
    )),
    Command(6, "set_parameter", "Changes one flight parameter.", (
        Argument("name", "parameter", "The parameter."),
        Argument("value", "number", "Its new value; for a switch or a choice, also its index."),
    )),
    Command(7, "mark_failed", "Takes a device out of use until it is marked healthy.", (_DEVICE,)),
    Command(8, "mark_healthy", "Puts a device back in use and forgets its faults.", (_DEVICE,)),
    Command(9, "disarm_boom", "Withdraws `arm_boom`."),
    Command(10, "calibrate_magnetometer", "Corrects a magnetometer: field = (reading - bias) * scale.", (
        _DEVICE,
        Argument("bias_nT", "vector", "Per sensor axis.", limits=(-1e5, 1e5)),
        Argument("scale", "vector", "Per sensor axis.", limits=(0.05, 20)),
    )),
    Command(11, "sync_clock", "Makes onboard time follow the hardware clock after a jump."),
)  # fmt: skip
