"""Tests that find bad readings."""

import numpy as np
from numpy.typing import NDArray

from windkern.kernels._circular import circular_difference
from windkern.kernels._compile import Floats, Integers, Loop
from windkern.kernels._primitives import like


@Loop
def number_runs_loop(values: Floats, out: Integers) -> int:
    """Number the runs of equal readings from 0, and return how many there are.

    A missing reading gets −1 and does not end a run.
    """
    runs, last = 0, np.nan
    for i in range(values.size):
        present = values[i] == values[i]
        runs += present & (values[i] != last)
        last = values[i] if present else last
        out[i] = runs - 1 if present else -1
    return runs


@Loop
def vanes_disagree_loop(limit: float, direction: Floats, out: NDArray[np.bool_]) -> None:
    """Mark the records of ``direction[vane, record]`` where two vanes differ by over the limit."""
    out[:] = False
    for vane in range(1, direction.shape[0]):
        for other in range(vane):
            first, second = direction[vane], direction[other]
            for i in range(out.size):
                out[i] |= abs(circular_difference(first[i], second[i])) > like(first[i], limit)
