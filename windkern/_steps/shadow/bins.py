"""Robust statistics by bin. The fit sees only these, so its cost does not grow with the record."""

import functools
import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windkern._arrays.bins import binned_sums
from windkern._arrays.circular import sector_index
from windkern._arrays.evaluate import evaluate
from windkern._types import Floats
from windkern.kernels._bins import reweighted_sums_loop
from windkern.kernels._circular import compass_curve_loop

Index = NDArray[np.int32]

#: Bins of 2°, the first centred on north. Every curve of a fit is stored on this grid.
SECTORS = 180
DIRECTIONS = np.arange(SECTORS) * (360 / SECTORS)
_SPREAD_EDGES = (3.0, 4.5, 6.5, 9.0, 13.0)
_ROUNDS = 4
# Consecutive records share their errors; about this many make one independent reading.
_RECORDS_PER_READING = 3


class Means(NamedTuple):
    """A robust mean for each bin, 0 where it is empty."""

    mean: Floats
    #: The number of records, less what outliers lost of their weight.
    weight: Floats
    #: The typical deviation of a record from the mean.
    scatter: Floats

    @property
    def variance(self) -> Floats:
        """Of each mean; infinite for an empty bin. A thin bin borrows the usual scatter."""
        usual = np.sum(self.scatter * self.weight) / max(self.weight.sum(), 1)
        square = (self.weight * self.scatter**2 + 10 * usual**2) / (self.weight + 10)
        variance = 2 * square * (_RECORDS_PER_READING / np.maximum(self.weight, 1e-9))
        return np.where(self.weight > 0, variance, np.inf)


class PairBins(NamedTuple):
    """The log ratio of each pair of a level, as ``[pair, class of spread, direction]``."""

    pairs: list[tuple[int, int]]
    ratio: Means
    #: The mean spread of each class, in degrees.
    spread: Floats


def robust_means(values: Floats, index: Index, bins: int, *, least_scatter: float) -> Means:
    """Means that icing and other outliers hardly move, without NaN values and negative indices."""
    previous = np.tile([0, np.inf], (bins, 1))
    for _ in range(_ROUNDS):
        sums = np.zeros((bins, 3))
        reweighted_sums_loop(values, index, previous, sums)
        weight = sums[:, 0]
        shift, scatter = sums[:, 1:].T / np.maximum(weight, 1e-9)
        previous = np.stack([previous[:, 0] + shift, 3 * np.maximum(scatter, least_scatter)], 1)
    return Means(previous[:, 0], weight, np.maximum(scatter, least_scatter))


def direction_index(direction: Floats, sectors: int = SECTORS) -> Index:
    """Each record's bin, and −1 without a direction."""
    return np.asarray(np.fmax(sector_index(direction, sectors), -1), np.int32)


def spread_class(spread: Floats) -> Index:
    """Each record's class of spread, from 0."""
    rank = np.zeros(spread.size, np.int32)
    for edge in _SPREAD_EDGES:
        rank += spread > edge
    return rank


def bin_pairs(log_speed: Floats, sector: Index, spread: Floats) -> PairBins:
    """Bin ``log_speed[cup, record]`` by pair. Records whose sector is −1 are left out."""
    classes, rank = len(_SPREAD_EDGES) + 1, spread_class(spread)
    index = np.where(sector >= 0, rank * SECTORS + sector, np.int32(-1))
    pairs = list(itertools.combinations(range(len(log_speed)), 2))
    by_pair = [
        robust_means(log_speed[a] - log_speed[b], index, classes * SECTORS, least_scatter=1e-3)
        for a, b in pairs
    ]
    ratio = Means(*np.swapaxes(by_pair, 0, 1).reshape(3, len(pairs), classes, SECTORS))
    windy = np.where(np.isnan(log_speed).all(axis=0), np.nan, spread)
    return PairBins(pairs, ratio, np.nan_to_num(binned_sums(windy, rank, classes).mean))


def smoothed(values: Floats, weight: Floats, degrees: float, *, shrink: float) -> Floats:
    """A running weighted mean round the compass, drawn to 0 where the weight is thin."""
    from scipy.ndimage import gaussian_filter1d

    bins = degrees * values.shape[-1] / 360
    total, mass = gaussian_filter1d([values * weight, weight], bins, mode="wrap")
    return np.asarray(total / (mass + shrink))


def at_direction(curve: Floats, direction: Floats) -> Floats:
    """A curve on `DIRECTIONS`, interpolated round the compass."""
    closed = np.append(curve, curve[0]).astype(direction.dtype)
    return evaluate(functools.partial(compass_curve_loop, closed), [direction], nanoseconds=1)[0]
