"""Sums and counts by bin. Unlike means, they merge across chunks."""

from windkern.kernels._compile import Floats, Integers, Loop


@Loop
def binned_sums_loop(values: Floats, index: Floats, out_sum: Floats, out_count: Integers) -> None:
    """Add each value to its bin, but for NaN values and indices that name no bin."""
    for i in range(values.size):
        if (values[i] == values[i]) & (index[i] >= 0) & (index[i] < out_sum.size):
            out_sum[int(index[i])] += values[i]
            out_count[int(index[i])] += 1
