import builders
import numpy as np
import pytest
import reference
from builders import NAN
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk

TOWER = wk.Tower(1, 0.6)


def correct(mast, **options):
    return wk.correct_shadow(mast, TOWER, **{"sensor_distance": 3} | options)


def test_the_free_wind_comes_back_and_the_factor_stands_beside_it():
    wind = np.arange(0.0, 360, 3)
    factors = np.array([reference.factor(wind, 1, 0.6, boom, 3) for boom in (45, 135)])
    corrected = correct(builders.mast(8 * factors, [50, 50], [45, 135], wind))
    assert_allclose(corrected["wind_speed"], 8)
    assert_allclose(corrected["shadow_factor"], factors)
    with pytest.raises(wk.LayoutError, match="already corrected"):
        correct(corrected)


def test_the_nearest_live_vane_serves_and_what_is_left_is_counted():
    directions = [[0, 270, NAN, 0], [270, NAN, NAN, 270]]
    corrected = correct(builders.mast([[5, 5, 5, 2]], [50], [90], directions, [10, 48]))
    assert_allclose(corrected["shadow_factor"], [[0.488336065, 0.488336065, 1, 0.488336065]])
    assert corrected["uncorrected_count"] == 1
    assert corrected["light_wind_share"] == pytest.approx(1 / 3)


def test_a_missing_spread_becomes_the_median_and_is_counted():
    mast = builders.mast([[5, 5, 5, 5]], [50], [90], [270] * 4)
    mast["wind_from_direction_std"] = ("vane", "time"), [[2, 7.5, 25, NAN]]
    corrected = correct(mast)
    assert_allclose(corrected["shadow_factor"], [[0.53387, 0.74171, 0.91505, 0.74171]], atol=3e-4)
    assert corrected["assumed_spread_count"] == 1


def test_no_trend_is_read_across_absent_records():
    wind, time = np.arange(250.0, 290, 4), builders.stamps(11).delete(5)
    found = correct(builders.mast([[8] * 10], [50], [90], wind, time=time), averaging="polynomial")
    is_plain = np.isclose(found["shadow_factor"][0], reference.factor(wind, 1, 0.6, 90, 3), 1e-9)
    assert np.flatnonzero(~is_plain).tolist() == [2, 7]


def test_a_cup_without_a_boom_is_left_as_it_is():
    with pytest.warns(wk.WindkernWarning, match="cup1: no boom"):
        corrected = correct(builders.mast([[5], [6]], [50, 60], [90, NAN], [270]))
    assert_array_equal(corrected["shadow_corrected"], [1, 0])
    assert corrected["wind_speed"][1] == 6


def test_geometry_outside_the_model_warns_or_is_refused():
    mast = builders.mast([[5]], [50], [90], [270])
    with pytest.warns(wk.WindkernWarning, match="under 3 tower widths"):
        correct(mast, sensor_distance=2)
    with pytest.warns(wk.WindkernWarning), pytest.raises(wk.ArgumentError, match="too near"):
        correct(mast, sensor_distance=0.8)


@pytest.mark.parametrize(
    ("mast", "message"),
    [
        (builders.mast([[5]], [50], [90]), "no valid wind direction"),
        (builders.mast([[5]], [50], None, [270]), "No boom direction"),
        (builders.mast([[5]], [50], [90], [270]), "sensor_distance of cup0 is unknown"),
    ],
)
def test_what_is_missing_is_named(mast, message):
    with pytest.raises(wk.InsufficientDataError, match=message):
        wk.correct_shadow(mast, TOWER)
