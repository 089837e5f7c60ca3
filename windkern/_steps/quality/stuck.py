"""Sensors that repeat one value, and cups that stand still in a wind."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from windkern._arrays.bins import binned_sums
from windkern._arrays.threads import side_by_side
from windkern._model.layouts import blanked
from windkern._steps.core.sensors import Mask, first_live, nearest_first
from windkern._steps.quality.spells import DAY, Spells
from windkern._steps.quality.witnesses import BREEZE, CALM, WIND, least_wind, others_nearest_first
from windkern._types import Floats, Integers
from windkern.kernels._spells import may_repeat_loop, repeated_loop

_SHORTEST_RUN = 4
_LONGEST_DROPOUT_HOURS = 0.5
_LONGEST_CALM_HOURS = 3 * DAY
# A coarse logger repeats values by chance. A run counts as stuck only if it is this unlikely.
_CHANCE = 1e-6


class Runs(NamedTuple):
    """A sensor's runs of one value, and those of over one record. They add up across chunks."""

    runs: int
    repeated: int


class _Repeats(NamedTuple):
    """A sensor's runs of over one record."""

    #: The number of all its readings.
    readings: int
    #: The readings that repeat an earlier one.
    at: Integers
    starts: Integers
    lengths: Integers

    @classmethod
    def of(cls, readings: Floats, spells: Spells) -> "_Repeats":
        may_repeat = np.empty(readings.size, bool)
        count = may_repeat_loop(readings, may_repeat)
        at = np.flatnonzero(may_repeat)
        earlier, most_missing = np.empty_like(at), spells.records(_LONGEST_DROPOUT_HOURS)
        repeated_loop(most_missing, readings, spells.follows, at, earlier)
        at, earlier = at[earlier >= 0], earlier[earlier >= 0]
        is_first = np.ones(at.size + 1, bool)
        is_first[1:-1] = earlier[1:] != at[:-1]
        edges = np.flatnonzero(is_first)
        return cls(count, at, earlier[edges[:-1]], edges[1:] - edges[:-1] + 1)

    @property
    def runs(self) -> Runs:
        return Runs(self.readings - self.at.size, self.starts.size)


#: For each sensor the runs of the whole record; None if the readings at hand are all of it.
WholeRuns: TypeAlias = Sequence[Runs] | None


def count_runs(sensors: Floats, spells: Spells, own: slice) -> tuple[Runs, ...]:
    """For each sensor, the runs that start among a chunk's own records."""
    counts = []
    for readings in sensors:
        found = _Repeats.of(readings, spells)
        repeats, repeated = (
            int(np.ptp(at.searchsorted([own.start, own.stop]))) for at in (found.at, found.starts)
        )
        counts.append(Runs(int(np.count_nonzero(~np.isnan(readings[own]))) - repeats, repeated))
    return tuple(counts)


def reach_of_counting(step_seconds: float) -> int:
    """The records on either side that tell whether a run starts at one, and goes on."""
    return math.ceil(_LONGEST_DROPOUT_HOURS * 3600 / step_seconds) + _SHORTEST_RUN


def stuck_cups(
    speed: Floats, heights: Floats, spells: Spells, hours: float, whole: WholeRuns = None
) -> Mask:
    """Mark runs of one value, and cups at rest in a wind even if their reading flickers."""

    def repeating(cup: int) -> None:
        others, runs = others_nearest_first(heights, cup), whole[cup] if whole else None
        stuck[cup, _repeating(speed[cup], CALM, speed, others, spells, hours, runs)] = True

    def resting(cup: int) -> None:
        at_rest = speed[cup] < CALM
        at = np.flatnonzero(at_rest)
        at = at[least_wind(running.take(at, axis=1), heights, cup) >= WIND]
        if at.size:
            stopped = np.zeros_like(at_rest)
            stopped[at] = True
            stuck[cup] |= stopped | spells.extend(spells.lasting(stopped, hours), at_rest)

    stuck, (cups, records) = np.zeros(speed.shape, bool), speed.shape
    side_by_side(repeating, range(cups), records)
    running = blanked(speed, stuck)
    side_by_side(resting, range(cups), records)
    return stuck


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

    def repeating(vane: int) -> None:
        cups, runs = nearest_first(heights, vane_heights[vane]), whole[vane] if whole else None
        stuck[vane, _repeating(direction[vane], np.inf, speed, cups, spells, hours, runs)] = True

    stuck = np.zeros(direction.shape, bool)
    side_by_side(repeating, range(len(direction)), direction.shape[1])
    return stuck


def _repeating(
    readings: Floats,
    calm: float,
    speed: Floats,
    cups: Iterable[int],
    spells: Spells,
    hours: float,
    runs: Runs | None,
) -> Integers:
    """Find long runs of one value. Those below ``calm`` need wind at the first live of ``cups``."""
    found = _Repeats.of(readings, spells)
    by_chance = min(_run_beyond_chance(runs or found.runs), DAY / spells.hours(1))
    is_long = found.lengths >= max(spells.records(hours), _SHORTEST_RUN, by_chance)
    starts, lengths = found.starts[is_long], found.lengths[is_long]
    if starts.size == 0:
        return starts
    # Among the readings alone, a run is unbroken.
    live = np.flatnonzero(~np.isnan(readings))
    firsts, run = live.searchsorted(starts), np.repeat(np.arange(starts.size), lengths)
    at = live[np.arange(run.size) + (firsts + lengths - lengths.cumsum())[run]]
    before, after = (readings[live.take(n, mode="clip")] for n in (firsts - 1, firsts + lengths))
    wind = binned_sums(first_live(speed[:, at], cups)[0], run, starts.size).mean
    # Where no other cup can tell, a calm that sets in and ends gently gets more credit.
    is_gentle = np.isnan(wind) & (np.maximum(before, after) < BREEZE)
    longest = np.where(is_gentle, spells.records(_LONGEST_CALM_HOURS), spells.records(DAY))
    is_no_calm = (wind >= BREEZE) | (lengths > longest)
    return np.asarray(at[is_no_calm[run] | (readings[at] >= calm)])


def _run_beyond_chance(counts: Runs) -> float:
    # Counting runs, not records, keeps one long fault from passing as a coarse logger.
    repeats = counts.repeated / (counts.runs + 20)
    if repeats == 0:
        return 0
    # Steady weather makes long runs commoner than independent repeats would, hence the divisor.
    return (1 + math.log(_CHANCE) / math.log(repeats)) / (1 - repeats)
