"""Finds the days on which a vane turned, from all the wakes that are seen through it."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.circular import circular_difference
from windkern._model.clock import Times
from windkern._steps.core.sensors import Mask, Positions, Vanes
from windkern._steps.shadow.bins import SECTORS, direction_index, robust_means, thinning_step
from windkern._steps.shadow.changes import LEAST_DAYS, possible_cuts, segment
from windkern._steps.shadow.steps import Steps
from windkern._steps.shadow.turns import (
    LEAST_RECORDS,
    LEAST_RECORDS_IF_CANDIDATE,
    LEAST_TURN,
    WakeMisfit,
    best_cut,
    best_shift,
)
from windkern._types import Floats

# Degrees. A turn this small counts if two wakes and another vane all show it.
_LEAST_CONFIRMED_TURN = 2.0
# Two measures of one turn agree within half of it, and within so many degrees.
_MOST_DISAGREEMENT = 6.0
# Degrees. A wake that comes this close to where another one was has taken its place.
_SAME_PLACE = 10.0
# Two vanes are compared in sectors that hold so many records on both sides, and so many in all.
_LEAST_SECTOR_RECORDS, _LEAST_COMPARED_RECORDS = 3, 200
# For the wakes alone to convict a vane, it must have this share of the records on either side.
_LEAST_LIVE_SHARE = 0.5
# Each further vane that is asked is one more chance for veer to pass for a turn.
_MOST_COMPARED_VANES = 3
_LEAST_REFINEMENT = 0.5  # degrees


class Directions:
    """The vanes' readings in the records with wind enough to steer them, taken when first used."""

    def __init__(self, mast: xr.Dataset, vanes: Vanes, is_windy: Mask) -> None:
        self.names: list[str] = mast["vane"].values.tolist()
        self._time, self._vanes, self._is_windy = mast["time"].values, vanes, is_windy

    @functools.cached_property
    def _kept(self) -> Positions:
        kept = np.flatnonzero(self._is_windy)
        return kept[:: thinning_step(kept.size)]

    @functools.cached_property
    def time(self) -> Times:
        """The stamps of those records."""
        return self._time[self._kept]

    def of(self, name: str, span: slice) -> Floats:
        """One vane's readings in degrees, over a span of `time`."""
        return np.asarray(self._vanes.direction[self.names.index(name), self._kept[span]])

    def others(self, name: str) -> list[str]:
        """The other vanes, the nearest in height first."""
        heights = self._vanes.heights
        order = np.argsort(np.abs(heights - heights[self.names.index(name)]), kind="stable")
        return [self.names[vane] for vane in order if self.names[vane] != name]


def find_vane_turns(wakes: dict[str, list[WakeMisfit]], directions: Directions) -> dict[str, Steps]:
    """For each vane that turned, the degrees by which it reads more than in its longest span.

    ``wakes`` holds, by a vane's name, those of all the cups that take their direction from it.
    """
    turns = {name: _turns(_Search(name, seen, directions)) for name, seen in wakes.items()}
    return {name: turn for name, turn in turns.items() if turn.times.size}


def refined(turn: Steps, wakes: list[WakeMisfit]) -> Steps:
    """Add what the ``wakes`` still move on the days of a turn that has been taken out.

    A wake fitted across a turn is a blur of its two places, which makes the turn seem too small.
    The same object is returned if nothing worth another fit is left.
    """
    rest = np.zeros(turn.times.size)
    edges = [[0, *np.searchsorted(w.days.starts, turn.times), w.days.starts.size] for w in wakes]
    for n in range(rest.size):
        seen = [
            np.diff(wake.running[days[n : n + 3]], axis=0)
            for wake, days in zip(wakes, edges, strict=True)
            if _is_seen(wake, days[n : n + 3], LEAST_RECORDS_IF_CANDIDATE)
        ]
        if seen:
            sides = np.stack(seen, axis=1)
            before, after = _shifts(sides)
            rest[n] = _mean_step(circular_difference(after, before), sides)
    if np.abs(rest).max() < _LEAST_REFINEMENT:
        return turn
    values = turn.values + np.cumsum([0, *rest])
    return Steps(turn.times, circular_difference(values, values[np.abs(turn.values).argmin()]))


def with_companions(
    turns: dict[str, Steps], unchecked: list[str], directions: Directions
) -> dict[str, Steps]:
    """Add the vanes that kept in step with one that turned, as when a logger's offsets change.

    ``unchecked`` are the vanes through which no wake is seen.
    """
    result = dict(turns)
    for name in unchecked:
        leader = next(other for other in directions.others(name) if other in turns)
        turn, shared = turns[leader], []
        edges = [0, *np.searchsorted(directions.time, turn.times), directions.time.size]
        for n, angle in enumerate(turn.angles):
            span = slice(edges[n], edges[n + 2])
            is_after = np.arange(span.start, span.stop) >= edges[n + 1]
            parting = _parting(directions.of(leader, span), directions.of(name, span), is_after, 0)
            if parting and abs(angle) >= LEAST_TURN and _agree(angle - parting.step, angle):
                shared.append(n)
        if len(shared) == turn.times.size:
            result[name] = turn
        elif shared:
            result[name] = Steps(turn.times[shared], np.cumsum([0, *turn.angles[shared]]))
    return result


