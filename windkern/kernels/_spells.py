"""Spells of consecutive records. ``follows`` is false for the first record after a gap in time."""

from windkern._types import Booleans, Floats, Integers
from windkern.kernels._compile import Loop


@Loop
def runs_loop(
    most_missing: int, values: Floats, follows: Booleans, out_start: Integers, out_length: Integers
) -> int:
    """Find the first record and the readings of each run of one value; return how many there are.

    A gap ends a run, and so do over ``most_missing`` NaNs in a row.
    """
    runs, missing, is_open = 0, 0, False
    for i in range(values.size):
        is_open &= follows[i] & (missing <= most_missing)
        if values[i] != values[i]:
            missing += 1
            continue
        if is_open and values[i] == values[i - 1 - missing]:
            out_length[runs - 1] += 1
        else:
            out_start[runs], out_length[runs] = i, 1
            runs += 1
        missing, is_open = 0, True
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
