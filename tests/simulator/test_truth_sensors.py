import math

import numpy as np
import pytest
from msgspec.structs import replace

from drivers import ActuatorFrame
from ground_sim.kernels._native import lib
from ground_sim.scenario import Fault, Initial, Truth
from ground_sim.spacecraft import SimulatedSpacecraft
from tests.support.simulated import (
    PERFECT,
    TUMBLING,
    builtin_scenario,
    builtin_spacecraft,
    commands,
    drive,
    rotation,
    scenario,
)

CHIBIS = builtin_spacecraft("chibis-m")
STAR = builtin_spacecraft("chibis-m-star")


def history(case, until_s, actuators=None):
    spacecraft, frames, truths = SimulatedSpacecraft(case), [], []
    while spacecraft.t_s < until_s:
        spacecraft.write(actuators or ActuatorFrame(wheel_power=[True] * len(case.spacecraft.wheels)))
        frames.append(spacecraft.read())
        truths.append(spacecraft.truth)
    return frames, truths


def column(items, name):
    return np.array([getattr(item, name) for item in items])


def spans(times_s, flags):
    """The times at which `flags` changes."""
    return np.array(times_s)[1:][np.diff(np.array(flags))].tolist()


@pytest.mark.parametrize("name", ["chibis-m", "cubesat-6u"])
def test_measured_noise_equals_the_setting_in_each_sensors_own_frame(name):
    craft = builtin_spacecraft(name)
    case = scenario(craft, truth=Truth(sun_misalignment_deg=0.0), initial=TUMBLING)
    frames, truths = history(case, 4000 * craft.cycle_s)
    to_body = rotation(column(truths, "attitude")).inv()

    def rms(errors):
        return np.sqrt(np.mean(np.square(errors)))

    mag = craft.magnetometers[0]
    field = to_body.apply(column(truths, "field_gcrs_T")) @ mag.body_from_sensor + truths[0].mag_bias_T[0]
    assert rms(column(frames, "field_T")[:, 0] - field) == pytest.approx(mag.noise_nT * 1e-9, rel=0.03)

    rates = column(truths, "rate_body_rad_s") @ column(craft.gyros, "axis").T
    errors = column(frames, "gyro_rad_s") - rates - column(truths, "gyro_bias_rad_s")
    assert rms(errors) == pytest.approx(math.radians(craft.gyros[0].noise_deg_s), rel=0.03)
    assert abs(np.corrcoef(errors[:, 0], errors[:, 1])[0, 1]) < 0.06
    assert np.mean(abs(errors) > 2 * rms(errors)) == pytest.approx(0.0455, abs=0.008)
    assert rms(column(frames, "wheel_rad_s") - column(truths, "wheel_rad_s")) == pytest.approx(0.1, rel=0.03)

    misses = [
        np.linalg.norm(sensor.body_from_sensor @ reading - sun_body) / math.radians(sensor.noise_deg)
        for frame, sun_body in zip(frames, to_body.apply(column(truths, "sun_gcrs")), strict=True)
        for sensor, reading in zip(craft.sun_sensors, frame.sun, strict=True)
        if reading is not None
    ]
    assert rms(misses) == pytest.approx(math.sqrt(2), rel=0.04)  # two axes


def test_wandering_errors_have_their_size_and_correlation_time():
    case = scenario(replace(CHIBIS, cycle_s=30.0), duration_s=120_000.0)
    spacecraft, field_errors, biases = SimulatedSpacecraft(case), [], []
    for _ in range(4000):
        spacecraft.write(commands())
        field_errors.append(list(spacecraft.world.field_error_gcrs_T))
        biases.append(spacecraft.world.gyros[0].bias_rad_s)
    errors = np.array(field_errors)
    assert errors.std() == pytest.approx(50e-9, rel=0.07)
    assert np.mean(errors[10:] * errors[:-10]) / errors.var() == pytest.approx(1 / math.e, abs=0.07)
    assert np.diff(biases).std() == pytest.approx(math.radians(5e-5) * math.sqrt(30), rel=0.04)


def test_drawn_errors_have_their_size():
    runs = [SimulatedSpacecraft(scenario(seed=seed, duration_s=1.0)) for seed in range(100)]
    truths = [run.truth for run in runs]
    assert column(truths, "mag_bias_T").std() == pytest.approx(600e-9, rel=0.12)
    assert column(truths, "gyro_bias_rad_s").std() == pytest.approx(math.radians(0.025), rel=0.12)
    assert np.linalg.norm(column(truths, "residual_dipole_body_A_m2"), axis=1) == pytest.approx(0.03)
    assert np.linalg.norm(column(truths, "pressure_offset_body_m"), axis=1) == pytest.approx(0.02)
    tilts = [run.world.sun_sensors[4].body_from_sensor[k] for run in runs for k in (1, 2, 5)]
    assert np.std(tilts) == pytest.approx(math.radians(0.03), rel=0.12)


