import numpy as np
import pytest
import reference
from builders import NAN, checks
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import windkern as wk

speeds, heights, angles = st.floats(0.1, 50), st.floats(2, 300), st.floats(0, 360)
widths = pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-5), (np.float64, 1e-12)])


@widths
def test_shear_formulas_match_numpy(dtype, tolerance):
    random = np.random.default_rng(0)
    low = random.uniform(1, 25, 5000).astype(dtype)
    high = low * random.uniform(1.05, 1.5, 5000).astype(dtype)
    u1, u2 = np.float64([low, high])
    alpha, z0 = np.log(u2 / u1) / np.log(4), np.exp((u2 * np.log(10) - u1 * np.log(40)) / (u2 - u1))
    assert_allclose(wk.shear_exponent(low, high, 10, 40), alpha, tolerance)
    assert_allclose(wk.roughness_length(low, high, 10, 40), z0, 10 * tolerance)
    assert_allclose(wk.power_law(high, 40, 90, alpha), u2 * 2.25**alpha, tolerance)
    assert_allclose(wk.log_law(high, 40, 90, z0), u2 * np.log(90 / z0) / np.log(40 / z0), tolerance)
    assert_allclose(
        wk.extrapolate_two_levels(low, high, 10, 40, 90), [u2 * 2.25**alpha, alpha], tolerance
    )


@given(speeds, heights, st.floats(1.1, 10), st.floats(-0.5, 1))
def test_alpha_inverts_the_power_law_in_either_order(speed, height, ratio, alpha):
    upper = wk.power_law(speed, height, height * ratio, alpha)
    assert wk.shear_exponent(speed, upper, height, height * ratio) == pytest.approx(
        alpha, abs=1e-12
    )
    assert wk.shear_exponent(upper, speed, height * ratio, height) == pytest.approx(
        alpha, abs=1e-12
    )


@given(speeds, heights, st.floats(1.1, 10), st.floats(1e-4, 1.5))
def test_roughness_inverts_the_log_law_in_either_order(speed, height, ratio, z0):
    upper = wk.log_law(speed, height, height * ratio, z0)
    assert wk.roughness_length(speed, upper, height, height * ratio) == pytest.approx(z0)
    assert wk.roughness_length(upper, speed, height * ratio, height) == pytest.approx(z0)


@pytest.mark.parametrize(
    ("function", "cases"),
    [
        (
            wk.shear_exponent,
            [
                (0, 5, 10, 20),
                (5, 0, 10, 20),
                (-4, -5, 10, 20),
                (NAN, 5, 10, 20),
                (4, np.inf, 10, 20),
                (4, 5, 10, 10),
                (4, 5, -10, -20),
                (4, 5, 0, 20),
            ],
        ),
        (
            wk.roughness_length,
            [
                (5, 5, 10, 20),
                (5, 4, 10, 20),
                (0, 4, 10, 20),
                (4, 5, 10, 10),
                (4, 5, 20, 10),
                (-5, -4, 20, 10),
            ],
        ),
        (
            wk.power_law,
            [
                (-1, 10, 20, 0.1),
                (5, 0, 20, 0.1),
                (5, 10, 0, 0.1),
                (5, -1, -2, 0.1),
                (5, 10, 20, NAN),
                (5, 10, 20, np.inf),
                (5, 10, 10, NAN),
            ],
        ),
        (
            wk.log_law,
            [
                (5, 10, 20, 0),
                (5, 10, 20, -1),
                (5, 10, 20, 10),
                (5, 10, 20, 15),
                (5, 10, 1, 2),
                (-1, 10, 20, 1),
            ],
        ),
    ],
)
def test_undefined_results_are_nan(function, cases):
    assert np.isnan(function(*np.array(cases).T)).all()


def test_a_calm_stays_a_calm():
    assert wk.power_law(0, 10, 80, 0.2) == wk.log_law(0, 10, 80, 0.1) == 0


@widths
def test_least_squares_alpha_fits_each_record_on_its_live_levels(dtype, tolerance):
    random, levels = np.random.default_rng(1), np.array([10, 40, 96, 100, 130])
    speed = (random.uniform(5, 7, (5, 2000)) * (levels[:, None] / 10) ** 0.2).astype(dtype)
    speed[random.random(speed.shape) < 0.4] = NAN
    speed[0, :50] = 0
    expected = [
        np.polyfit(np.log(levels[u > 0]), np.log(u[u > 0]), 1)[0] if (u > 0).sum() > 1 else NAN
        for u in np.float64(speed.T)
    ]
    assert_allclose(wk.fit_shear_exponent(speed, levels), expected, atol=5 * tolerance)


def test_least_squares_alpha_needs_two_different_heights():
    assert np.isnan(wk.fit_shear_exponent([[5, 5], [6, 6], [NAN, NAN]], [60, 60, 10])).all()
    with pytest.raises(wk.ArgumentError, match="one height for each"):
        wk.fit_shear_exponent(np.ones((100, 3)), [10, 20, 30])


def test_blend_matches_the_check_values():
    table = checks("blend")
    expected = table.pop("blended")
    assert_allclose(wk.blend_pair(**table), expected, atol=1e-6)
    for (u1, u2, direction, *booms), value in zip(table.values, expected, strict=True):
        assert wk.blend_booms([u1, u2], direction, booms) == pytest.approx(value, abs=1e-6)


