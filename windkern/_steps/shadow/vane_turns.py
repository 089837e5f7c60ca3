"""Finds the days on which a vane turned, from all the wakes that are seen through it."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from windkern._arrays.circular import circular_difference
from windkern._model.clock import Times
from windkern._steps.shadow.bins import SECTORS, direction_index, robust_means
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
# The vane itself, and no stand-in, must have given this share of the directions on either side.
_LEAST_LIVE_SHARE = 0.5


class Directions(NamedTuple):
    """The vanes' readings in degrees, in the records with wind enough to steer them."""

    time: Times
    own: Floats
    #: ``[vane, record]``, the nearest in height first.
    others: Floats


def find_vane_turns(wakes: list[WakeMisfit], directions: Callable[[], Directions]) -> Steps:
    """The degrees by which a vane reads more than in its longest span, over time.

    ``wakes`` are those of all the cups that take their direction from this vane. ``directions`` is
    called only if a wake seems to have moved.
    """
    search = _Search(wakes, directions)
    edges = segment(search.split, search.starts.size)
    # A first cut is made between spans that still hold other changes, so each is judged again.
    cuts, angles, n = [], [], 1
    while n < len(edges) - 1:
        change = search.change(edges[n - 1], edges[n + 1])
        if change is None:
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


class _Search:
    """The evidence on one vane. Spans run from day ``first`` up to ``last`` of ``starts``."""

    def __init__(self, wakes: list[WakeMisfit], directions: Callable[[], Directions]) -> None:
        self.starts = np.unique(np.concatenate([wake.days.starts for wake in wakes]))
        self._wakes, self._directions = wakes, functools.cache(directions)
        #: For each wake, its own number of each day, and of the end.
        self._own_days = [
            np.append(np.searchsorted(wake.days.starts, self.starts), wake.days.starts.size)
            for wake in wakes
        ]
        by_wake = [wake.running[days] for wake, days in zip(wakes, self._own_days, strict=True)]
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
        before, after = np.array([[best_shift(misfit) for misfit in side] for side in sides])
        steps = circular_difference(after, before)
        if np.abs(steps).max() < _LEAST_CONFIRMED_TURN:
            return None

        def shown(least_records: int) -> list[int]:
            return [
                n
                for n, (wake, days) in enumerate(zip(self._wakes, self._own_days, strict=True))
                if wake.shows_wake(days[first], days[cut], least_records)
                and wake.shows_wake(days[cut], days[last], least_records)
            ]

        seen, well_seen = shown(LEAST_RECORDS_IF_CANDIDATE), shown(LEAST_RECORDS)
        if not seen:
            return None
        angle = _mean_step(steps[seen], sides[:, seen])
        is_common = _agree(steps[seen], angle) and abs(angle) >= _LEAST_CONFIRMED_TURN
        if is_common and self._is_live(first, cut, last):
            is_large, is_shared = abs(angle) >= LEAST_TURN, len(seen) > 1
            cost = self._cost_by_other_vane(first, cut, last, angle)
            if cost is not None and (is_large or is_shared):
                # The wakes are seen only on some days, and another vane on all of them.
                return _Change(int(cuts[(cost + self._cost(first, cut, last)).argmin()]), angle)
            places = np.array([wake.centre for wake in self._wakes]) + np.array([before, after])
            if is_large and is_shared and well_seen and not _are_swapped(*places[:, seen]):
                return _Change(cut, angle)
        return _Change(cut, 0.0) if (np.abs(steps[well_seen]) >= LEAST_TURN).any() else None

    def _cost(self, first: int, cut: int, last: int) -> Floats:
        """The wakes' misfit for each possible cut, with the shifts that they have about ``cut``."""
        before, after = np.diff(self._running[[first, cut, last]], axis=0).argmin(axis=2)
        running, wakes = self._running[first : last + 1], np.arange(before.size)
        return _relative_cost((running[:, wakes, before] - running[:, wakes, after]).sum(axis=1))

    def _records(self, first: int, last: int) -> slice:
        """The span's records in the `Directions`."""
        limits = self.starts[first], self.starts[last - 1] + np.timedelta64(1, "D")
        return slice(*np.searchsorted(self._directions().time, limits))

    def _is_live(self, first: int, cut: int, last: int) -> bool:
        """Where a stand-in gave the directions, a shift says nothing about this vane."""
        own = self._directions().own
        sides = own[self._records(first, cut)], own[self._records(cut, last)]
        return all(np.isfinite(side).sum() > _LEAST_LIVE_SHARE * side.size for side in sides)

    def _cost_by_other_vane(self, first: int, cut: int, last: int, angle: float) -> Floats | None:
        """As `_cost`, against the nearest vane that shows the same turn; None if none does."""
        directions, span = self._directions(), self._records(first, last)
        day = np.searchsorted(self.starts, directions.time[span], side="right").astype(np.int32) - 1
        is_after = day >= cut
        for other in directions.others[:, span]:
            # The difference between two vanes depends on the direction, so like is set beside like.
            sector = direction_index(other)
            difference = circular_difference(directions.own[span] - angle * is_after, other)
            radians = np.radians(difference[::8])
            overall = np.degrees(np.arctan2(np.nansum(np.sin(radians)), np.nansum(np.cos(radians))))
            difference = circular_difference(difference, overall)
            before, after = (
                robust_means(difference[side], sector[side], SECTORS, least_scatter=0.3)
                for side in (~is_after, is_after)
            )
            weight = np.minimum(before.weight, after.weight)
            weight[weight < _LEAST_SECTOR_RECORDS] = 0
            if weight.sum() < _LEAST_COMPARED_RECORDS:
                continue
            if _agree(angle + np.average(after.mean - before.mean, weights=weight), angle):
                usual = np.where(before.weight > after.weight, before.mean, after.mean)
                turned = difference - usual[sector] + angle * is_after
                # Each record votes, from −1 for the old north mark to 1 for the new one.
                votes = np.nan_to_num(np.clip(2 * turned / angle - 1, -1, 1))
                by_day = np.bincount(day - first, votes, last - first)
                return _relative_cost(np.append(0, np.cumsum(by_day)))
        return None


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


def _agree(steps: Floats, angle: float) -> bool:
    """Tell whether all the steps are measures of this angle."""
    tolerance = min(abs(angle) / 2, _MOST_DISAGREEMENT)
    return bool((np.abs(circular_difference(steps, angle)) < tolerance).all())


def _are_swapped(before: Floats, after: Floats) -> bool:
    """Tell whether each wake has taken the place of another, as when cables are swapped."""
    is_near = np.abs(circular_difference(after[:, None], before)) < _SAME_PLACE
    return bool((is_near.any(axis=1) & ~is_near.diagonal()).all())