def test_a_coil_shows_in_the_magnetometer_and_fades_in_20_ms():
    quiet = replace(CHIBIS, cycle_s=0.02, magnetometers=(replace(CHIBIS.magnetometers[0], noise_nT=0.0),))
    spacecraft = SimulatedSpacecraft(
        scenario(quiet, truth=replace(PERFECT, coil_coupling_nT_per_A_m2=5000.0))
    )

    def excess_nT():
        earth = rotation(spacecraft.truth.attitude).inv().apply(spacecraft.truth.field_gcrs_T)
        return (spacecraft.read().field_T[0] - earth) * 1e9

    currents = [frame.coil_A_m2[1] for frame in drive(spacecraft, commands(coils=[0, 2.0, 0]), 40)]
    assert (np.mean(currents), np.std(currents)) == pytest.approx((2.0, 0.01), rel=0.06)
    assert excess_nT() == pytest.approx([0, 10_000, 0], abs=0.01)
    spacecraft.write(commands())
    assert excess_nT() == pytest.approx([0, 10_000 / math.e, 0], abs=0.01)


def test_a_board_without_current_sensors_reads_none():
    spacecraft = SimulatedSpacecraft(scenario(truth=Truth(coil_current_sensors=False)))
    assert drive(spacecraft, commands(coils=[1, 1, 1]), 1)[-1].coil_A_m2 == [None] * 3


def test_sensors_saturate():
    narrow = replace(CHIBIS, magnetometers=(replace(CHIBIS.magnetometers[0], range_nT=1000.0),))
    frame = SimulatedSpacecraft(scenario(narrow, initial=Initial(rate_deg_s=(400.0, -400.0, 0.0)))).read()
    assert frame.gyro_rad_s[:2] == pytest.approx([math.radians(250), -math.radians(250)])
    assert max(map(abs, frame.field_T[0])) == pytest.approx(1e-6)


def test_sun_sensors_have_a_square_view_and_see_nothing_in_the_published_shadows():
    case = scenario(replace(CHIBIS, cycle_s=2.0), truth=PERFECT, initial=TUMBLING, duration_s=17000.0)
    frames, truths = history(case, 17000)
    sunlit = column(truths, "sunlit")
    shadows_s = [3430, 5570, 9100, 11250, 14780, 16920]  # base.yaml, to 10 s
    assert spans(column(frames, "uptime_s"), sunlit) == pytest.approx(shadows_s, abs=10)
    x, y, z = rotation(column(truths, "attitude")).inv().apply(column(truths, "sun_gcrs")).T
    seen = np.array([frame.sun[4] is not None for frame in frames])
    assert (seen == (sunlit & (abs(x) <= z) & (abs(y) <= z))).all()
    assert math.degrees(math.acos(z[seen].min())) > 50  # only a corner reaches so far


def test_the_seed_fixes_everything_and_a_fault_shifts_no_other_noise():
    def frames(**changes):
        case = scenario(STAR, initial=TUMBLING, **changes)
        return drive(SimulatedSpacecraft(case), commands(trackers=[True, True]), 20)

    plain = frames()
    assert frames() == plain
    assert frames(seed=2)[-1].field_T != plain[-1].field_T
    faults = (
        Fault(at_s=1, until_s=5, device="gyro_x", kind="dead"),
        Fault(at_s=1, until_s=5, device="mag", kind="spikes"),
    )
    assert frames(faults=faults)[30:] == plain[30:]


@pytest.mark.parametrize("count", [0, 32])
def test_any_number_of_devices_works(count):
    kinds = ("magnetometers", "sun_sensors", "gyros", "coils", "wheels", "star_trackers")
    devices = {
        kind: tuple(replace(getattr(STAR, kind)[0], name=f"{kind}{i}") for i in range(count))
        for kind in kinds
    }
    spacecraft = SimulatedSpacecraft(scenario(replace(STAR, boom=None, **devices)))
    on = [True] * count
    frame = drive(spacecraft, ActuatorFrame([0.1] * count, [1e-4] * count, on, on, True), 2)[-1]
    lists = (frame.field_T, frame.sun, frame.gyro_rad_s, frame.coil_A_m2, frame.wheel_rad_s, frame.trackers)
    assert [len(readings) for readings in lists] == [count] * 6
    assert frame.wheel_rad_s == pytest.approx([5.8] * count, abs=0.5)
    assert not spacecraft.truth.boom_released


