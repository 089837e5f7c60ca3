"""A vane is turned by a known angle on a known day, on masts whose wakes windkern did not cast."""

import warnings

import numpy as np
import pytest
from builders import NAN
from numpy.testing import assert_allclose
from steps.test_fit_shadow import apart, bias, box, cast, published, two_humps

import windkern as wk

DAY = 144
BOOMS = (0, 120, 240)


def turned(mast, vane, degrees, first, last=None):
    """The vane reads so many degrees more from day ``first`` up to day ``last``."""
    mast, days = mast.copy(deep=True), slice(first * DAY, last and last * DAY)
    direction = mast["wind_from_direction"].values
    direction[vane, days] = (direction[vane, days] + degrees) % 360
    return mast


def fit_and_codes(mast):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = wk.fit_shadow(mast)
    return fit, [warning.message.code for warning in caught]


def days_of_change(mast, fit):
    return (fit["epoch"].values[1:] - mast["time"].values[0]) / np.timedelta64(1, "D")


def steps(turn):
    return np.diff(turn.values, axis=-1)


def factors(mast, fit, **options):
    return wk.correct_shadow(mast, fit, **options)["shadow_factor"].values


@pytest.mark.parametrize(
    ("heights", "degrees", "day"),
    [((40, 60), 3, 150), ((40, 60), 180, 120), ((60,), -6, 60), ((60,), 45, 180)],
)
def test_a_turn_is_one_change_with_one_warning(heights, degrees, day):
    mast = turned(cast(published, BOOMS, heights=heights, seed=1), -1, degrees, day)
    fit, codes = fit_and_codes(mast)
    assert codes == ["vane_turned"]
    assert_allclose(days_of_change(mast, fit), [day], atol=2)
    assert (apart(steps(fit["boom_turn"][-3:]), degrees) < 0.5).all()
    assert np.ptp(fit["boom_turn"].values[-3:], axis=0).max() == 0
    assert not fit["boom_turn"][:-3].any()
    assert (np.abs(bias(mast, fit)) < 0.003).all()


def test_the_warning_names_the_vane_the_angle_and_the_day():
    mast = turned(cast(published, BOOMS, heights=(40, 60), seed=1), 0, -20, 31 + 28 + 31)
    with pytest.warns(wk.WindkernWarning, match="vane_40m turned by -20° about 2021-04-01"):
        wk.fit_shadow(mast)


def test_a_vane_that_slips_and_is_mended_is_followed_both_ways():
    mast = turned(cast(box, (90, 200), heights=(40, 60), seed=2), 1, 12, 150, 200)
    fit, codes = fit_and_codes(mast)
    assert codes == ["vane_turned"] * 2
    assert_allclose(days_of_change(mast, fit), [150, 200], atol=1)
    assert_allclose(steps(fit["vane_turn"]), [[0, 0], [12, -12]], atol=1)


def test_another_vane_convicts_it_when_only_one_wake_is_seen():
    mast = cast(two_humps, (45, 225), heights=(40, 60))
    in_wake = apart(mast["true_wind_from_direction"][1], 45) < 50
    mast["wind_speed"].values[:, in_wake & (np.arange(in_wake.size) < 100 * DAY)] = NAN
    fit, codes = fit_and_codes(turned(mast, 1, 10, 100))
    assert codes == ["vane_turned"]
    assert_allclose(steps(fit["boom_turn"][2:]), 10, atol=1)


def test_levels_that_share_a_vane_share_its_warning():
    mast = cast(published, BOOMS, heights=(40, 60), seed=1).isel(vane=[1])
    fit, codes = fit_and_codes(turned(mast, 0, 15, 200))
    assert codes == ["vane_turned"]
    assert_allclose(steps(fit["boom_turn"]), 15, atol=0.5)


@pytest.mark.parametrize("cups", [slice(None), slice(3, None), slice(2, None)])
def test_vanes_that_turn_together_are_all_named(cups):
    mast = cast(published, BOOMS, heights=(40, 60), seed=1).isel(anemometer=cups)
    mast = turned(mast, slice(None), 15, 200)
    fit, codes = fit_and_codes(mast)
    assert codes == ["vane_turned"] * 2
    assert_allclose(steps(fit["vane_turn"]).sum(axis=1), 15, atol=0.5)
    assert (np.abs(bias(mast, fit)) < 0.003).all()


@pytest.mark.parametrize("failed", [0, 1])
def test_a_stand_in_serves_as_well_on_both_sides_of_a_turn(failed, tmp_path):
    sound = cast(published, BOOMS, heights=(40, 60), seed=1)
    sound["wind_from_direction"].values[failed, np.arange(365 * DAY) // DAY % 5 == 0] = NAN
    mast = turned(sound, 1, 30, 200)
    wk.write(fit_and_codes(mast)[0], tmp_path / "fit.nc")
    fit, sound_fit = wk.read(tmp_path / "fit.nc"), wk.fit_shadow(sound)
    assert "vane_turn" not in sound_fit
    # With the turn left in, a fifth of the wakes would be missed, which makes this over 0.001.
    assert np.abs(factors(mast, fit) - factors(sound, sound_fit)).mean() < 0.0003
    assert_allclose(factors(mast.chunk(time=20_000), fit), factors(mast, fit), atol=1e-6)


@pytest.mark.parametrize("heights", [(60,), (40, 60)])
def test_a_boom_that_turns_is_not_laid_on_the_vane(heights):
    mast = cast(published, BOOMS, heights=heights, seed=1)
    moved = cast(published, (10, 120, 240), heights=heights, seed=1)
    mast["wind_speed"][0, 200 * DAY :] = moved["wind_speed"].values[0, 200 * DAY :]
    fit, codes = fit_and_codes(mast)
    assert codes == ["wake_moved"]
    assert_allclose(steps(fit["boom_turn"][:3]), [[10], [0], [0]], atol=0.5)


def test_a_boom_and_a_vane_that_turn_on_different_days_are_told_apart():
    mast, moved = (cast(published, (boom, 120, 240), seed=1) for boom in (0, 12))
    mast["wind_speed"][0, 250 * DAY :] = moved["wind_speed"].values[0, 250 * DAY :]
    fit, codes = fit_and_codes(turned(mast, 0, -8, 120))
    assert codes == ["vane_turned", "wake_moved"]
    assert_allclose(steps(fit["boom_turn"]), [[-8, 12], [-8, 0], [-8, 0]], atol=1)


@pytest.mark.parametrize("seed", range(3, 6))
def test_no_turn_is_invented_from_a_veer_that_changes_with_the_season(seed):
    mast = cast(two_humps, (45, 225), heights=(40, 60), seed=seed).isel(anemometer=[2, 3])
    assert fit_and_codes(turned(mast, 0, 6, 90, 210))[1] == []
