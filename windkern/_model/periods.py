"""Averaging periods that change on the way, as the stamps show them.

They are found anew from the stamps wherever they are needed. So they outlast any selection,
resampling or file, and a dataset that is built by hand has them too.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windkern._types import Floats

Times = NDArray[np.datetime64]
# Distances within this ratio are the same step; a logger's next period is twice as long at least.
_SAME_STEP = 1.2
# So many evenly spaced records make a period of their own, or an eighth of a short series.
_ENOUGH_RECORDS, _FEWEST_RECORDS = 24, 4
# In s. Readings that lie further apart are samples with gaps between, not means.
_LONGEST_PERIOD = 6 * 3600
_LONGEST_DROPOUT = 2 * 86400


class Stretch(NamedTuple):
    """Consecutive records of one length."""

    records: slice
    seconds: float


class Periods(NamedTuple):
    """The length of a record through time."""

    #: The first stamp of each later stretch.
    changes: Times
    #: One more than the changes.
    seconds: Floats

    @classmethod
    def constant(cls, seconds: float) -> "Periods":
        """For records that all have one length."""
        return cls(np.empty(0, "M8[ns]"), np.array([seconds], float))

    def at(self, time: Times) -> Floats:
        """The length in s of the record with each stamp."""
        return self.seconds[self.changes.searchsorted(time, "right")]

    def stretches(self, time: Times) -> list[Stretch]:
        """Cut ascending stamps where the length changes."""
        edges = itertools.pairwise([0, *time.searchsorted(self.changes).tolist(), time.size])
        parts = zip(edges, self.seconds.tolist(), strict=True)
        return [
            Stretch(slice(start, end), seconds) for (start, end), seconds in parts if end > start
        ]


def periods_of(time: Times, step: float, *, marks_end: bool = False) -> Periods:
    """From ascending, distinct stamps. Unless they show two lengths, all records have ``step``."""
    ticks = np.diff(time.astype("M8[ns]", copy=False).view(np.int64))
    least = min(max(time.size // 8, _FEWEST_RECORDS), _ENOUGH_RECORDS)
    odd = np.flatnonzero(ticks != round(step * 1e9))
    if np.count_nonzero(np.diff(odd) == 1) < least:  # gaps come one at a time
        return Periods.constant(step)
    distance = np.asarray(ticks / 1e9, float)
    # A gap seldom repeats its length twice, so three like distances in a row mark a period.
    repeats = _is_same(distance[1:], distance[:-1]) & (distance[1:] <= _LONGEST_PERIOD)
    marks = np.flatnonzero(repeats[1:] & repeats[:-1])
    groups = [group for group in _alike(marks, distance) if group.size >= least]
    if len(groups) > 1:
        groups = _alike(np.concatenate(groups), distance)
        kept = [group for n, group in enumerate(groups) if not _is_dropout(groups, n, distance)]
        groups = _alike(np.concatenate(kept), distance)
    if len(groups) < 2:
        return Periods.constant(step)
    seconds, firsts = [float(np.median(distance[group])) for group in groups], []
    for n, (earlier, later) in enumerate(itertools.pairwise(groups)):
        between = np.arange(earlier[-1], later[0] + 1)
        last = between[_is_same(distance[between], distance[earlier[-1]])][-1]
        first = between[(between > last) & _is_same(distance[between], distance[later[0]])]
        # An end stamp lies the new length before the first new one, yet closes an old record.
        first = first[0] if first.size else later[0]
        firsts.append(first + (marks_end and _is_same(distance[first - 1], seconds[n])))
    return Periods(time[firsts].astype("M8[ns]"), np.array(seconds))


def _is_dropout(groups: list[NDArray[np.intp]], n: int, distance: Floats) -> bool:
    """Tell whether a logger only lost every second record, say, for a short while."""
    if not 0 < n < len(groups) - 1:
        return False
    before, own, after = distance[[group[0] for group in groups[n - 1 : n + 2]]]
    is_short = own * groups[n].size < _LONGEST_DROPOUT
    return bool(is_short and own > before and _is_same(before, after))


def _is_same(first: Floats, second: Floats | float) -> NDArray[np.bool_]:
    return np.asarray((first < _SAME_STEP * second) & (second < _SAME_STEP * first))


def _alike(marks: NDArray[np.intp], distance: Floats) -> list[NDArray[np.intp]]:
    """The marks, split where their distance changes."""
    return np.split(marks, np.flatnonzero(~_is_same(distance[marks[1:]], distance[marks[:-1]])) + 1)
