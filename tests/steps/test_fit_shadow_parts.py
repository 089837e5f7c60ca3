"""The numerical parts of the shadow fit, each against SciPy or plain NumPy."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, ndimage, optimize

from windkern._steps.shadow import bins, physics, residual, solver, tables
from windkern._steps.shadow.bins import DIRECTIONS
from windkern._steps.shadow.changes import Days
from windkern._steps.shadow.model import CupModel, Shape
from windkern._steps.shadow.turns import USUAL_WAKE, WakeMisfit

SEEDS = pytest.mark.parametrize("seed", range(3))
SPREADS = np.array([2.0, 4, 5.5, 8, 11, 40])


def gaussian_mean(pattern, direction, spread):
    z = np.linspace(-6, 6, 601)
    weights = np.exp(-(z**2) / 2)
    return pattern(direction[..., None] + spread[..., None] * z) @ weights / weights.sum()


@SEEDS
def test_robust_means_match_four_rounds_of_cauchy_weights(seed):
    rng = np.random.default_rng(seed)
    values, index = rng.standard_t(2, 999).astype("f4"), rng.integers(-1, 3, 999, np.int32)
    values[::7] = np.nan
    means = bins.robust_means(values, index, 4, least_scatter=1e-3, step=2)
    for n in range(3):
        sample, centre, scale = values[(index == n) & ~np.isnan(values)].astype(float), 0, np.inf
        for _ in range(4):
            weights = 1 / (1 + ((sample - centre) / scale) ** 2)
            scale = 3 * np.average(np.abs(sample - centre), weights=weights)
            centre = np.average(sample, weights=weights)
        assert_allclose(np.array(means)[:, n], [centre, 2 * weights.sum(), scale / 3])
    assert means.weight[3] == means.mean[3] == 0


@pytest.mark.parametrize("degrees", [2, 3, 4])
def test_the_running_mean_matches_scipy(degrees):
    curves = np.random.default_rng(0).random((2, 180))
    expected = ndimage.gaussian_filter1d(curves, degrees / 2, mode="wrap")
    assert_allclose(bins.running_mean(curves, degrees), expected)


@SEEDS
def test_the_solver_ends_where_scipy_does_also_on_a_limit(seed):
    x = np.linspace(0, 2, 50)
    measured = 2 * np.exp(-1.5 * x) + 0.3 + np.random.default_rng(seed).normal(0, 0.02, 50)
    low, high = np.array([-5, -5, 0.4 * seed - 0.3]), np.full(3, 5.0)

    def misfit(p):
        return (p[0] * np.exp(p[1] * x) + p[2] - measured) / 0.02

    def linearise(p):
        slopes = np.array([np.exp(p[1] * x), p[0] * x * np.exp(p[1] * x), x**0]) / 0.02
        return solver.Linearised.of(p, misfit(p), slopes)

    found = solver.minimise(linearise, [np.ones(3), np.full(3, 9.0)], low, high)
    expected = optimize.least_squares(lambda p: [*misfit(p), *p], np.ones(3), bounds=(low, high))
    assert found.cost == pytest.approx(expected.cost, rel=1e-3)
    assert_allclose(found.position, expected.x, atol=0.01)


def test_the_modelled_bins_and_their_slopes_match_quadrature_and_differences():
    tower = [np.log(0.2 * 0.6), np.log(0.2), np.log(0.173), 1 / (2 * np.pi), np.log(1.2)]
    parameters = np.array([*tower, 47.3, 0.9, 0.01, 359.0, 1.1, -0.01])
    logs, slopes = physics._log_factors(parameters, SPREADS)
    spread = np.sqrt((1.2 * SPREADS[:3, None]) ** 2 + 4 / 12)
    plain = gaussian_mean(lambda d: reference.factor(d, 0.5, 0.6, 47.3, 2.5), DIRECTIONS, spread)
    assert_allclose(logs[0, :3], np.log(1 + 0.9 * (plain - 1)) + 0.01, atol=1e-5)
    for n, step in enumerate(1e-4 * np.eye(parameters.size)):
        above, below = (physics._log_factors(parameters + s, SPREADS)[0] for s in (step, -step))
        assert_allclose(slopes[:, :, n], (above - below) / 2e-4, atol=1e-5)


@SEEDS
def test_the_residuals_match_a_dense_gaussian_process(seed):
    rng = np.random.default_rng(seed)
    weight = rng.integers(0, 200, (1, 6, 180)) * (DIRECTIONS < 300)
    mean = 0.01 * np.sin(np.radians(5 * DIRECTIONS)) + rng.normal(0, 0.002, weight.shape)
    ratio = bins.Means(mean, weight, np.full(weight.shape, 0.01))
    found = residual.fit_residuals([Shape(), Shape()], bins.PairBins([(0, 1)], ratio, SPREADS))

    def hat(direction):
        return np.maximum(1 - np.abs((direction + 180) % 360 - 180) / 2, 0)

    rows = gaussian_mean(hat, DIRECTIONS, np.sqrt(SPREADS[:, None] ** 2 + 4 / 12))
    blur = np.concatenate([linalg.circulant(row) for row in rows])
    apart = linalg.circulant(np.minimum(DIRECTIONS, 360 - DIRECTIONS))
    # The prior of the difference between two cups without a wake.
    prior = 2 * 0.004**2 * (np.exp(-((apart / 3) ** 2) / 2) + np.exp(-((apart / 20) ** 2) / 2))
    weighted = blur.T / (ratio.variance.ravel() + 0.002**2)
    difference = linalg.solve(
        np.eye(180) + prior @ weighted @ blur, prior @ weighted @ mean.ravel()
    )
    assert_allclose(found, [difference / 2, -difference / 2], atol=2e-4)


def test_the_table_of_a_model_matches_quadrature():
    rng = np.random.default_rng(0)
    direction = np.append(rng.uniform(200, 250, 300), [0, 360, -0.1, 585])
    spread = np.append(rng.uniform(0, 20, 303), 0)
    shape = Shape(45, 0.2, 0.6, shadow_scale=1.0, spread_scale=0.8, gain=1.02)
    table = tables.log_factor_table(CupModel(shape, np.full(180, 0.01)))
    found = tables.interpolated(
        table, tables.spread_row(spread), tables.direction_column(direction)
    )
    plain = gaussian_mean(lambda d: reference.factor(d, 0.5, 0.6, 45, 2.5), direction, 0.8 * spread)
    assert_allclose(found, np.log(1.02 * (plain + 0.01)), atol=1e-3)


def test_a_table_is_level_beyond_its_edges():
    row, column = np.float32([[-1, np.nan, 9, np.inf], [-1, np.nan, -1, np.inf]])
    found = tables.interpolated(np.float32([[1, 2], [3, 4]]), row, column)
    assert_allclose(found, [1, 1, 3, 4], atol=0.01)


@SEEDS
def test_the_misfit_of_each_shift_matches_a_sum_over_the_records(seed):
    rng = np.random.default_rng(seed)
    minutes = np.sort(rng.choice(20 * 1440, 300, replace=False))
    time = np.datetime64("1969-12-25", "ns") + (minutes + 5000 * (minutes > 9000)).astype("m8[m]")
    deficit, sector = rng.uniform(-0.3, 0.05, 300), rng.integers(-1, 180, 300, np.int32)
    deficit[::9] = np.nan
    template, days = np.roll(USUAL_WAKE, 17) * (1 + DIRECTIONS / 900), Days.of(time, 1)
    assert_array_equal(days.starts[days.number], time.astype("M8[D]"))
    shifted = np.array([np.roll(template, shift)[sector] for shift in range(180)]).T
    terms = np.nan_to_num(shifted**2 - 2 * deficit[:, None] * shifted) * (sector >= 0)[:, None]
    expected = [terms[:edge].sum(axis=0) for edge in days.edges]
    assert_allclose(WakeMisfit(deficit, sector, days, template).running, expected, atol=1e-6)
