"""Robust statistics by bin. The fit sees only these, so its cost does not grow with the record."""

import functools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windkern._arrays.circular import sector_index
from windkern._arrays.evaluate import evaluate
from windkern._types import Floats
from windkern.kernels._bins import reweighted_sums_loop
from windkern.kernels._circular import compass_curve_loop
from windkern.kernels._shadow_fit import compass_convolution_loop

Index = NDArray[np.int32]

#: Bins of 2°, the first centred on north. Every curve of a fit is stored on this grid.
SECTORS = 180
DIRECTIONS = np.arange(SECTORS) * (360 / SECTORS)
_SPREAD_EDGES = (3.0, 4.5, 6.5, 9.0, 13.0)
SPREAD_CLASSES = len(_SPREAD_EDGES) + 1
_ROUNDS = 4
# Consecutive records share their errors; about this many make one independent reading.
_RECORDS_PER_READING = 3
_AMPLE_RECORDS = 100_000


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


def thinning_step(records: int) -> int:
    """Of so many records the fit takes every n-th, and counts it n times.

    Only a long series is thinned, and only by the neighbours that share their errors anyway.
    """
    return min(max(records // _AMPLE_RECORDS, 1), _RECORDS_PER_READING)


def robust_means(
    values: Floats, index: Index, bins: int, *, least_scatter: float, step: int = 1
) -> Means:
    """Means that icing and other outliers hardly move, without NaN values and negative indices.

    ``step`` is the `thinning_step` with which the records were taken.
    """
    values, previous = np.ascontiguousarray(values, np.float32), np.zeros((bins, 2))
    for _ in range(_ROUNDS):
        sums = np.zeros((bins, 3))
        reweighted_sums_loop(values, index, previous, sums)
        weight = np.maximum(sums[:, 0], 1e-9)
        scatter = np.maximum(sums[:, 2] / weight, least_scatter)
        previous[:, 0] += sums[:, 1] / weight
        previous[:, 1] = 1 / (3 * scatter)
    return Means(previous[:, 0], step * sums[:, 0], scatter)


def direction_index(direction: Floats, sectors: int = SECTORS) -> Index:
    """Each record's bin, and −1 without a direction."""
    return np.asarray(np.fmax(sector_index(direction, sectors), -1), np.int32)


def class_index(values: Floats, edges: Iterable[float]) -> Index:
    """How many of a few edges each value exceeds; 0 for NaN."""
    count = np.zeros(values.size, np.uint8)
    for edge in edges:
        count += (values > edge).view(np.uint8)
    return count.astype(np.int32)


def spread_class(spread: Floats) -> Index:
    """Each record's class of spread, from 0."""
    return class_index(spread, _SPREAD_EDGES)


def convolved(taps: Floats, curves: Floats) -> Floats:
    """``[filter, curve, direction]`` after symmetric filters, given from their centre outwards."""
    result = np.empty((len(taps), *curves.shape[1:]), curves.dtype)
    compass_convolution_loop(taps, curves, np.empty(3 * curves.shape[-1], curves.dtype), result)
    return result


def running_mean(curves: Floats, degrees: float) -> Floats:
    """Of ``[curve, direction]`` round the compass, with Gaussian weights of this deviation."""
    taps = np.exp(-((DIRECTIONS[: int(4 * degrees / DIRECTIONS[1] + 1.5)] / degrees) ** 2) / 2)
    return np.asarray(convolved(taps[None] / (2 * taps.sum() - 1), curves[None])[0])


def smoothed(values: Floats, weight: Floats, degrees: float, *, shrink: float) -> Floats:
    """A running weighted mean round the compass, drawn to 0 where the weight is thin."""
    total, mass = running_mean(np.array([values * weight, weight]), degrees)
    return np.asarray(total / (mass + shrink))


def at_direction(curve: Floats, direction: Floats) -> Floats:
    """A curve on `DIRECTIONS`, interpolated round the compass."""
    closed = np.append(curve, curve[0]).astype(direction.dtype)
    return evaluate(functools.partial(compass_curve_loop, closed), [direction], nanoseconds=1)[0]
