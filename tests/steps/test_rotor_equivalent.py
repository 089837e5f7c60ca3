import builders
import numpy as np
import pytest
from builders import NAN
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import windkern as wk

HEIGHTS = np.array([60.0, 70, 100, 130, 140])


def by_strips(speeds, heights=HEIGHTS, hub=100, radius=40):
    """Thin strips of the disk, each with the speed of the nearest live level."""
    speeds = np.asarray(speeds, float)
    live, z = ~np.isnan(speeds), np.linspace(-radius, radius, 200_001)
    nearest = np.abs(hub + z[:, None] - np.asarray(heights)[live]).argmin(axis=1)
    return np.cbrt(np.average(speeds[live][nearest] ** 3, weights=np.sqrt(radius**2 - z**2)))


def one_record(speeds, directions=None):
    profile = builders.profile(np.c_[speeds], HEIGHTS)
    if directions is not None:
        profile["wind_from_direction"] = ("height", "time"), np.c_[directions]
    return profile


@given(st.lists(st.floats(2, 30), min_size=5, max_size=5))
def test_it_is_the_cube_mean_over_the_disk(speeds):
    found = wk.rotor_equivalent_speed(one_record(speeds), 100, 80).item()
    assert found == pytest.approx(by_strips(speeds), rel=1e-3)
    assert min(speeds) - 1e-9 <= found <= max(speeds) + 1e-9


@given(st.floats(0, 360))
def test_supplied_veer_enters_wherever_north_lies(turn):
    speeds, veer = np.array([6.0, 7, 8, 9, 10]), np.array([-30, -20, 0, 10, 25])
    profile = one_record(speeds, (veer + turn) % 360)
    found = [wk.rotor_equivalent_speed(profile, 100, 80, veer=v).item() for v in (True, False)]
    expected = by_strips(speeds * np.cos(np.radians(veer))), by_strips(speeds)
    assert_allclose(found, expected, rtol=1e-5)


def test_directions_are_interpolated_between_the_live_vanes_own_heights():
    directions = [[350, 350, NAN], [NAN, NAN, NAN], [30, NAN, NAN]]
    mast = builders.mast([[8] * 3] * 5, HEIGHTS, None, directions, [58, 100, 138])
    with pytest.warns(wk.WindkernWarning, match="dead"):
        found = wk.rotor_equivalent_speed(wk.to_profile(mast), 100, 80)
    veer = np.interp(HEIGHTS, [58, 138], [0, 40]) - 21
    assert_allclose(found, [by_strips(8 * np.cos(np.radians(veer))), 8, 8], rtol=1e-5)
    assert found.attrs["no_veer_count"] == 2


def test_a_missing_level_is_never_zero_wind():
    records = np.array(
        [[6, 7, 8, 9, 10], [NAN, 7, 8, 9, NAN], [6, 7, NAN, 9, 10], [6, 7, 8, NAN, NAN]]
    )
    records = np.tile(records, (500, 1))
    profile = builders.profile(records.T, HEIGHTS).astype(np.float32).transpose("time", "height")
    with pytest.warns(wk.WindkernWarning, match="500 of 2,000 records have no rotor speed"):
        found = wk.rotor_equivalent_speed(profile, 100, 80)
    assert found.dtype == np.float32
    assert_allclose(found, [*map(by_strips, records[:3]), NAN] * 500, rtol=1e-5)
    assert (found.attrs["redistributed_count"], found.attrs["uncovered_count"]) == (1000, 500)


@pytest.mark.parametrize("heights", [[70, 130], [80, 100, 130], [70, 100, 120], [69, 100, 131]])
def test_three_levels_must_cover_the_rotor(heights):
    with pytest.raises(wk.InsufficientDataError, match="do not cover the rotor from 70 to 130 m"):
        wk.rotor_equivalent_speed(builders.profile([[8]] * len(heights), heights), 100, 60)


def test_a_turned_vane_is_not_taken_for_veer_in_silence():
    directions = np.repeat([[0], [0], [0], [0], [90]], 144, axis=1)
    profile = builders.profile(np.full((5, 144), 8), HEIGHTS)
    profile["wind_from_direction"] = ("height", "time"), directions
    with pytest.warns(wk.WindkernWarning, match="at 140 m is on average over 25°"):
        wk.rotor_equivalent_speed(profile, 100, 80)


def test_swapped_arguments_are_refused():
    with pytest.raises(wk.ArgumentError, match="into the ground"):
        wk.rotor_equivalent_speed(one_record([8] * 5), 40, 100)


def test_it_extrapolates_on_request_and_says_so():
    heights, fine = np.array([40.0, 80]), np.linspace(60, 140, 41)
    profile = builders.profile(np.c_[heights**0.3], heights)
    with pytest.warns(wk.WindkernWarning, match="1 of 1 records is extrapolated"):
        found = wk.rotor_equivalent_speed(profile, 100, 80, extrapolate=True)
    assert found.item() == pytest.approx(by_strips(fine**0.3, fine), rel=2e-4)
    assert found.attrs["extrapolated_count"] == 1


def test_annual_energy_takes_it_with_its_clock(year):
    rotor = wk.rotor_equivalent_speed(wk.to_profile(year.assign_attrs(utc_offset_hours=9)), 60, 50)
    energy = wk.annual_energy(rotor, wk.power_curve("V80"))
    assert energy.attrs["utc_offset_hours"] == 9
    assert energy["mean_speed"] == pytest.approx(float(rotor.mean()), rel=5e-3)


@pytest.mark.parametrize(
    ("dataset", "veer", "delta", "mean"),
    [
        (1, False, 0.005083, 7.851021),
        (1, True, 0.004019, 7.844181),
        (2, False, -0.002431, 10.239915),
    ],
)
def test_the_power_curve_working_groups_benchmark(field_data, dataset, veer, delta, mean):
    mast = wk.read(field_data / f"pcwg/Dataset {dataset}.dat")
    curve = wk.power_curve(field_data / "pcwg/PowerCurve.xml")
    lidar = wk.to_profile(mast.isel(anemometer=mast["anemometer"].str.startswith("Li").values))
    cup = mast["wind_speed"].values[mast["anemometer_height"] == 96][0]
    rotor = wk.rotor_equivalent_speed(lidar, 96, 90, veer=veer).values
    ratio = rotor / wk.extrapolate(lidar, 96)["wind_speed"].values[0]
    assert curve(cup * ratio).sum() / curve(cup).sum() - 1 == pytest.approx(delta, abs=1e-4)
    assert rotor.mean() == pytest.approx(mean, abs=1e-4)
