"""Counts and sums over a whole row, in forms that vectorise without reordering any sum."""

import numpy as np

from windkern._types import Floats
from windkern.kernels._compile import Loop
from windkern.kernels._primitives import like

#: Partial sums that take turns. They are added up by the caller.
LANES = 256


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
