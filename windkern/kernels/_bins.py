"""Sums and counts by bin. Unlike means, they merge across chunks."""

import numpy as np

from windkern._types import Floats, Integers
from windkern.kernels._compile import Loop


@Loop
def binned_sums_loop(values: Floats, index: Integers, out_sum: Floats, out_count: Integers) -> None:
    """Add each value to its bin, but for NaN values and indices that name no bin.

    The outputs are ``[lane, bin]``, with a power of 2 of lanes that take turns. Neighbours often
    share a bin, and would otherwise wait for each other's sum.
    """
    lanes, bins = out_sum.shape
    for i in range(values.size):
        if (index[i] >= 0) & (index[i] < bins):
            # No branch on the value: light winds and gaps come too irregularly to be predicted.
            place = np.uint64(i & (lanes - 1)), np.uint64(index[i])
            present = values[i] == values[i]
            out_sum[place] += values[i] if present else 0.0
            out_count[place] += present


@Loop
def reweighted_sums_loop(values: Floats, index: Integers, previous: Floats, out: Floats) -> None:
    """One round of a robust mean: Cauchy weights about ``previous[bin]``, a centre and 1 / scale.

    Adds the weight, the weighted deviation and its absolute value to ``out[bin]``.
    """
    for i in range(values.size):
        if (values[i] == values[i]) & (index[i] >= 0):
            place = np.uint32(index[i])
            deviation = values[i] - previous[place, 0]
            scaled = deviation * previous[place, 1]
            weight = 1 / (1 + scaled * scaled)
            out[place, 0] += weight
            out[place, 1] += weight * deviation
            out[place, 2] += weight * abs(deviation)
