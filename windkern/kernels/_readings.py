"""Passes over a sensor's readings that every step needs. A missing reading is NaN."""

from windkern._types import Booleans, Floats, Integers
from windkern.kernels._compile import Loop, scalar
from windkern.kernels._primitives import like, nan_unless

_GLANCE = 512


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
    for start in range(0, where.size, _GLANCE):  # most stretches have no mark
        marks, is_any = where[start : start + _GLANCE], False
        for i in range(marks.size):
            is_any |= marks[i]
        flags, good = out_flags[start:], out_good[start:]
        for i in range(marks.size if is_any else 0):
            flags[i] |= bit * marks[i]
            good[i] = nan_unless(not marks[i], good[i])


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
