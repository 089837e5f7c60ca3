"""Passes over a sensor's readings that every step needs. A missing reading is NaN."""

import numpy as np

from windkern._types import Booleans, Floats, Integers
from windkern.kernels._compile import Loop, scalar
from windkern.kernels._primitives import like, nan_unless


@Loop
def unflagged_loop(low: float, high: float, values: Floats, flags: Integers, out: Floats) -> int:
    """Copy the readings without a flag. Return how many of all lie outside the limits."""
    outside = 0
    for i in range(values.size):
        out[i] = nan_unless(flags[i] == 0, values[i])
        outside += (values[i] < like(values[i], low)) | (values[i] > like(values[i], high))
    return outside


@Loop
def raise_flag_loop(bit: int, where: Booleans, out_flags: Integers, out_good: Floats) -> None:
    """Set a bit of the marked readings' flags, and take those readings out of the good ones."""
    for i in range(where.size):
        if where[i]:
            out_flags[i] |= bit
            out_good[i] = np.nan


@scalar
def fill_gaps(first: Floats, second: Floats, out: Floats) -> int:
    """The first sensor's reading, or else the second's. Return the number of gaps that remain."""
    gaps = 0
    for i in range(out.size):
        one, other = first[i], second[i]
        out[i] = reading = one if one == one else other
        gaps += reading != reading
    return gaps


@Loop
def first_live_loop(first: Floats, second: Floats, out: Floats) -> int:
    return fill_gaps(first, second, out)
