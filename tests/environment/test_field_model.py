from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from flight.environment import field_gcrs_T, fields_earth_fixed_T, fields_gcrs_T, gcrs_from_earth_fixed
from flight.environment.field import field_and_gradient_gcrs

NOAA_GRID = Path(__file__).resolve().parents[3] / "shared" / "data" / "igrf_noaa_2010_grid.csv"


def utc_s(year, month=1, day=1):
    return datetime(year, month, day, tzinfo=UTC).timestamp()


def north_east_up(latitude, longitude):
    up = np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), 0 * longitude])
    return np.cross(up, east), east, up


@pytest.mark.parametrize("date", [(1900, 1, 1), (1967, 8, 9), (2019, 7, 8), (2026, 3, 4), (2030, 1, 1)])
def test_agrees_with_ppigrf_at_orbital_height(date):
    import ppigrf

    random = np.random.default_rng(1)
    latitude, longitude = np.arcsin(random.uniform(-1, 1, 200)), random.uniform(-np.pi, np.pi, 200)
    radius_km = random.uniform(6600, 8400, 200)
    north, east, up = north_east_up(latitude, longitude)
    radial, south, eastward = ppigrf.igrf_gc(
        radius_km, 90 - np.degrees(latitude), np.degrees(longitude), datetime(*date)
    )
    expected_nT = radial.T * up - south.T * north + eastward.T * east

    ours_T = fields_earth_fixed_T(np.full(200, utc_s(*date)), up * radius_km[:, None] * 1e3)

    assert np.abs(ours_T * 1e9 - expected_nT).max() < 0.001


@pytest.mark.skipif(
    not NOAA_GRID.exists(), reason="the NOAA grid is third-party data, kept outside the project"
)
def test_agrees_with_the_noaa_calculator():
    import erfa

    grid = np.loadtxt(NOAA_GRID, delimiter=",", skiprows=1)
    latitude, longitude = np.radians(grid[:, 1]), np.radians(grid[:, 2])
    north, east, up = north_east_up(latitude, longitude)
    positions_m = erfa.gd2gc(erfa.WGS84, longitude, latitude, grid[:, 3] * 1e3)

    ours_nT = fields_earth_fixed_T(np.full(len(grid), utc_s(2010)), positions_m) * 1e9

    components_nT = np.column_stack([(ours_nT * axis).sum(axis=1) for axis in (north, east, -up)])
    assert np.abs(components_nT - grid[:, 4:]).max() < 0.2


@pytest.mark.parametrize("hemisphere", [1, -1])
def test_a_pole_is_continuous_with_its_surroundings(hemisphere):
    around = north_east_up(np.full(8, np.radians(89.999 * hemisphere)), np.arange(8) * np.pi / 4)[2]
    positions_m = np.vstack([[0, 0, hemisphere], around]) * 6.9e6

    pole_nT, *around_nT = fields_earth_fixed_T(np.full(9, utc_s(2026)), positions_m) * 1e9

    assert np.abs(around_nT - pole_nT).max() < 2
    assert np.mean(around_nT, axis=0) == pytest.approx(pole_nT, abs=0.001)


def test_the_inertial_field_is_the_earth_fixed_one_turned():
    now_s, position_m = utc_s(2026, 3, 4) + 12345.6, np.array([4e6, -5e6, 2.5e6])
    turn = gcrs_from_earth_fixed(now_s)
    expected_T = turn @ fields_earth_fixed_T([now_s], [turn.T @ position_m])[0]

    assert field_gcrs_T(now_s, position_m) == pytest.approx(expected_T, abs=1e-15)
    assert tuple(fields_gcrs_T([now_s], [position_m])[0]) == field_gcrs_T(now_s, position_m)


def test_the_gradient_matches_central_differences():
    now_s, position_m = utc_s(2026), np.array([4e6, -5e6, 2.5e6])
    times_s, steps_m = np.full(3, now_s), 100 * np.eye(3)
    expected = (
        fields_gcrs_T(times_s, position_m + steps_m) - fields_gcrs_T(times_s, position_m - steps_m)
    ) / 200

    result = np.reshape(list(field_and_gradient_gcrs(now_s, position_m)), (4, 3))

    assert tuple(result[0]) == field_gcrs_T(now_s, position_m)
    assert np.abs(result[1:] - expected).max() < 1e-4 * np.abs(expected).max()


def test_the_trend_runs_on_for_ten_years_and_then_stops():
    years = [1700, 1900, 2025, 2030, 2035, 2041, 2500]
    fields_nT = fields_earth_fixed_T([utc_s(year) for year in years], [[7e6, 0, 0]] * len(years)) * 1e9
    at = dict(zip(years, fields_nT, strict=True))

    assert at[2035] - at[2030] == pytest.approx(at[2030] - at[2025], abs=0.5)
    assert np.array_equal(at[2500], at[2041])
    assert np.array_equal(at[1700], at[1900])


@pytest.mark.parametrize("time_s", [0.0, -1e308, 1e308, 1e18])
def test_any_finite_time_gives_a_plausible_field(time_s):
    assert 15e-6 < np.linalg.norm(field_gcrs_T(time_s, (7e6, 0, 0))) < 60e-6


def test_arrays_of_any_layout_work_and_wrong_shapes_are_refused():
    times_s, positions_m = np.arange(8)[::2], np.asfortranarray(np.full((4, 3), 4_000_000))

    assert tuple(fields_gcrs_T(times_s, positions_m)[3]) == field_gcrs_T(6, (4e6, 4e6, 4e6))
    assert fields_gcrs_T([], np.empty((0, 3))).shape == (0, 3)
    with pytest.raises(ValueError, match=r"shape \(4, 3\)"):
        fields_gcrs_T(times_s, positions_m[:3])
    with pytest.raises(ValueError, match=r"shape \(n,\)"):
        fields_gcrs_T(positions_m, positions_m)