def first_fix_s(frames):
    return next((f.uptime_s for f in frames if f.trackers[0] and f.trackers[0].quaternion), None)


def with_trackers(**changes):
    return SimulatedSpacecraft(scenario(STAR, truth=PERFECT, **changes))


TRACKER_ON = commands(trackers=[True, False])


def test_a_tracker_tests_itself_searches_and_then_delivers_late():
    spacecraft = with_trackers()
    assert spacecraft.read().trackers == [None, None]
    frames = drive(spacecraft, TRACKER_ON, 140)
    assert all(frame.trackers[0] is not None and frame.trackers[1] is None for frame in frames)
    assert first_fix_s(frames) == 129.6
    ages_s = [frame.utc_s - frame.trackers[0].utc_s for frame in frames[-30:]]
    assert (min(ages_s), max(ages_s)) == pytest.approx((0.6, 3.4), abs=1e-5)
    assert drive(spacecraft, commands(), 141)[0].trackers[0] is None
    assert first_fix_s(drive(spacecraft, TRACKER_ON, 300)) == 270.6


def test_a_fix_is_the_attitude_at_its_time_stamp_with_the_set_noise():
    fast = replace(STAR.star_trackers[0], period_s=0.2, self_test_s=0.0)
    frames, truths = history(
        scenario(replace(STAR, star_trackers=(fast,)), truth=PERFECT), 400, commands(trackers=[True])
    )
    assert all(a.trackers[0].utc_s == b.utc_s for a, b in zip(frames[3:], frames, strict=False))
    measured = rotation([frame.trackers[0].quaternion for frame in frames[103:]])
    true = rotation(column(truths[100:-3], "attitude")) * measured.from_matrix(fast.body_from_sensor)
    errors_arcsec = (true.inv() * measured).as_rotvec(degrees=True) * 3600
    assert np.sqrt(np.mean(errors_arcsec**2, axis=0)) == pytest.approx([1.5, 1.5, 15], rel=0.06)


@pytest.mark.parametrize(("until_s", "back_s"), [(203, 204.6), (260, 270.6)])
def test_stars_are_found_again_at_once_only_after_a_short_loss(until_s, back_s):
    spacecraft = with_trackers(faults=(Fault(at_s=200, until_s=until_s, device="tracker_a", kind="no_fix"),))
    drive(spacecraft, TRACKER_ON, 202)
    assert first_fix_s(drive(spacecraft, TRACKER_ON, 300)) == back_s


def test_a_tracker_tracks_faster_than_it_acquires():
    spacecraft = with_trackers()

    def has_fix_at(yaw_rate_deg_s, for_s):
        rate = [0, 0.0011, math.radians(yaw_rate_deg_s)]
        lib.set_motion(spacecraft.world, spacecraft.t_s, list(spacecraft.world.attitude), rate, [0.0] * 6)
        return drive(spacecraft, TRACKER_ON, spacecraft.t_s + for_s)[-1].trackers[0].quaternion is not None

    steps = [(0.6, 150), (0.4, 15), (2.9, 9), (3.1, 9), (2.0, 15), (0.4, 15)]
    assert [has_fix_at(*step) for step in steps] == [False, True, True, False, False, True]


def blinded_spans(case, tracker, until_s):
    """With the body held on the orbital frame."""
    spacecraft = SimulatedSpacecraft(
        replace(case, spacecraft=replace(STAR, cycle_s=5.0, star_trackers=(tracker,)))
    )
    world, times_s, clear = spacecraft.world, [], []
    while spacecraft.t_s < until_s:
        lib.orbital_attitude([world.here], world.attitude)
        times_s.append(spacecraft.t_s)
        clear.append(lib.photograph_stars(world, 0, [0.0] * 4))
        spacecraft.write(commands())
    return clear[0], spans(times_s, clear)


def test_the_sun_blinds_a_tracker_at_the_published_times():
    clear, changes_s = blinded_spans(builtin_scenario("sun-blinded"), STAR.star_trackers[0], 17000)
    assert clear
    assert changes_s == pytest.approx([1160, 2430, 6840, 8110, 12520, 13790], abs=10)


@pytest.mark.parametrize(("from_nadir_deg", "clear"), [(86, False), (90, True)])
def test_the_limb_blinds_a_tracker(from_nadir_deg, clear):
    # The limb is 68 deg from the nadir at 500 km, and the exclusion adds 20.
    angle = math.radians(from_nadir_deg)
    tracker = replace(STAR.star_trackers[0], z_axis=(0.0, math.sin(angle), -math.cos(angle)))
    assert blinded_spans(scenario(), tracker, 100) == (clear, [])
