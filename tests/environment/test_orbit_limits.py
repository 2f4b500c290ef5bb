import pickle

import numpy as np
import pytest
from sgp4.api import Satrec

from flight.environment import Orbit
from tests.support.orbits import BASE_TLE, DAY_S, DECAYING_TLE, START_UTC_S


def test_epoch_and_mean_motion_are_in_si():
    orbit = Orbit(*BASE_TLE)

    assert orbit.epoch_utc_s == pytest.approx(START_UTC_S, abs=0.001)
    assert orbit.mean_motion_rad_s == pytest.approx(15.21937835 * 2 * np.pi / DAY_S)


def test_one_state_equals_its_row_of_many():
    orbit, times_s = Orbit(*BASE_TLE), START_UTC_S + np.array([-5e5, 0, 1234.5, 2e7])

    for utc_s, *row in zip(times_s, *orbit.states(times_s), strict=True):
        assert np.abs(np.subtract(orbit.state(utc_s), row)).max() < 0.001


@pytest.mark.parametrize("age_s", [367 * DAY_S, -367 * DAY_S, -START_UTC_S, 1e308, -1e308, np.inf, np.nan])
def test_far_from_the_epoch_the_orbit_is_unknown(age_s):
    orbit = Orbit(*BASE_TLE)

    positions_m, velocities_m_s = orbit.states([START_UTC_S, START_UTC_S + age_s])

    assert orbit.state(START_UTC_S + age_s) is None
    assert np.isfinite([positions_m[0], velocities_m_s[0]]).all()
    assert np.isnan([positions_m[1], velocities_m_s[1]]).all()


def test_a_decayed_orbit_stays_unknown_although_sgp4_brings_it_back():
    orbit, library = Orbit(*DECAYING_TLE), Satrec.twoline2rv(*DECAYING_TLE)
    ages_s = np.arange(0, 100 * DAY_S, 600)

    known = np.isfinite(orbit.states(START_UTC_S + ages_s)[0][:, 0])

    answers = {age_s: library.sgp4_tsince(age_s / 60) for age_s in ages_s[ages_s > 10 * DAY_S]}
    revived = [
        age for age, (error, km, _) in answers.items() if not error and 6500 < np.linalg.norm(km) < 7000
    ]
    assert revived
    assert all(orbit.state(START_UTC_S + age_s) is None for age_s in revived)
    assert known[ages_s < DAY_S].all()
    assert not known[ages_s > 10 * DAY_S].any()


def test_elements_inside_the_earth_are_refused():
    with pytest.raises(ValueError, match="SGP4 refuses"):
        Orbit(BASE_TLE[0], BASE_TLE[1].replace("15.21937835", "19.21937835"))


def test_an_orbit_can_be_sent_to_another_process():
    orbit = Orbit(*BASE_TLE)

    assert pickle.loads(pickle.dumps(orbit)).state(START_UTC_S) == orbit.state(START_UTC_S)
