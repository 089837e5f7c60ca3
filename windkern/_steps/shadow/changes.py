"""Cuts a series of days where something changed, and finds the jumps in a cup's gain."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from windkern._model.clock import Times
from windkern._steps.core.sensors import Positions
from windkern._steps.shadow.bins import Index, Means, robust_means
from windkern._steps.shadow.steps import Steps
from windkern._types import Floats

LEAST_DAYS, _MOST_CHANGES = 14, 8
#: Jumps in the log of a gain: the least that is followed, and the least that is reported.
_LEAST_JUMP, NOTABLE_JUMP = 0.002, 0.01
_JUMP_SIGNIFICANCE = 7.0  # standard errors
# The pairs that share a cup date its jump up to this far apart.
_SAME_JUMP = np.timedelta64(6, "D")
# The shear changes from month to month, so another level can confirm only a large jump. It is
# compared over so many days on either side, which must hold so many records.
_LEAST_JUMP_FOR_REFERENCE, _REFERENCE_DAYS, _LEAST_REFERENCE_RECORDS = 0.025, 30, 100
_MEDIAN_DAYS = 7


@dataclass(frozen=True)
class Days:
    """Ascending records, grouped by day."""

    starts: Times
    #: The first record of each day, and at the end the number of records.
    edges: Positions
    #: The `thinning_step` with which the records were taken.
    step: int

    @classmethod
    def of(cls, time: Times, step: int) -> "Days":
        """The days that have records."""
        first, last = time[[0, -1]].astype("M8[D]")
        midnights = np.arange(first, last + np.timedelta64(1, "D")).astype(time.dtype)
        edges = np.append(np.searchsorted(time, midnights), time.size)
        has_records = np.diff(edges) > 0
        return cls(midnights[has_records], edges[np.append(has_records, True)], step)

    @functools.cached_property
    def number(self) -> Index:
        """The day of each record."""
        return np.repeat(np.arange(self.starts.size, dtype=np.int32), np.diff(self.edges))

    def by_record(self, steps: Steps) -> Floats:
        """In float32, each record's value of a quantity that jumps at midnight, or one for all."""
        by_day = steps.at(self.starts, np.dtype(np.float32))
        return np.repeat(by_day, np.diff(self.edges)) if by_day.ndim else by_day


def segment(split: Callable[[int, int], int | None], days: int) -> list[int]:
    """Binary segmentation: the days on which the spans start, and the end.

    ``split(first, last)`` gives the day of a change within that span, or None.
    """
    edges, spans = [0, days], [(0, days)]
    while spans and len(edges) < _MOST_CHANGES + 2:
        first, last = spans.pop(0)
        if last - first >= 2 * LEAST_DAYS and (cut := split(first, last)) is not None:
            edges.append(cut)
            spans += [(first, cut), (cut, last)]
    return sorted(edges)


def possible_cuts(first: int, last: int) -> Positions:
    """The days of a span that leave enough days on both sides."""
    return np.arange(first + LEAST_DAYS, last - LEAST_DAYS + 1)


