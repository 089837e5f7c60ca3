"""Stochastic gradient boosting of regression trees on binned features."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windkern._arrays.threads import run_in_blocks
from windkern._types import Floats, Integers
from windkern.kernels._boosting import (
    FEATURE,
    LEAF,
    LEAF_COLUMNS,
    MEAN,
    MISSING,
    SPLIT_COLUMNS,
    Bytes,
    add_trees_loop,
    bin_values_loop,
    grow_tree_loop,
)

# The bins of a feature, counting the one for missing values.
_BINS = 64
# Records that pass through all trees together, so that their bins stay in the cache.
_BLOCK = 4096


@dataclass(frozen=True)
class Binning:
    """The edges between the bins of each feature."""

    edges: dict[str, Floats]

    @classmethod
    def at_quantiles(cls, columns: Mapping[str, Floats]) -> "Binning":
        """Bins of equal counts. Each column needs at least one value."""
        edges = {}
        for name, values in columns.items():
            ordered = np.sort(values[~np.isnan(values)].astype(np.float32))
            edges[name] = np.unique(ordered[np.arange(1, _BINS - 1) * ordered.size // (_BINS - 1)])
        return cls(edges)

    def apply(self, columns: Mapping[str, Floats]) -> Bytes:
        """The bins by feature and record. A feature that has no column is missing throughout."""
        records = next(iter(columns.values())).size
        bins = np.full((len(self.edges), records), MISSING, np.uint8)
        for row, (name, edges) in zip(bins, self.edges.items(), strict=True):
            if name in columns:
                bin_values_loop(np.ascontiguousarray(columns[name], np.float32), edges, row)
        return bins


@dataclass(frozen=True)
class Forest:
    """A constant and the sum of some trees."""

    start: float
    #: By tree, split, and the columns that the kernels name.
    splits: Integers
    #: By tree and leaf.
    values: Floats

    def predict(self, bins: Bytes) -> Floats:
        """A value for each record."""
        total = np.full(bins.shape[1], self.start, np.float32)

        def add_trees(blocks: slice) -> None:
            for first in range(blocks.start * _BLOCK, blocks.stop * _BLOCK, _BLOCK):
                block = np.ascontiguousarray(bins[:, first : first + _BLOCK])
                leaf_of = np.empty(block.shape[1], np.uint8)
                add_trees_loop(block, self.splits, self.values, leaf_of, total[first:][:_BLOCK])

        run_in_blocks(add_trees, -(-total.size // _BLOCK), _BLOCK * len(self.splits))
        return total


class Loss(NamedTuple):
    """What boosting minimises."""

    #: The best constant, from the targets.
    start: Callable[[Floats], float]
    #: From targets and predictions, each record's negative gradient and a positive curvature.
    #: A leaf moves its records by the ratio of their sums.
    derivatives: Callable[[Floats, Floats], tuple[Floats, Floats]]


def _huber_derivatives(target: Floats, predicted: Floats) -> tuple[Floats, Floats]:
    """Reweighted least squares, which needs no median for each leaf.

    An error counts as its square up to the mean absolute error, and as its size beyond.
    """
    error = target - predicted
    size = np.abs(error)
    curvature = 1 / np.maximum(size, max(size.mean(), 1e-12))
    return error * curvature, curvature


def _gamma_derivatives(target: Floats, predicted: Floats) -> tuple[Floats, Floats]:
    """The curvature is held at 1 or more, so that no step exceeds 1."""
    ratio = target * np.exp(-predicted)
    return ratio - 1, np.maximum(ratio, 1)


#: Predicts a value between the median and the mean, which outliers hardly move.
HUBER_LOSS = Loss(lambda target: float(np.median(target)), _huber_derivatives)
#: Predicts the logarithm of the mean, for positive targets.
GAMMA_LOSS = Loss(lambda target: float(np.log(target.mean())), _gamma_derivatives)


@dataclass(frozen=True)
class Booster:
    """Fits each tree to what those before it left over, on a draw of records and features."""

    loss: Loss
    trees: int
    #: At most 256.
    leaves: int
    #: The drawn records in a leaf must weigh as much as this many average records.
    least_records: float
    learning_rate: float = 0.1
    record_share: float = 0.5
    feature_share: float = 0.5

    def fit(self, bins: Bytes, target: Floats, weight: Floats, seed: int) -> Forest:
        """Learn ``target`` from ``bins[feature, record]``."""
        random, (features, records) = np.random.default_rng(seed), bins.shape
        bins = np.ascontiguousarray(bins)
        target, weight = target.astype(np.float32), weight.astype(np.float32)
        start = self.loss.start(target)
        predicted = np.full(records, start, np.float32)
        splits = np.zeros((self.trees, self.leaves - 1, SPLIT_COLUMNS), np.intp)
        # The splits that a tree does not need name a leaf that is still empty, and so move nothing.
        splits[..., LEAF] = self.leaves - 1
        values = np.empty((self.trees, self.leaves), np.float32)
        terms = np.empty((2, records), np.float32)
        drawn = int(np.ceil(self.feature_share * features))
        for tree in range(self.trees):
            terms[:] = self.loss.derivatives(target, predicted)
            terms *= weight
            chosen = random.permutation(features)[:drawn]
            sample = np.flatnonzero(random.random(records, np.float32) < self.record_share)
            least_weight = self.least_records * float(terms[1].mean())
            means, leaf_of = _grow(bins[chosen], terms, sample, least_weight, splits[tree])
            splits[tree, :, FEATURE] = chosen[splits[tree, :, FEATURE]]
            values[tree] = self.learning_rate * means
            predicted += values[tree].take(leaf_of)
        return Forest(start, splits, values)


def _grow(
    bins: Bytes, terms: Floats, sample: Integers, least_weight: float, out_splits: Integers
) -> tuple[Floats, Bytes]:
    """Each leaf's mean, and the leaf of each record, also of those outside the sample."""
    leaves = np.zeros((len(out_splits) + 1, LEAF_COLUMNS))
    histograms = np.zeros((len(leaves), len(bins), _BINS, 2))
    # Unsigned positions spare the kernel Numba's test for negative ones.
    sample = sample.astype(np.uint32)
    members, leaf_of = np.empty_like(sample), np.zeros(bins.shape[1], np.uint8)
    grow_tree_loop(
        bins, terms, sample, least_weight, histograms, members, leaf_of, leaves, out_splits
    )
    return leaves[:, MEAN], leaf_of
