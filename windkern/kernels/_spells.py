"""Spells of consecutive records. ``follows`` is false for the first record after a gap in time.

Faults are rare, so the loops that are given ascending positions visit only those.
"""

import numpy as np

from windkern._types import Booleans, Floats, Integers
from windkern.kernels._compile import Loop, scalar

_GLANCE = 32  # records


@scalar
def _all_differ(values: Floats) -> bool:
    """Tell whether each value differs from the one before, and none is NaN."""
    later, differing = values[1:], 0
    for i in range(later.size):
        differing += (later[i] < values[i]) | (later[i] > values[i])
    return differing == later.size


@Loop
def runs_loop(
    most_missing: int,
    least: int,
    counted: tuple[int, int],
    values: Floats,
    follows: Booleans,
    out: Integers,
) -> tuple[int, int, int]:
    """Find the runs of one value. A gap ends a run, and so do over ``most_missing`` NaNs in a row.

    A run of ``least`` readings or more gets a row of ``out``: its first and last record, its number
    of readings, and the records of the readings before and after it, or else its own ends.
    Returned are the number of rows and, of the runs that start within ``counted``, the number of
    all and of those with over one reading.
    """
    rows = runs = repeated = length = 0
    before = first = last = -1
    latest, is_broken = np.nan, False
    i, next_glance = -1, 0
    while i < values.size:
        i += 1
        if i < values.size:
            is_broken |= not follows[i]
            if values[i] != values[i]:
                continue
            if values[i] == latest and not is_broken and i - last - 1 <= most_missing:
                length, last = length + 1, i
                continue
            latest = values[i]
        if counted[0] <= first < counted[1]:
            runs += 1
            repeated += length > 1
        if length >= least:
            out[rows, 0], out[rows, 1], out[rows, 2] = first, last, length
            out[rows, 3] = before if before >= 0 else first
            out[rows, 4] = i if i < values.size else last
            rows += 1
        before, first, last, length, is_broken = last, i, i, 1, False
        if next_glance <= i < values.size - _GLANCE:
            next_glance = i + _GLANCE
            if _all_differ(values[i : next_glance + 1]):  # so each is a run of its own
                runs += max(min(next_glance, counted[1]) - max(i, counted[0]), 0)
                before, latest = next_glance - 1, values[next_glance]
                i = first = last = next_glance
    return rows, runs, repeated


@Loop
def mean_of_runs_loop(
    runs: Integers, values: Floats, order: Integers, speed: Floats, out: Floats
) -> None:
    """The mean of the first live ``speed[cup]`` in ``order``, over the readings of each run."""
    for n in range(len(runs)):
        total = count = 0.0
        for i in range(runs[n, 0], runs[n, 1] + 1):
            for cup in order:
                if speed[cup, i] == speed[cup, i]:
                    total += speed[cup, i] if values[i] == values[i] else 0.0
                    count += values[i] == values[i]
                    break
        out[n] = total / count


@Loop
def lasting_loop(least: int, marked: Integers, follows: Booleans, out: Booleans) -> None:
    """Mark the spells of ``least`` marked records or more in ``out``, which starts false."""
    length, previous = 0, -1
    for i in marked:
        length = length + 1 if (i == previous + 1) & follows[i] else 1
        previous = i
        if length >= least:
            for kept in range(i + 1 - least if length == least else i, i + 1):
                out[kept] = True


@Loop
def extend_loop(
    before: int, after: int, seeds: Integers, through: Booleans, follows: Booleans, out: Booleans
) -> None:
    """Extend each seed over adjoining ``through`` records, by at most so many on either side.

    ``out`` starts false.
    """
    for n in range(seeds.size):
        seed = seeds[n]
        out[seed] = True
        # Beyond the next seed, that one reaches further.
        i, end = seed + 1, min(seed + after + 1, seeds[n + 1] if n + 1 < seeds.size else out.size)
        while i < end and through[i] and follows[i]:
            out[i] = True
            i += 1
        i, end = seed - 1, max(seed - before - 1, seeds[n - 1] if n else -1)
        while i > end and through[i] and follows[i + 1]:
            out[i] = True
            i -= 1
