import functools

import numpy as np
import pytest
import reference
from builders import NAN, checks
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk

RED_OAK = wk.Tower(1.0, 0.6)
widths = pytest.mark.parametrize("dtype", [np.float32, np.float64])
# The paper's towers, a deep wake at the model's limit, and a very narrow one.
geometries = pytest.mark.parametrize(
    ("width", "drag", "distance"), [(1, 0.6, 3), (0.2, 1.2, 1.5), (0.2, 1.2, 0.6), (0.15, 0.4, 4)]
)


@widths
def test_velocity_field_matches_the_check_values(dtype):
    for row in checks("velocity_field").itertuples():
        for as_printed, expected in ((False, row.speed_ratio), (True, row.speed_ratio_as_printed)):
            tower = wk.Tower(row.width, row.drag_coefficient, as_printed=as_printed)
            found = wk.velocity_field(dtype(row.x), dtype(row.y), tower)
            assert found == pytest.approx(expected, abs=1e-6)


@widths
def test_method_a_matches_the_check_values(dtype):
    for row in checks("shadow_gaussian").itertuples():
        wind = dtype(row.direction), wk.Tower(row.width, row.drag_coefficient)
        factor = wk.shadow_factor(*wind, 90, row.sensor_distance, direction_std=row.direction_std)
        ratio = wk.velocity_ratio(
            *wind, 90, 270, row.sensor_distance, direction_std=row.direction_std
        )
        assert factor == pytest.approx(row.factor_boom_90, abs=2e-3)
        assert ratio == pytest.approx(row.ratio_90_over_270, rel=2e-3)


@widths
@pytest.mark.parametrize("averaging", ["polynomial", "combined"])
def test_methods_b_and_c_match_the_check_values(averaging, dtype):
    for row in checks("shadow_trend").itertuples():
        directions = np.array([row.d1, row.d2, row.d3, row.d4, row.d5], dtype)
        place = wk.Tower(row.width, row.drag_coefficient), row.boom_direction, row.sensor_distance
        found = wk.shadow_factor(
            directions, *place, direction_std=row.direction_std, averaging=averaging
        )
        assert found[2] == pytest.approx(getattr(row, f"factor_{averaging}"), abs=3e-3)


def test_velocity_field_matches_numpy_and_is_nan_only_where_undefined():
    x, y = np.random.default_rng(0).uniform(-20, 20, (2, 20_000))
    assert_allclose(wk.velocity_field(x, y, RED_OAK), reference.field(x, y, 1, 0.6), atol=1e-12)
    assert np.isnan(wk.velocity_field([0, 1, NAN, -3, np.inf], [0, 0, 1, NAN, 0], RED_OAK)).all()
    assert np.isfinite(wk.velocity_field(np.float32([0, -0.0, 1e-42]), 3, RED_OAK)).all()


def test_outside_the_wake_algonas_pair_differs_by_about_one_percent_as_the_paper_says():
    ratio = wk.velocity_ratio(np.arange(-60, 61), wk.Tower(0.2, 1.2), 90, 270, 1.5)
    assert np.abs(ratio - 1).max() == pytest.approx(0.0115, abs=5e-4)


@geometries
def test_method_a_matches_brute_force_for_any_spread(width, drag, distance):
    factor = functools.partial(reference.factor, width=width, drag=drag, distance=distance)
    directions, tower = np.arange(150, 370, 1.37), wk.Tower(width, drag)
    for spread in (0.05, 0.7, 3, 12, 45, 103):
        found = wk.shadow_factor(directions, tower, 10, distance, direction_std=spread)
        expected = reference.gaussian(lambda d: factor(d, boom=10), directions, spread)
        assert_allclose(found, expected, atol=3e-4)
        found = wk.velocity_ratio(directions, tower, 10, 150, distance, direction_std=spread)
        expected = reference.gaussian(
            lambda d: factor(d, boom=10) / factor(d, boom=150), directions, spread
        )
        assert_allclose(found, expected, rtol=1e-3)