@given(speeds, speeds, angles, angles, st.floats(5, 355))
def test_blend_ignores_order_and_whole_turns_and_stays_between_its_cups(u1, u2, wind, boom, arc):
    blended = wk.blend_pair(u1, u2, wind, boom, boom + arc)
    assert blended == pytest.approx(reference.blend(u1, u2, wind, boom, boom + arc))
    assert blended == pytest.approx(wk.blend_pair(u2, u1, wind - 360, boom + arc, boom + 360))
    assert min(u1, u2) <= blended <= max(u1, u2)


def test_blend_with_something_missing():
    found = wk.blend_pair(
        [NAN, 8, NAN, 8, NAN], [6, NAN, NAN, 6, 6], [90, 270, 0, NAN, NAN], 90, 270
    )
    assert_array_equal(found, [6, 8, NAN, NAN, 6])
    assert_allclose(wk.blend_pair(8, 6, [0, 45, 200], 0, 360), 7)


def test_three_booms_blend_the_two_either_side_of_the_wind():
    wind = np.arange(0.5, 360)
    expected = np.select(
        [(wind > 60) & (wind < 180), (wind > 180) & (wind < 300)],
        [reference.blend(5, 7, wind, 60, 180), reference.blend(7, 9, wind, 180, 300)],
        reference.blend(9, 5, wind, 300, 60),
    )
    assert_allclose(wk.blend_booms([9, 5, 7], wind, [300, 60, 180]), expected)
    assert_allclose(
        wk.blend_booms([9, NAN, 7], wind, [300, 60, 180]), reference.blend(9, 7, wind, 300, 180)
    )
    assert_array_equal(wk.blend_booms([[9, 9], [NAN, 5], [NAN, 7]], NAN, [300, 60, 180]), [9, NAN])


@widths
@pytest.mark.parametrize("name", ["V80", "V82"])
def test_power_is_linear_between_points_and_zero_outside(name, dtype, tolerance):
    curve = wk.power_curve(name)
    ends = curve.speed[[0, -1]].astype(dtype)
    edges = [*curve.speed, *np.nextafter(ends, dtype(0)), *np.nextafter(ends, dtype(99)), NAN]
    speed = np.concatenate([np.random.default_rng(2).uniform(0, 30, 3000), edges]).astype(dtype)
    assert_allclose(curve(speed), np.interp(speed, curve.speed, curve.power, 0, 0), tolerance)


def test_built_in_curves_have_the_published_points():
    assert_allclose(wk.power_curve("V80")([4, 10, 16, 17, 25]), [66.3, 1296, 1999, 2000, 2000])
    assert_allclose(wk.power_curve("v82")([3, 4, 12, 13, 20, 20.01]), [0, 28, 1637, 1650, 1650, 0])


def test_power_above_nominal_is_not_clipped():
    curve = wk.PowerCurve([3, 12, 25], [0, 2350.25, 2350.25], rated_power=2300)
    assert (curve(15), curve.rated_power) == (2350.25, 2300)


@pytest.mark.parametrize(
    ("speed", "power"),
    [
        ([4], [1]),
        ([5, 4], [1, 2]),
        ([4, 4], [1, 2]),
        ([4, 5], [0, 0]),
        ([4, 5], [1, NAN]),
        ([4, 5, 6], [1, 2]),
    ],
)
def test_an_impossible_curve_is_refused(speed, power):
    with pytest.raises(wk.ArgumentError):
        wk.PowerCurve(speed, power)


def test_binned_sums_match_bincount_and_merge_across_chunks():
    random = np.random.default_rng(3)
    values, index = random.normal(size=(2, 300_000)), random.integers(-1, 13, 300_000)
    values[:, ::7] = NAN
    kept = ~np.isnan(values[1]) & (index >= 0) & (index < 12)
    whole = wk.binned_sums(values, index, 12)
    assert_allclose(whole.total[1], np.bincount(index[kept], values[1, kept]))
    assert_array_equal(whole.records[1], np.bincount(index[kept]))
    first, rest = (wk.binned_sums(values[:, part], index[part], 12) for part in np.s_[:999, 999:])
    assert_allclose(first.total + rest.total, whole.total)


def test_float32_is_summed_in_float64():
    values = np.full(3_000_000, 7.1, np.float32)
    assert wk.binned_sums(values, np.zeros(values.size), 1).mean[0] == pytest.approx(
        values[0], 1e-10
    )


@given(angles, st.floats(-179, 179), st.integers(-2, 2))
def test_circular_difference_takes_the_short_way(direction, turn, laps):
    found = wk.circular_difference(direction + turn + 360 * laps, direction)
    assert found == pytest.approx(turn, abs=1e-9)


def test_circular_mean_matches_scipy():
    directions = np.random.default_rng(4).normal(0, 40, (3, 500)) % 360
    directions[0, :9] = NAN
    expected = stats.circmean(directions, 360, axis=1, nan_policy="omit")
    assert_allclose(wk.circular_mean(directions, axis=1), expected)
    assert np.isnan(
        [wk.circular_mean([0, 180]), wk.circular_mean([NAN]), wk.circular_mean([])]
    ).all()


def test_the_mean_of_one_direction_is_that_direction():
    directions = np.arange(0, 360, 7.3)
    assert_allclose(wk.circular_mean(directions[:, None], axis=1), directions, atol=1e-12)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_sectors_span_north_and_include_their_lower_edge(dtype):
    assert_array_equal(
        wk.sector_index(np.array([344.9, 345, 360, 14.9, 15, -5, 365], dtype)),
        [11, 0, 0, 0, 1, 0, 0],
    )
    edges = (np.arange(16) * 22.5 - 11.25).astype(dtype)
    assert_array_equal(wk.sector_index(edges, 16), np.arange(16))
