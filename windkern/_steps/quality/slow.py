"""Tells a cup that runs slow from one in a wake.

Stated booms are too often missing or wrong to go by. A wake returns whenever the wind does, and
is narrow; a fault is new to its direction, or stays as the wind turns.
"""

import numpy as np

from windkern._steps.quality.spells import Spells
from windkern._steps.quality.witnesses import DEEPEST_WAKE, WIND
from windkern._steps.sensors import Mask
from windkern._types import Floats, Integers
from windkern.kernels._quality import count_cells_loop, day_sector_loop

_LEAST_HOURS, _LEAST_RECORDS = 1.0, 3
_SECTORS = 36
# Days on either side that are consulted. The shorter span finds a brief fault as the wind turns.
_HISTORY_DAYS, _RECENT_DAYS = 30, 5
# More sectors than a wake fills, even in the days when its boom is moved.
_WIDER_THAN_WAKES = 12


def slow_outside_wakes(
    readings: Floats, wind: Floats, direction: Floats, spells: Spells, limit: float
) -> Mask:
    """Mark the spells in which a cup reads over the share ``limit`` too little of the wind."""
    compared = (wind >= WIND) & ~np.isnan(readings)
    hours = max(_LEAST_HOURS, spells.hours(_LEAST_RECORDS))
    slow = spells.lasting(compared & (readings < (1 - limit) * wind), hours)
    if not slow.any():
        return slow
    cell = np.empty(slow.size, np.int64)
    day_sector_loop(_SECTORS, spells.day, direction, cell)

    def by_day_and_sector(marked: Mask) -> Integers:
        """The marked records before each day, and before the end."""
        counts = np.zeros((spells.day[-1] + 2, _SECTORS), np.int32)
        count_cells_loop(cell, marked, counts[1:].reshape(-1))
        return counts.cumsum(axis=0, dtype=np.int32)

    records = by_day_and_sector(compared)
    lagging = by_day_and_sector(compared & (readings < (1 - limit / 2) * wind))
    is_no_wake = _free(lagging, records, spells.records(hours))
    slow_records = by_day_and_sector(slow)
    for days in (_RECENT_DAYS, _HISTORY_DAYS):
        is_no_wake |= _slow_all_round(slow_records, records, days)
    at = np.flatnonzero(slow)
    faulty = np.zeros_like(slow)
    faulty[at] = is_no_wake.ravel()[cell[at]] & (cell[at] >= 0)
    faulty[at] |= readings[at] < DEEPEST_WAKE * wind[at]
    return spells.extend(spells.lasting(faulty, hours), slow)


def _free(lagging: Integers, records: Integers, least: int) -> Mask:
    """Where the cup mostly keeps up, in the sector and both next to it.

    Earlier and later days must each show it, or a moved boom's new wake would pass as free.
    """
    is_waked, evidence = np.zeros(records[1:].shape, bool), np.zeros_like(records[1:])
    for days in ((-_HISTORY_DAYS, -1), (1, _HISTORY_DAYS)):
        seen = _sum_of_days(records, *days)
        is_waked |= 2 * _sum_of_days(lagging, *days) > seen
        evidence += seen
    is_waked |= np.roll(is_waked, 1, axis=1) | np.roll(is_waked, -1, axis=1)
    return np.asarray(~is_waked & (evidence >= least))


def _slow_all_round(slow: Integers, records: Integers, days: int) -> Mask:
    mostly_slow = _sum_of_days(2 * slow - records, -days, days) > 0
    return np.asarray(mostly_slow.sum(axis=1, keepdims=True) >= _WIDER_THAN_WAKES)


def _sum_of_days(running: Integers, first: int, last: int) -> Integers:
    """For each day, the sum from ``first`` to ``last`` days later, inclusive."""
    day = np.arange(len(running) - 1)
    end, start = (running.take(day + shift, axis=0, mode="clip") for shift in (last + 1, first))
    return np.asarray(end - start)