@geometries
@pytest.mark.parametrize("step", [3, 15, 60])
def test_methods_b_and_c_match_brute_force_however_wild_the_trend(width, drag, distance, step):
    directions = 180 + np.random.default_rng(step).normal(0, step, 60)
    factor = functools.partial(reference.factor, width=width, drag=drag, boom=0, distance=distance)
    windows = np.lib.stride_tricks.sliding_window_view(directions, 5)
    place = wk.Tower(width, drag), 0, distance
    found = wk.shadow_factor(directions, *place, averaging="polynomial")
    assert_allclose(
        found[2:-2], [factor(reference.path(w, 4000)).mean() for w in windows], atol=1e-3
    )
    found = wk.shadow_factor(directions, *place, direction_std=4, averaging="combined")
    expected = [reference.gaussian(factor, reference.path(w, 300), 4, 101).mean() for w in windows]
    assert_allclose(found[2:-2], expected, atol=1e-3)


def test_at_gaps_and_ends_b_falls_back_to_none_and_c_to_a():
    directions = np.arange(255.0, 290, 2.5)
    directions[7] = NAN
    factor = functools.partial(wk.shadow_factor, directions, RED_OAK, 90, 3, direction_std=5)
    broken = np.isin(np.arange(14), [0, 1, 5, 6, 7, 8, 9, 12, 13])
    for method, fallback in (("polynomial", "none"), ("combined", "gaussian")):
        found, plain = factor(averaging=method), factor(averaging=fallback)
        assert_array_equal(found[broken], plain[broken])
        assert (found[2:5] != plain[2:5]).all()
    assert wk.shadow_factor(270, RED_OAK, 90, 3, averaging="polynomial") == pytest.approx(
        0.488336065
    )


def test_no_spread_is_no_averaging_and_an_impossible_one_is_nan():
    plain = wk.shadow_factor(268.3, RED_OAK, 90, 3)
    found = wk.shadow_factor(268.3, RED_OAK, 90, 3, direction_std=[0, -1, NAN, np.inf])
    assert_array_equal(found, [plain, NAN, NAN, NAN])
    for averaging in ("gaussian", "combined"):
        found = wk.shadow_factor(
            np.full(7, 268.3), RED_OAK, 90, 3, direction_std=-1, averaging=averaging
        )
        assert np.isnan(found).all()


@given(st.floats(0, 180), st.floats(0, 360), st.floats(0, 60))
def test_the_factor_is_symmetric_about_the_boom_and_ignores_whole_turns(angle, boom, spread):
    directions = boom + np.array([angle, -angle, angle + 360, angle - 360])
    found = wk.shadow_factor(directions, RED_OAK, boom, 3, direction_std=spread)
    assert_allclose(found, found[0], rtol=1e-9)


@pytest.mark.parametrize("averaging", ["none", "gaussian", "polynomial", "combined"])
def test_booms_and_distances_broadcast(averaging):
    directions = np.arange(240.0, 300, 3)
    booms, distances = np.array([[90], [80], [NAN], [90]]), np.array([[3], [4], [3], [0]])
    options = {"direction_std": 4, "averaging": averaging}
    for function, more in ((wk.shadow_factor, ()), (wk.velocity_ratio, (200,))):
        found = function(directions, RED_OAK, booms, *more, distances, **options)
        assert_allclose(found[0], function(directions, RED_OAK, 90, *more, 3, **options))
        assert_allclose(found[1], function(directions, RED_OAK, 80, *more, 4, **options))
        assert np.isnan(found[2:]).all()


def test_mistakes_are_named():
    with pytest.raises(wk.ArgumentError, match="Choose from: none, gaussian"):
        wk.shadow_factor(0, RED_OAK, 0, 3, averaging="A")
    with pytest.raises(wk.ArgumentError, match="Give direction_std"):
        wk.shadow_factor(0, RED_OAK, 0, 3, averaging="combined")
    with pytest.raises(wk.ArgumentError, match="width is 0"):
        wk.Tower(0, 0.6)


def test_too_near_the_tower_there_is_a_warning_and_no_negative_factor():
    with pytest.warns(wk.WindkernWarning, match="under 3 tower widths"):
        assert np.isnan(wk.shadow_factor(180, RED_OAK, 0, 0.2))
