"""Spells of consecutive records. ``follows`` is false for the first record after a gap in time."""

import numpy as np

from windkern.kernels._compile import Booleans, Floats, Integers, Loop


@Loop
def number_runs_loop(most_missing: int, values: Floats, follows: Booleans, out: Integers) -> int:
    """Number the runs of equal readings from 0, and return how many there are.

    A missing reading gets −1. A gap ends a run, and so do over ``most_missing`` NaNs in a row.
    """
    runs, missing, last = 0, 0, np.nan
    for i in range(values.size):
        last = last if follows[i] & (missing <= most_missing) else np.nan
        present = values[i] == values[i]
        runs += present & (values[i] != last)
        last = values[i] if present else last
        missing = 0 if present else missing + 1
        out[i] = runs - 1 if present else -1
    return runs


@Loop
def lasting_loop(least: int, marked: Booleans, follows: Booleans, out: Booleans) -> None:
    """Keep the spells of ``least`` marked records or more."""
    length = 0
    for i in range(marked.size):
        length = (length * follows[i] + 1) * marked[i]
        out[i] = length >= least
        if length == least:
            out[i + 1 - least : i] = True


@Loop
def extend_loop(
    before: int, after: int, seeds: Booleans, through: Booleans, follows: Booleans, out: Booleans
) -> None:
    """Extend each seed over adjoining ``through`` records, by at most so many on either side."""
    left = 0
    for i in range(seeds.size):
        left = after + 1 if seeds[i] else (left - 1) * (through[i] & follows[i] & (left > 0))
        out[i] = left > 0
    left = 0
    for i in range(seeds.size - 1, -1, -1):
        left = before + 1 if seeds[i] else (left - 1) * (through[i] & (left > 0))
        out[i] |= left > 0
        left *= follows[i]