def find_gain_steps(
    logs: Floats, days: Days, reference_speed: Callable[[slice], Floats]
) -> list[Steps]:
    """The logarithm of each cup's gain over time, from its corrected ``logs[cup, record]``.

    The gains start with a mean of 0, and a small jump is split equally. A large one is laid on
    the cup that departs from the median of the cups. For a pair, ``reference_speed`` of some
    records, which is measured at another level, serves as a third cup.
    """
    pairs = np.array(list(itertools.combinations(range(len(logs)), 2)))
    daily = [
        robust_means(logs[a] - logs[b], days.number, days.starts.size, least_scatter=1e-3)
        for a, b in pairs
    ]
    by_pair = [_find_jumps(means, days) for means in daily]
    dates = np.unique(np.concatenate([steps.times for steps in by_pair]))
    if dates.size == 0:
        return [Steps() for _ in logs]
    # Dates that lie close together are one jump. It starts at the first and is over at the last.
    is_first = np.concatenate([[True], np.diff(dates) > _SAME_JUMP])
    settled = np.concatenate([days.starts[:1], dates[np.roll(is_first, -1)]])
    ratios = np.array(
        [np.broadcast_to(steps.at(settled, np.dtype(float)), settled.shape) for steps in by_pair]
    )
    edges = [0, *np.searchsorted(days.starts, dates[is_first]), days.starts.size]
    has_records = np.logical_or.reduceat([means.weight > 0 for means in daily], edges[:-1], axis=1)

    def excess_of_reference(cups: Positions, first: int, last: int) -> float:
        """The median log ratio of the other level to these cups, over a span of days."""
        span = slice(days.edges[first], days.edges[last])
        excess = np.log(reference_speed(span)) - logs[cups, span].mean(axis=0)
        excess = excess[~np.isnan(excess)]
        is_enough = excess.size * days.step >= _LEAST_REFERENCE_RECORDS
        return float(np.median(excess)) if is_enough else np.nan

    contrast = np.subtract(*np.eye(len(logs))[pairs.T])
    gains = np.zeros((len(logs), settled.size))
    for n, cut in enumerate(edges[1:-1]):
        compared = has_records[:, n] & has_records[:, n + 1]
        jump = np.linalg.lstsq(contrast[compared], (ratios[:, n + 1] - ratios[:, n])[compared])[0]
        cups = np.unique(pairs[compared])
        jumps = jump[cups].tolist()
        if len(jumps) == 2 and np.ptp(jumps) >= _LEAST_JUMP_FOR_REFERENCE:
            before = excess_of_reference(cups, max(cut - _REFERENCE_DAYS, edges[n]), cut)
            after = excess_of_reference(cups, cut, min(cut + _REFERENCE_DAYS, edges[n + 2]))
            jumps += [after - before] if np.isfinite(after - before) else []
        if jumps and np.ptp(jump[cups]) >= NOTABLE_JUMP:
            jump[cups] -= np.median(jumps)
        gains[:, n + 1] = gains[:, n] + jump
    unexplained = (ratios - contrast @ gains)[has_records]
    gains += np.linalg.lstsq(contrast[np.nonzero(has_records)[0]], unexplained)[0][:, None]
    return [Steps(dates[is_first], row) for row in gains]


def _find_jumps(daily: Means, days: Days) -> Steps:
    """Cut where the daily mean of a pair's log ratio jumps, and stays."""
    measured = np.flatnonzero(daily.weight >= 3)
    if measured.size < 2 * LEAST_DAYS:
        return Steps()
    values = daily.mean[measured]
    # Weather stays for days, so the noise is judged between days that lie apart.
    noise = np.median(np.abs(values[5:] - values[:-5])) * np.sqrt(2)
    # The median keeps an iced day from passing for a new gain.
    running = np.concatenate([[0], np.cumsum(_running_median(values))])

    def split(first: int, last: int) -> int | None:
        cuts = possible_cuts(first, last)
        before = (running[cuts] - running[first]) / (cuts - first)
        after = (running[last] - running[cuts]) / (last - cuts)
        jump = np.abs(after - before)
        score = jump / np.sqrt(1 / (last - cuts) + 1 / (cuts - first))
        best = int(score.argmax())
        is_real = jump[best] >= _LEAST_JUMP and score[best] > _JUMP_SIGNIFICANCE * noise
        return int(cuts[best]) if is_real else None

    edges = segment(split, values.size)
    if len(edges) == 2:
        return Steps()
    return Steps(days.starts[measured[edges[1:-1]]], np.diff(running[edges]) / np.diff(edges))


def _running_median(values: Floats) -> Floats:
    """Over `_MEDIAN_DAYS`, with the series mirrored at its ends."""
    half = _MEDIAN_DAYS // 2
    padded = np.concatenate([values[half:0:-1], values, values[-2 : -half - 2 : -1]])
    return np.sort(padded[np.arange(values.size)[:, None] + np.arange(_MEDIAN_DAYS)])[:, half]
