import builders
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import NAN
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import windkern as wk
from windkern import Flag


def wandering(count, level, seed=0):
    return level * np.random.default_rng(seed).uniform(0.9, 1.1, count)


def flags(*arguments, name="wind_speed", **options):
    return wk.check_quality(builders.mast(*arguments, **options))[f"{name}_flag"].values


def test_a_sound_mast_gets_no_flag(year):
    checked = wk.check_quality(year)
    assert not checked["wind_speed_flag"].any()
    assert not checked["wind_from_direction_flag"].any()
    assert checked["wind_speed"].attrs["ancillary_variables"] == "wind_speed_flag"


def test_range():
    mast = builders.mast(
        [[0, 75, 75.1, -0.1, np.inf, NAN]], [10], directions=[0, 360, 361, -1, 9, NAN]
    )
    checked = wk.check_quality(mast)
    assert_array_equal(checked["wind_speed_flag"], [[0, 0, 1, 1, 1, 0]])
    assert_array_equal(checked["wind_from_direction_flag"], [[0, 0, 1, 1, 0, 0]])
    assert_array_equal(checked["wind_speed"], mast["wind_speed"])


def test_six_equal_readings_are_stuck_and_five_are_not():
    speed = wandering(500, 8)
    speed[10:15], speed[30:37], speed[33] = 7, 7, NAN
    assert np.flatnonzero(flags([speed], [10]) == Flag.STUCK).tolist() == [30, 31, 32, 34, 35, 36]


def test_a_true_calm_is_no_fault_but_a_cup_at_rest_in_a_breeze_is():
    low, high = wandering(500, 8), wandering(500, 9, seed=1)
    low[10:30], high[10:30], low[50:70] = 0.2, 0.3, 0.2
    found = flags([low, high], [10, 40])
    assert np.flatnonzero(found[0]).tolist() == list(range(50, 70))
    assert not found[1].any()


def test_a_lone_cup_at_rest_for_days_is_dead():
    speed = wandering(900, 8)
    speed[10:100], speed[300:] = 0, 0
    assert np.flatnonzero(flags([speed], [10])).tolist() == list(range(300, 900))


def test_a_coarse_logger_is_not_taken_for_stuck(year):
    coarse = np.round(year["wind_speed"] / 0.514) * 0.514
    year["wind_speed"], year["wind_from_direction"] = coarse, year["wind_from_direction"].round(-1)
    year["wind_speed"][0, 1000:1100] = 5.14
    checked = wk.check_quality(year)
    assert checked["wind_speed_flag"][0, 1000:1100].all()
    assert (checked["wind_speed_flag"][1:] > 0).mean() < 1e-3
    assert (checked["wind_from_direction_flag"] > 0).mean() < 5e-3


def test_vanes_disagree_beyond_60_degrees_round_the_circle_from_3_5_m_s():
    speeds = [[3.5, 3.4, 8, 9, 7], [9.0, 9.1, 9.2, 9.3, 9.4]]
    directions = [[0, 1, 350, 10, 20], [61, 90, 50, 300, NAN]]
    found = flags(speeds, [10, 40], directions=directions, name="wind_from_direction")
    assert_array_equal(found, np.array([[1, 0, 0, 1, 0]] * 2) * Flag.VANES_DISAGREE)


def test_a_stuck_vane_does_not_condemn_the_good_one():
    directions = [np.linspace(0, 359, 300), np.full(300, 200.5)]
    found = flags([wandering(300, 8)], [10], directions=directions, name="wind_from_direction")
    assert not found[0].any()
    assert (found[1] == Flag.STUCK).all()


def test_earlier_flags_are_kept():
    mast = builders.mast([[5, 6, 99]], [10])
    mast["wind_speed_flag"] = ("anemometer", "time"), [[2, 0, 0]]
    assert_array_equal(wk.check_quality(mast)["wind_speed_flag"], [[2, 0, 1]])


def test_a_dead_cup_that_flickers_is_found_but_not_a_calm_under_a_wind_aloft():
    dead, wind = wandering(500, 0.3), wandering(500, 7, seed=1)
    wind[:20] = wandering(20, 2)
    assert flags([dead, wind], [80, 60])[0].all()
    assert not flags([dead[:100], wind[:100]], [10, 100]).any()


def test_a_stuck_cup_is_found_after_the_shadow_correction_too(year):
    year["wind_speed"][0, 100:400] = 6.5
    assert wk.check_quality(wk.correct_shadow(year))["wind_speed_flag"][0, 100:400].all()
