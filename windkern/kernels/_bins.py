"""Sums and counts by bin. Unlike means, they merge across chunks."""

from windkern.kernels._compile import Floats, Integers, Loop


@Loop
def binned_sums_loop(values: Floats, index: Floats, out_sum: Floats, out_count: Integers) -> None:
    """Add each value to its bin, but for NaN values and indices that name no bin."""
    for i in range(values.size):
        if (values[i] == values[i]) & (index[i] >= 0) & (index[i] < out_sum.size):
            out_sum[int(index[i])] += values[i]
            out_count[int(index[i])] += 1


@Loop
def reweighted_sums_loop(values: Floats, index: Integers, previous: Floats, out: Floats) -> None:
    """One round of a robust mean: Cauchy weights about ``previous[bin]``, a centre and a reach.

    Adds the weight, the weighted deviation and its absolute value to ``out[bin]``.
    """
    for i in range(values.size):
        if (values[i] == values[i]) & (index[i] >= 0):
            deviation = values[i] - previous[index[i], 0]
            weight = 1 / (1 + (deviation / previous[index[i], 1]) ** 2)
            out[index[i], 0] += weight
            out[index[i], 1] += weight * deviation
            out[index[i], 2] += weight * abs(deviation)
