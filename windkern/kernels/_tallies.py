"""Counts and sums over a whole row, in forms that vectorise without reordering any sum."""

import numpy as np

from windkern._types import Floats, Integers
from windkern.kernels._compile import Loop, scalar
from windkern.kernels._primitives import clamp, like

#: Partial sums that take turns. They are added up by the caller.
LANES = 256


@scalar
def add_up(values: Floats) -> float:
    """The sum by halves, which vectorises and rounds alike on every CPU. Overwrites ``values``."""
    count = values.size
    while count > 1:
        half = count >> 1
        lower, upper = values[:half], values[count - half : count]
        for i in range(half):
            lower[i] += upper[i]
        count -= half
    return float(values[0])


@Loop
def count_outside_loop(low: float, high: float, values: Floats) -> int:
    """How many values lie below ``low`` or above ``high``. NaN does neither."""
    count = 0
    for i in range(values.size):
        count += (values[i] < like(values[i], low)) | (values[i] > like(values[i], high))
    return count


@Loop
def total_loop(values: Floats, companion: Floats, out: Floats) -> int:
    """Add the values to the `LANES` of ``out`` where neither array is NaN; return their number."""
    count = 0
    for start in range(0, values.size, LANES):
        block, other = values[start : start + LANES], companion[start : start + LANES]
        for i in range(block.size):
            present = (block[i] == block[i]) & (other[i] == other[i])
            out[i] += np.float64(block[i] if present else like(block[i], 0))
            count += present
    return count


@Loop
def histogram_loop(
    low: float, high: float, values: Floats, out_sum: Floats, out_count: Integers
) -> None:
    """Add each value but NaN to one of equal bins; the outer two take all beyond the limits."""
    per_unit = out_sum.size / (high - low)
    for value in values:
        place = np.uintp(clamp((value - low) * per_unit, 0, out_sum.size - 1))
        out_sum[place] += value if value == value else 0.0
        out_count[place] += value == value