def _turns(search: "_Search") -> Steps:
    edges = segment(search.split, search.starts.size)
    # A first cut is made between spans that still hold other changes, so each is judged again.
    cuts, angles, n = [], [], 1
    while n < len(edges) - 1:
        change = search.change(edges[n - 1], edges[n + 1])
        # A cut as close to the next as it may be is the same change, dated too early.
        if change is None or (change.day + LEAST_DAYS == edges[n + 1] < edges[-1]):
            del edges[n]
            continue
        edges[n], n = change.day, n + 1
        if change.vane_turn:
            cuts.append(change.day)
            angles.append(change.vane_turn)
    turn = np.cumsum([0.0, *angles])
    longest = np.diff([0, *cuts, search.starts.size]).argmax()
    return Steps(search.starts[cuts], circular_difference(turn, turn[longest]))


class _Change(NamedTuple):
    day: int
    #: In degrees; 0 if the wakes did not move as one.
    vane_turn: float


class _Parting(NamedTuple):
    """In degrees, how much more one vane reads against another than it did before a cut."""

    step: float
    by_record: Floats


class _Search:
    """The evidence on one vane. Spans run from day ``first`` up to ``last`` of ``starts``."""

    def __init__(self, name: str, wakes: list[WakeMisfit], directions: Directions) -> None:
        self.starts = np.unique(np.concatenate([wake.days.starts for wake in wakes]))
        self._name, self._wakes, self._directions = name, wakes, directions
        #: For each wake, its own number of each day, and of the end.
        self._days = [
            np.append(np.searchsorted(wake.days.starts, self.starts), wake.days.starts.size)
            for wake in wakes
        ]
        by_wake = [wake.running[days] for wake, days in zip(wakes, self._days, strict=True)]
        #: ``[day, wake, shift]``, as in `WakeMisfit`.
        self._running = np.stack(by_wake, axis=1)

    def split(self, first: int, last: int) -> int | None:
        """The day of a change within the span, as `segment` takes it."""
        if change := self.change(first, last):
            return change.day
        # A turn that was soon mended hardly shifts either side of any one cut. The span is
        # therefore ended after the weeks that fit it worst, and then started before them.
        edges = np.arange(first, last + 1, LEAST_DAYS)
        weeks = self._running[edges[2:]] - self._running[edges[:-2]]
        usual = (self._running[last] - self._running[first]).argmin(axis=1)
        excess = weeks[:, np.arange(usual.size), usual] - weeks.min(axis=2)
        worst = int(excess.sum(axis=1).argmax())
        start, end = int(edges[worst]), int(edges[worst + 2])
        reach = 8 * LEAST_DAYS
        change = self.change(max(first, start - reach), end)
        change = change or self.change(start, min(last, end + reach))
        return change.day if change else None

    def change(self, first: int, last: int) -> _Change | None:
        """The likeliest change within the span, if there is evidence enough for it."""
        cuts = possible_cuts(first, last)
        if cuts.size == 0:
            return None
        cut = best_cut(self._running, first, last, cuts)
        sides = np.diff(self._running[[first, cut, last]], axis=0)
        before, after = _shifts(sides)
        steps = circular_difference(after, before)
        moved = np.abs(steps) >= _LEAST_CONFIRMED_TURN

        def shown(least_records: int, wakes: Positions) -> list[int]:
            edges = [first, cut, last]
            return [
                n for n in wakes if _is_seen(self._wakes[n], self._days[n][edges], least_records)
            ]

        if not shown(LEAST_RECORDS_IF_CANDIDATE, np.flatnonzero(moved)):
            return None
        seen = shown(LEAST_RECORDS_IF_CANDIDATE, np.arange(steps.size))
        angle = _mean_step(steps[seen], sides[:, seen])
        is_large, is_shared = abs(angle) >= LEAST_TURN, len(seen) > 1
        is_compared = False
        if abs(angle) >= _LEAST_CONFIRMED_TURN and (is_large or is_shared):
            for day, parting in self._partings(first, cut, last, angle):
                is_compared, middle = True, angle + (parting.step - angle) / 2
                if _agree(np.append(steps[seen], parting.step), middle):
                    # Each record votes, from −1 for the old north mark to 1 for the new one. The
                    # wakes are seen only on some days, and another vane on all of them.
                    votes = np.nan_to_num(np.clip(2 * parting.by_record / middle - 1, -1, 1))
                    cost = np.cumsum([0, *np.bincount(day - first, votes, last - first)])
                    cost = _relative_cost(cost) + self._cost(first, cut, last)
                    return _Change(int(cuts[cost.argmin()]), angle)
        if not shown(LEAST_RECORDS, np.flatnonzero(np.abs(steps) >= LEAST_TURN)):
            return None
        if not is_compared:
            # One flank of a wake does not fix a turn, but it would hardly give the same by chance.
            is_close = np.abs(circular_difference(steps, angle)) < _LEAST_CONFIRMED_TURN
            is_shared |= bool(np.count_nonzero(is_close) > 1)
        places = np.array([wake.centre for wake in self._wakes]) + np.array([before, after])
        is_common = is_large and is_shared and _agree(steps[seen], angle)
        is_vane = is_common and self._is_live(first, cut, last) and not _are_swapped(*places)
        return _Change(cut, angle if is_vane else 0.0)

    def _cost(self, first: int, cut: int, last: int) -> Floats:
        """The wakes' misfit for each possible cut, with the shifts that they have about ``cut``."""
        before, after = np.diff(self._running[[first, cut, last]], axis=0).argmin(axis=2)
        running, wakes = self._running[first : last + 1], np.arange(before.size)
        return _relative_cost((running[:, wakes, before] - running[:, wakes, after]).sum(axis=1))

    def _records(self, first: int, last: int) -> slice:
        """The span's records in the `Directions`."""
        limits = self.starts[first], self.starts[last - 1] + np.timedelta64(1, "D")
        return slice(*np.searchsorted(self._directions.time, limits))

    def _is_live(self, first: int, cut: int, last: int) -> bool:
        """Where a stand-in gave the directions, a shift says nothing about this vane."""
        spans = self._records(first, cut), self._records(cut, last)
        sides = [self._directions.of(self._name, span) for span in spans]
        return all(np.isfinite(side).sum() > _LEAST_LIVE_SHARE * side.size for side in sides)

    def _partings(
        self, first: int, cut: int, last: int, angle: float
    ) -> Iterator[tuple[Positions, _Parting]]:
        """Each record's day, and how this vane parted from each that can be compared with it."""
        directions, span = self._directions, self._records(first, last)
        day = np.searchsorted(self.starts, directions.time[span], side="right") - 1
        own = directions.of(self._name, span)
        for other in directions.others(self._name)[:_MOST_COMPARED_VANES]:
            if parting := _parting(own, directions.of(other, span), day >= cut, angle):
                yield day, parting


