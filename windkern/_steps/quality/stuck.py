"""Sensors that repeat one value, and cups that stand still in a wind."""

import math
from collections.abc import Iterable

import numpy as np

from windkern._arrays.bins import binned_sums
from windkern._steps.quality.spells import DAY, Spells
from windkern._steps.quality.witnesses import BREEZE, CALM, WIND, least_wind, others_nearest_first
from windkern._steps.sensors import Mask, first_live, nearest_first
from windkern.kernels._compile import Floats, Integers
from windkern.kernels._spells import number_runs_loop

_SHORTEST_RUN = 4
_LONGEST_DROPOUT_HOURS = 0.5
# A coarse logger repeats values by chance. A run counts as stuck only if it is this unlikely.
_CHANCE = 1e-6


def stuck_cups(speed: Floats, heights: Floats, spells: Spells, hours: float) -> Mask:
    """Mark runs of one value, and cups at rest in a wind even if their reading flickers."""
    stuck = np.zeros(speed.shape, bool)
    for cup, readings in enumerate(speed):
        others = others_nearest_first(heights, cup)
        stuck[cup] = _repeating(readings, CALM, speed, others, spells, hours)
    running = np.where(stuck, np.nan, speed)
    for cup, readings in enumerate(speed):
        at_rest = readings < CALM
        stopped = at_rest & (least_wind(running, heights, cup) >= WIND)
        stuck[cup] |= stopped | spells.extend(spells.lasting(stopped, hours), at_rest)
    return stuck


def stuck_vanes(
    direction: Floats,
    vane_heights: Floats,
    speed: Floats,
    heights: Floats,
    spells: Spells,
    hours: float,
) -> Mask:
    """Mark runs of one direction, unless the nearest cup shows a calm."""
    stuck = np.zeros(direction.shape, bool)
    for vane, height in enumerate(vane_heights):
        cups = nearest_first(heights, height)
        stuck[vane] = _repeating(direction[vane], np.inf, speed, cups, spells, hours)
    return stuck


def _repeating(
    readings: Floats, calm: float, speed: Floats, cups: Iterable[int], spells: Spells, hours: float
) -> Mask:
    """Mark long runs of one value. Those below ``calm`` need wind at the first live of ``cups``."""
    run = np.empty(readings.size, np.int64)
    runs = number_runs_loop(spells.records(_LONGEST_DROPOUT_HOURS), readings, spells.follows, run)
    lengths = np.bincount(run + 1, minlength=runs + 1)[1:]
    by_chance = min(_run_beyond_chance(lengths), DAY / spells.hours(1))
    is_long = lengths >= max(spells.records(hours), _SHORTEST_RUN, by_chance)
    stuck = np.zeros(readings.size, bool)
    if is_long.any():
        at = np.flatnonzero(is_long[run] & (run >= 0))
        long_run = np.cumsum(np.diff(run[at], prepend=-1) > 0) - 1
        wind = binned_sums(first_live(speed[:, at], cups)[0], long_run, int(long_run[-1]) + 1).mean
        is_no_calm = (wind >= BREEZE) | (lengths[is_long] > spells.records(DAY))
        stuck[at] = is_no_calm[long_run] | (readings[at] >= calm)
    return stuck


def _run_beyond_chance(lengths: Integers) -> float:
    # Counting runs, not records, keeps one long fault from passing as a coarse logger.
    repeats = int(np.count_nonzero(lengths > 1)) / (lengths.size + 20)
    if repeats == 0:
        return 0
    # Steady weather makes long runs commoner than independent repeats would, hence the divisor.
    return (1 + math.log(_CHANCE) / math.log(repeats)) / (1 - repeats)
