"""A median from a fine histogram, which adds up across chunks as a sort cannot."""

import numpy as np

from windkern._arrays.bins import BinnedSums
from windkern._steps.core.timeline import WeightedSums
from windkern._types import Floats
from windkern.kernels._tallies import histogram_loop

_BINS = 1 << 15


def histogram(values: Floats, low: float, high: float) -> BinnedSums:
    """Sums and counts in 32,768 equal bins; the outer two take all beyond. NaN is left out."""
    bins = BinnedSums(np.zeros(_BINS), np.zeros(_BINS, np.int64))
    histogram_loop(float(low), float(high), np.ascontiguousarray(values), *bins)
    return bins


def median_of(bins: BinnedSums | WeightedSums) -> float:
    """The median, with each value taken as the mean of its bin; NaN if there is none."""
    below = bins[1].cumsum()  # the number, or the weight
    if below[-1] == 0:
        return np.nan
    middle = [below.searchsorted(below[-1] / 2, side) for side in ("left", "right")]
    return float(np.mean(bins.total[middle] / bins[1][middle]))