def _parting(own: Floats, other: Floats, is_after: Mask, expected: float) -> _Parting | None:
    """How two vanes parted, by about ``expected`` degrees; None if they share too few records."""
    difference = circular_difference(own - expected * is_after, other)
    radians = np.radians(difference[::8])
    overall = np.degrees(np.arctan2(np.nansum(np.sin(radians)), np.nansum(np.cos(radians))))
    # The difference between two vanes depends on the direction, so each sector is compared apart.
    difference, sector = circular_difference(difference, overall), direction_index(other)
    before, after = (
        robust_means(difference[side], sector[side], SECTORS, least_scatter=0.3)
        for side in (~is_after, is_after)
    )
    weight = np.minimum(before.weight, after.weight)
    weight[weight < _LEAST_SECTOR_RECORDS] = 0
    if weight.sum() < _LEAST_COMPARED_RECORDS:
        return None
    rest = float(np.average(circular_difference(after.mean, before.mean), weights=weight))
    usual = np.where(before.weight > after.weight, before.mean, after.mean - rest)
    by_record = difference - usual[sector] + expected * is_after
    # An angle is taken round the compass from midway between the two north marks.
    middle = (expected + rest) / 2
    return _Parting(expected + rest, middle + circular_difference(by_record, middle))


def _is_seen(wake: WakeMisfit, edges: Iterable[int], least_records: int) -> bool:
    """Tell whether each span between these days fixes the wake's place."""
    return all(wake.shows_wake(*span, least_records) for span in itertools.pairwise(edges))


def _shifts(sides: Floats) -> Floats:
    """Of misfits by ``[side, wake, shift]``, the best shifts in degrees."""
    return np.array([[best_shift(misfit) for misfit in side] for side in sides])


def _relative_cost(cost: Floats) -> Floats:
    """Of a cost for every edge of a span, that of the possible cuts, in units of its range."""
    return np.asarray(cost[LEAST_DAYS:-LEAST_DAYS] / (np.ptp(cost) or 1))


def _mean_step(steps: Floats, sides: Floats) -> float:
    """Each wake's step counts by how sharp the minima of ``sides[side, wake, shift]`` are."""
    around = (sides.argmin(axis=2)[..., None] + np.arange(-1, 2)) % SECTORS
    bend = np.take_along_axis(sides, around, axis=2) @ [1.0, -2.0, 1.0]
    weight = 1 / (1 / np.maximum(bend, 1e-12)).sum(axis=0)
    mean = steps[0] + np.average(circular_difference(steps, steps[0]), weights=weight)
    return float(circular_difference(mean, 0.0))


def _agree(steps: Floats | float, angle: float) -> bool:
    """Tell whether all the steps are measures of this angle."""
    tolerance = min(abs(angle) / 2, _MOST_DISAGREEMENT)
    return bool((np.abs(circular_difference(steps, angle)) < tolerance).all())


def _are_swapped(before: Floats, after: Floats) -> bool:
    """Tell whether each wake has taken the place of another, as when cables are swapped."""
    is_near = np.abs(circular_difference(after[:, None], before)) < _SAME_PLACE
    return bool((is_near.any(axis=1) & ~is_near.diagonal()).all())
