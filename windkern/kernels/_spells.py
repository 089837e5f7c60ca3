"""Spells of consecutive records. ``follows`` is false for the first record after a gap in time.

Faults are rare, so the loops visit only the ascending positions that they are given.
"""

from windkern._types import Booleans, Floats, Integers
from windkern.kernels._compile import Loop


@Loop
def may_repeat_loop(values: Floats, out: Booleans) -> int:
    """Mark the readings that equal the record before or follow a NaN; return the readings."""
    out[0], readings = False, int(values[0] == values[0])
    earlier, later, marks = values[:-1], values[1:], out[1:]
    for i in range(marks.size):
        is_reading = later[i] == later[i]
        marks[i] = (later[i] == earlier[i]) | (is_reading & (earlier[i] != earlier[i]))
        readings += is_reading
    return readings


@Loop
def repeated_loop(
    most_missing: int, values: Floats, follows: Booleans, at: Integers, out: Integers
) -> None:
    """For each position the reading that it repeats, or −1.

    A gap ends a run, and so do over ``most_missing`` NaNs in a row.
    """
    for n in range(at.size):
        earlier, limit = at[n] - 1, max(at[n] - 1 - most_missing, 0)
        while earlier > limit and values[earlier] != values[earlier] and follows[earlier + 1]:
            earlier -= 1
        out[n] = earlier if follows[earlier + 1] and values[earlier] == values[at[n]] else -1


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
