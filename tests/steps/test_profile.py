import builders
import numpy as np
import pytest
import reference
from builders import NAN
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk

WIND = np.arange(0.5, 360)
PAIR = builders.mast([[8] * 360, [7.5] * 360], [50, 50], [45, 135], WIND)


def test_an_uncorrected_cup_in_its_wake_gets_no_weight():
    published = reference.blend(8, 7.5, WIND, 45, 135)
    guarded = np.select([abs(WIND - 225) < 30, abs(WIND - 315) < 30], [7.5, 8], published)
    assert_allclose(wk.to_profile(PAIR)["wind_speed"][0], guarded)
    assert_allclose(wk.to_profile(PAIR, wake_half_width=0)["wind_speed"][0], published)


def test_corrected_cups_are_blended_as_published():
    corrected = wk.correct_shadow(PAIR, wk.Tower(0.3, 0.6), sensor_distance=3)
    expected = reference.blend(*corrected["wind_speed"].values, WIND, 45, 135)
    assert_allclose(wk.to_profile(corrected)["wind_speed"][0], expected)


def test_the_guard_holds_for_a_wake_across_north():
    mast = builders.mast([[8, 8], [6, 6]], [50, 50], [170, 250], [335, 15])
    assert_array_equal(wk.to_profile(mast)["wind_speed"], [[6, 6]])


def test_stand_ins_waked_cups_and_plain_means_are_counted():
    mast = builders.mast(
        [[8, 8, 8, NAN], [NAN, NAN, 6, NAN]], [50, 50], [90, 270], [90, 270, NAN, 0]
    )
    profile = wk.to_profile(mast)
    assert_array_equal(profile["wind_speed"], [[8, 8, 7, NAN]])
    assert [profile[f"{name}_count"] for name in ("stand_in", "waked", "unweighted")] == [2, 1, 1]


def test_flagged_readings_are_left_out():
    mast = builders.mast([[99, 99, 8], [6, NAN, 6]], [50, 50], [90, 270], [90, 400, 90])
    profile = wk.to_profile(wk.check_quality(mast))
    assert_array_equal(profile["wind_speed"], [[6, NAN, 8]])
    assert_array_equal(profile["wind_from_direction"], [[90, NAN, 90]])


def test_levels_ascend_and_cups_a_few_centimetres_apart_share_one():
    profile = wk.to_profile(builders.mast([[9], [5], [7], [10]], [60.1, 10, 59.9, 62]))
    assert_array_equal(profile["height"], [10, 60, 62])
    assert_array_equal(profile["wind_speed"], [[5], [8], [10]])


def test_a_replaced_cup_continues_its_boom():
    mast = builders.mast([[8, NAN], [NAN, 9], [6, 6]], [50] * 3, [360, 0, 180], [90, 90])
    assert_allclose(wk.to_profile(mast)["wind_speed"], [[7, 7.5]])


@pytest.mark.parametrize("dead", [NAN, 0.0])
def test_a_dead_cup_gets_a_warning_and_the_work_goes_on(dead):
    live = np.linspace(5, 9, 10)
    with pytest.warns(wk.WindkernWarning, match="cup1 is dead"):
        profile = wk.to_profile(builders.mast([live, [dead] * 10], [50, 50]))
    assert_array_equal(profile["wind_speed"][0], live)


def test_dead_cups_share_one_warning():
    mast = builders.mast([np.linspace(5, 9, 10), [NAN] * 10, [0] * 10], [50] * 3)
    with pytest.warns(wk.WindkernWarning, match="cup1 is dead, and likewise cup2") as caught:
        wk.to_profile(mast)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("heights", "levels"),
    [([60, 59.2], [59.6]), ([120, 121], [120.5])]
    + [(apart, apart) for apart in ([96, 97.5], [99, 100], [63.1, 64.1], [2, 2.5])],
)
def test_cups_surveyed_a_little_apart_are_one_level(heights, levels):
    assert_allclose(wk.to_profile(builders.mast([[7], [7]], heights))["height"], levels)


def test_codes_in_an_unchecked_mast_do_not_pass_as_wind():
    with pytest.warns(wk.WindkernWarning, match="1 values of wind_speed are impossible"):
        profile = wk.to_profile(builders.mast([[-999, 5], [7, 7]], [50, 50]))
    assert_array_equal(profile["wind_speed"], [[7, 6]])


def test_each_level_takes_the_nearest_vane_and_thermometer_unfilled():
    mast = builders.mast([[5, 5], [6, 6]], [40, 80], None, [[10, NAN], [20, 25]], [38, 78])
    mast["air_temperature"] = "time", [280.0, 281.0]
    profile = wk.to_profile(mast)
    assert_array_equal(profile["wind_from_direction"], [[10, NAN], [20, 25]])
    assert_array_equal(profile["vane_height"], [38, 78])
    assert_array_equal(profile["air_temperature"], [[280, 281]] * 2)


def test_cups_that_disagree_grossly_get_a_warning():
    mast = builders.mast([[8] * 200, [8 * 3.6] * 200], [50, 50])
    with pytest.warns(wk.WindkernWarning, match="cup0 averages 8.0 m/s .* Check their units"):
        wk.to_profile(mast)


@pytest.mark.parametrize(
    ("combine", "expected"),
    [("mean", [7, 7, 7, 8]), ("upwind", [8, 6, 6, 8]), ("exclude", [7, 7, 6, NAN])],
)
def test_todays_practices(combine, expected):
    mast = builders.mast([[8] * 4, [6, 6, 6, NAN]], [50, 50], [90, 270], [10, 350, 280, 260])
    assert_array_equal(wk.to_profile(mast, combine=combine)["wind_speed"][0], expected)


def test_a_further_excluded_sector_may_span_north():
    mast = builders.mast([[8] * 3, [6] * 3], [50, 50], [90, 270], [355, 15, 90])
    profile = wk.to_profile(mast, excluded_sectors={"cup0": [(350, 20)]})
    assert_array_equal(profile["wind_speed"], [[6, 6, 8]])


def test_without_a_vane_no_cup_is_upwind_and_the_deviation_keeps_its_type():
    mast = builders.mast([[6.0], [8.0]], [40, 40]).assign_coords(
        boom_direction=("anemometer", [90, np.nan])
    )
    mast["wind_speed_std"] = mast["wind_speed"].astype(np.float32) / 10
    profile = wk.to_profile(mast, combine="upwind")
    assert (profile["wind_speed"].item(), profile["wind_speed_std"].dtype) == (7, np.float32)
