"""The trees and running means under `learned`, against scikit-learn and plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from windkern._steps.shear.boosting import GAMMA_LOSS, HUBER_LOSS, Binning, Booster, Loss
from windkern.kernels._windows import window_means_loop

SQUARED_LOSS = Loss(np.mean, lambda target, predicted: (target - predicted, np.ones_like(target)))


def binned(table):
    columns = {str(number): column for number, column in enumerate(table)}
    return Binning.at_quantiles(columns).apply(columns)


def on_all_records(loss, trees, leaves, least_records, learning_rate):
    return Booster(
        loss, trees, leaves, least_records, learning_rate, record_share=1, feature_share=1
    )


@pytest.mark.parametrize("gap_share", [0, 0.2])
@pytest.mark.parametrize(("leaves", "least_records"), [(2, 1), (12, 20), (31, 10), (31, 150)])
def test_a_tree_is_the_one_that_scikit_learn_grows(leaves, least_records, gap_share):
    peer = pytest.importorskip("sklearn.tree").DecisionTreeRegressor(
        max_leaf_nodes=leaves, min_weight_fraction_leaf=least_records / 600
    )
    random = np.random.default_rng(leaves)
    table, weight = random.normal(size=(4, 600)), random.uniform(0.5, 2, 600)
    target = table[0] * table[1] + np.sin(3 * table[2]) + random.normal(0, 0.3, 600)
    table[random.random(table.shape) < gap_share] = np.nan
    bins = binned(table)
    forest = on_all_records(SQUARED_LOSS, 1, leaves, least_records, 1).fit(bins, target, weight, 0)
    rows = np.where(bins == 0, np.nan, bins).T
    assert_allclose(forest.predict(bins), peer.fit(rows, target, weight).predict(rows), atol=1e-5)


def test_boosting_predicts_new_records_as_well_as_scikit_learn_despite_outliers():
    peer = pytest.importorskip("sklearn.ensemble").GradientBoostingRegressor(
        loss="absolute_error", n_estimators=60, max_depth=None, max_leaf_nodes=8, random_state=0
    )
    random = np.random.default_rng(0)
    # More records than one block of the prediction holds.
    table, seen = random.uniform(-1, 1, (4, 10_000)), slice(1000)
    truth = np.sin(3 * table[0]) + np.abs(table[1]) + table[2] * table[3]
    target = (truth + 0.1 * random.standard_t(1.5, truth.size))[seen]
    bins = binned(table)
    booster = Booster(HUBER_LOSS, trees=60, leaves=8, least_records=5, feature_share=1)
    ours = booster.fit(bins[:, seen], target, np.ones(target.size), 0).predict(bins)
    theirs = peer.fit(table.T[seen], target).predict(table.T)
    assert np.abs(ours - truth).mean() < 1.05 * np.abs(theirs - truth).mean()


def test_the_gamma_loss_finds_the_mean_of_each_group():
    group = np.arange(900) % 3
    target = np.random.default_rng(0).exponential(10.0**-group)
    bins = binned([group.astype(float)])
    forest = on_all_records(GAMMA_LOSS, 60, 4, 10, 0.5).fit(bins, target, np.ones(900), 0)
    assert_allclose(np.exp(forest.predict(bins)[:3]), target.reshape(-1, 3).mean(axis=0), 1e-4)


@pytest.mark.parametrize(("step_at", "majority"), [(20, 1), (80, 0)])
def test_a_feature_that_fails_after_training_goes_with_the_majority(step_at, majority):
    columns = {"step": (np.arange(100) >= step_at).astype(float)}
    binning = Binning.at_quantiles(columns)
    booster = on_all_records(SQUARED_LOSS, 1, 2, 1, 1)
    forest = booster.fit(binning.apply(columns), columns["step"], np.ones(100), 0)
    for later in ({"step": np.array([np.nan])}, {"other": np.zeros(1)}):
        assert_allclose(forest.predict(binning.apply(later)), majority, atol=1e-6)


@pytest.mark.parametrize("records", [1, 200])
def test_a_constant_target_is_returned_even_if_a_draw_is_empty(records):
    bins = binned([np.arange(float(records))])
    forest = Booster(HUBER_LOSS, 20, 8, 5).fit(bins, np.full(records, 3.0), np.ones(records), 0)
    assert_array_equal(forest.predict(bins), 3)


def test_bins_hold_equal_counts_and_take_values_beyond_those_seen():
    values = np.random.default_rng(0).lognormal(size=6300)
    binning = Binning.at_quantiles({"x": np.append(values, np.nan)})
    assert_allclose(np.bincount(binning.apply({"x": values})[0]), [0, *[100] * 63], atol=1)
    assert_array_equal(binning.apply({"x": np.array([np.nan, -np.inf, np.inf])}), [[0, 1, 63]])


def test_a_window_mean_leaves_out_gaps_and_is_nan_without_values():
    random = np.random.default_rng(0)
    values = np.where(random.random(200) < 0.4, np.nan, random.normal(size=200)).astype(np.float32)
    starts = random.integers(0, 200, 200)
    ends, means = np.minimum(starts + random.integers(0, 6, 200), 200), np.empty_like(values)
    window_means_loop(values, starts, ends, np.empty((201, 2)), means)
    windows = (values[start:end] for start, end in zip(starts, ends, strict=True))
    expected = [np.nan if np.isnan(window).all() else np.nanmean(window) for window in windows]
    assert_allclose(means, expected, atol=1e-6)
