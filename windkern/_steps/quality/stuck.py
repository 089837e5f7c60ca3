"""Sensors that repeat one value, and cups that stand still in a wind."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from windkern._arrays.bins import binned_sums
from windkern._arrays.threads import side_by_side
from windkern._model.layouts import blanked
from windkern._steps.quality.spells import DAY, Spells
from windkern._steps.quality.witnesses import BREEZE, CALM, WIND, least_wind, others_nearest_first
from windkern._steps.sensors import Mask, first_live, nearest_first
from windkern._types import Floats, Integers
from windkern.kernels._spells import runs_loop

_SHORTEST_RUN = 4
_LONGEST_DROPOUT_HOURS = 0.5
_LONGEST_CALM_HOURS = 3 * DAY
# A coarse logger repeats values by chance. A run counts as stuck only if it is this unlikely.
_CHANCE = 1e-6


class Runs(NamedTuple):
    """A sensor's runs of one value, and those of over one record. They add up across chunks."""

    runs: int
    repeated: int

    @classmethod
    def of(cls, lengths: Integers) -> "Runs":
        """From the length of each run."""
        return cls(lengths.size, int(np.count_nonzero(lengths > 1)))


#: For each sensor the runs of the whole record; None if the readings at hand are all of it.
WholeRuns: TypeAlias = Sequence[Runs] | None


def count_runs(sensors: Floats, spells: Spells, own: slice) -> tuple[Runs, ...]:
    """For each sensor, the runs that start among a chunk's own records."""
    counts = []
    for readings in sensors:
        starts, lengths = _runs(readings, spells)
        first, end = starts.searchsorted([own.start, own.stop])
        counts.append(Runs.of(lengths[first:end]))
    return tuple(counts)


def reach_of_counting(step_seconds: float) -> int:
    """The records on either side that tell whether a run starts at one, and goes on."""
    return math.ceil(_LONGEST_DROPOUT_HOURS * 3600 / step_seconds) + _SHORTEST_RUN


def stuck_cups(
    speed: Floats, heights: Floats, spells: Spells, hours: float, whole: WholeRuns = None
) -> Mask:
    """Mark runs of one value, and cups at rest in a wind even if their reading flickers."""

    def repeating(cup: int) -> Mask:
        others, runs = others_nearest_first(heights, cup), whole[cup] if whole else None
        return _repeating(speed[cup], CALM, speed, others, spells, hours, runs)

    def resting(cup: int) -> Mask:
        at_rest = speed[cup] < CALM
        at, stopped = np.flatnonzero(at_rest), np.zeros_like(at_rest)
        stopped[at] = least_wind(running.take(at, axis=1), heights, cup) >= WIND
        return np.asarray(stopped | spells.extend(spells.lasting(stopped, hours), at_rest))

    stuck = _for_each_row(repeating, speed)
    running = blanked(speed, stuck)
    return stuck | _for_each_row(resting, speed)


def stuck_vanes(
    direction: Floats,
    vane_heights: Floats,
    speed: Floats,
    heights: Floats,
    spells: Spells,
    hours: float,
    whole: WholeRuns = None,
) -> Mask:
    """Mark runs of one direction, unless the nearest cup shows a calm."""

    def repeating(vane: int) -> Mask:
        cups, runs = nearest_first(heights, vane_heights[vane]), whole[vane] if whole else None
        return _repeating(direction[vane], np.inf, speed, cups, spells, hours, runs)

    return _for_each_row(repeating, direction)


def _for_each_row(mark: Callable[[int], Mask], readings: Floats) -> Mask:
    sensors, records = readings.shape
    return np.array(side_by_side(mark, range(sensors), records), bool).reshape(readings.shape)


def _repeating(
    readings: Floats,
    calm: float,
    speed: Floats,
    cups: Iterable[int],
    spells: Spells,
    hours: float,
    runs: Runs | None,
) -> Mask:
    """Mark long runs of one value. Those below ``calm`` need wind at the first live of ``cups``."""
    starts, lengths = _runs(readings, spells)
    by_chance = min(_run_beyond_chance(runs or Runs.of(lengths)), DAY / spells.hours(1))
    is_long = lengths >= max(spells.records(hours), _SHORTEST_RUN, by_chance)
    stuck = np.zeros(readings.size, bool)
    if is_long.any():
        at, long_run = _records_of(np.flatnonzero(is_long), starts, readings)
        wind = binned_sums(first_live(speed[:, at], cups)[0], long_run, int(long_run[-1]) + 1).mean
        # Where no other cup can tell, a calm that sets in and ends gently gets more credit.
        is_gentle = np.isnan(wind) & ~(_bordering(starts, is_long, readings) >= BREEZE)
        longest = np.where(is_gentle, spells.records(_LONGEST_CALM_HOURS), spells.records(DAY))
        is_no_calm = (wind >= BREEZE) | (lengths[is_long] > longest)
        stuck[at] = is_no_calm[long_run] | (readings[at] >= calm)
    return stuck


def _runs(readings: Floats, spells: Spells) -> tuple[Integers, Integers]:
    """The first record of each run, and its number of readings."""
    starts, lengths = np.empty((2, readings.size), np.int64)
    most_missing = spells.records(_LONGEST_DROPOUT_HOURS)
    runs = runs_loop(most_missing, readings, spells.follows, starts, lengths)
    return starts[:runs], lengths[:runs]


def _records_of(runs: Integers, starts: Integers, readings: Floats) -> tuple[Integers, Integers]:
    """The records with a reading in these runs, and which of the runs each belongs to."""
    ends = np.where(runs + 1 < starts.size, starts.take(runs + 1, mode="clip"), readings.size)
    spans = ends - starts[runs]
    which = np.repeat(np.arange(runs.size), spans)
    at = np.arange(which.size) + (ends - spans.cumsum())[which]
    has_reading = ~np.isnan(readings[at])
    return at[has_reading], which[has_reading]


def _bordering(starts: Integers, chosen: Mask, readings: Floats) -> Floats:
    """For each chosen run, the higher of the values before and after it."""
    runs = np.flatnonzero(chosen)
    return np.asarray(np.fmax(*(readings[starts.take(runs + n, mode="clip")] for n in (-1, 1))))


def _run_beyond_chance(counts: Runs) -> float:
    # Counting runs, not records, keeps one long fault from passing as a coarse logger.
    repeats = counts.repeated / (counts.runs + 20)
    if repeats == 0:
        return 0
    # Steady weather makes long runs commoner than independent repeats would, hence the divisor.
    return (1 + math.log(_CHANCE) / math.log(repeats)) / (1 - repeats)
