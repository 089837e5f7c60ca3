"""Finds the days on which a boom turned or a cup's gain jumped."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from windkern._arrays.bins import binned_sums
from windkern._arrays.circular import circular_difference
from windkern._model.clock import Times
from windkern._steps.shadow.bins import DIRECTIONS, SECTORS, Index, robust_means
from windkern._steps.shadow.model import Steps
from windkern._types import Floats

_LEAST_DAYS, _MOST_CHANGES = 14, 8
_LEAST_TURN, _LEAST_WAKE, _LEAST_BAND_RECORDS, _LEAST_EXPLAINED = 4.0, 0.05, 100, 0.1
_LEAST_JUMP, _JUMP_SIGNIFICANCE, _SAME_JUMP = 0.004, 7.0, np.timedelta64(6, "D")
NOTABLE_JUMP = 0.01
#: The log ratio in a tower's wake, for want of a fitted one.
USUAL_WAKE = -0.18 * np.exp(-(((DIRECTIONS - 180) / 16) ** 2))
# The shear changes from month to month, so another level can tell only of a large jump.
_WITNESSED_JUMP, _WITNESS_DAYS = 0.025, 30


class Days(NamedTuple):
    """The days that have records."""

    starts: Times
    #: The day of each record.
    number: Index

    @classmethod
    def of(cls, time: Times) -> "Days":
        """Number the days of ascending stamps."""
        day = time.astype("M8[D]")
        is_first = np.concatenate([[True], day[1:] != day[:-1]])
        return cls(day[is_first].astype(time.dtype), np.cumsum(is_first, dtype=np.int32) - 1)


def _cuts(split: Callable[[int, int], int | None], days: int) -> list[int]:
    """Binary segmentation: the days at which the spans start, and the end."""
    cuts, spans = [0, days], [(0, days)]
    while spans and len(cuts) < _MOST_CHANGES + 2:
        first, last = spans.pop(0)
        if last - first >= 2 * _LEAST_DAYS and (cut := split(first, last)) is not None:
            cuts.append(cut)
            spans += [(first, cut), (cut, last)]
    return sorted(cuts)


def find_turns(
    deficit: Floats,
    sector: Index,
    days: Days,
    template: Floats,
    suspects: Times,
    *,
    only_then: bool = False,
) -> Steps:
    """Slide the wake's modelled shape along each day's records, and cut where the best shift jumps.

    ``deficit`` is the cup's log ratio to the fastest of the others, and ``template`` the model's,
    on `DIRECTIONS`. Shifts are in degrees, and 0 for the span with the most records in the wake.
    On the days ``suspects`` less evidence will do: a vane that turns moves the rare wakes too.
    With ``only_then`` no other day is tried.
    """
    if -template.min() < _LEAST_WAKE:  # as when a wake that moved has been averaged away
        template = USUAL_WAKE
    shape = days.starts.size, SECTORS
    index = np.where(sector >= 0, days.number * SECTORS + sector, -1)
    clipped = np.clip(deficit, 2 * template.min(), 0.05)
    total, count = (part.reshape(shape) for part in binned_sums(clipped, index, shape[0] * SECTORS))
    shifted = _shifted(template)
    # Up to a constant, the squared misfit of each day for each shift, summed from the first day.
    cost = _running(count @ shifted**2 - 2 * total @ shifted)
    # Records on either flank of the wake and in its middle. With one missing, a slope in the data
    # could pass for a shift.
    angle = circular_difference(DIRECTIONS, DIRECTIONS[template.argmin()])
    width = np.count_nonzero(template < template.min() / 2) * DIRECTIONS[1]
    bands = [np.abs(angle - side * width / 1.5) <= width / 3 for side in (-1, 0, 1)]
    seen = _running(np.stack([count @ _shifted(band) for band in bands], axis=1))

    def shows_wake(first: int, last: int, least: int) -> bool:
        misfit = cost[last] - cost[first]
        records = (seen[last] - seen[first])[:, misfit.argmin()]
        explained = -misfit.min() / max(records.sum(), 1) / template.min() ** 2
        return bool(records.min() >= least and explained > _LEAST_EXPLAINED)

    def best_cut(first: int, last: int, cuts: np.ndarray, least: int) -> int | None:
        if cuts.size == 0:
            return None
        before, after = cost[cuts] - cost[first], cost[last] - cost[cuts]
        best = int((before.min(axis=1) + after.min(axis=1)).argmin())
        cut = int(cuts[best])
        turn = circular_difference(_lowest(before[best]), _lowest(after[best]))
        is_seen = shows_wake(first, cut, least) and shows_wake(cut, last, least)
        return cut if abs(turn) >= _LEAST_TURN and is_seen else None

    def split(first: int, last: int) -> int | None:
        cuts = np.arange(first + _LEAST_DAYS, last - _LEAST_DAYS + 1)
        suspected = cuts[np.isin(days.starts[cuts], suspects)]
        cut = None if only_then else best_cut(first, last, cuts, _LEAST_BAND_RECORDS)
        return cut or best_cut(first, last, suspected, _LEAST_BAND_RECORDS // 10)

    cuts = _cuts(split, shape[0])
    spans = np.diff(cost[cuts], axis=0)
    shifts = np.array([_lowest(span) for span in spans])
    return Steps(
        days.starts[cuts[1:-1]], circular_difference(shifts, shifts[spans.min(axis=1).argmin()])
    )


def from_commonest(turns: list[Steps], time: Times) -> list[Steps]:
    """Count all turns from one span, that with the most records, so that it can be binned."""
    span = np.searchsorted(np.unique(np.concatenate([t.times for t in turns])), time, side="right")
    then = time[span == np.bincount(span).argmax()][:1]
    return [
        Steps(turn.times, circular_difference(turn.values, turn.at(then, np.dtype(float))))
        for turn in turns
    ]


def _shifted(curve: np.ndarray) -> Floats:
    """A column for each clockwise shift."""
    return np.array([np.roll(curve, n) for n in range(SECTORS)], float).T


def _running(values: np.ndarray) -> Floats:
    return np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])


def _lowest(cost: Floats) -> float:
    """The shift of least cost in degrees, from a parabola through the three lowest bins."""
    best = int(cost.argmin())
    before, middle, after = cost.take([best - 1, best, best + 1], mode="wrap")
    bend = before - 2 * middle + after
    return float(
        DIRECTIONS[best] + DIRECTIONS[1] * ((before - after) / (2 * bend) if bend > 0 else 0)
    )


def find_gain_steps(logs: Floats, days: Days, witness: Floats) -> list[Steps]:
    """The logarithm of each cup's gain over time, from its corrected ``logs[cup, record]``.

    The gains start with a mean of 0, and a jump is split equally. A large one is laid on the
    cup that parts from the others, among which ``witness``, a speed at another level, may count.
    """
    pairs = np.array(list(itertools.combinations(range(len(logs)), 2)))
    contrast = np.subtract(*np.eye(len(logs))[pairs.T])
    ratios = [logs[a] - logs[b] for a, b in pairs]
    own = [_find_jumps(ratio, days) for ratio in ratios]
    found = np.unique(np.concatenate([steps.times for steps in own]))
    if found.size == 0:
        return [Steps() for _ in logs]
    # The pairs of one cup date its jump a few days apart.
    is_new = np.concatenate([[True], np.diff(found) > _SAME_JUMP])
    times, settled = found[is_new], np.concatenate([days.starts[:1], found[np.roll(is_new, -1)]])
    levels = np.array([np.broadcast_to(s.at(settled, np.dtype(float)), settled.shape) for s in own])
    cuts = np.searchsorted(days.starts, times)
    edges = np.searchsorted(days.number, [0, *cuts, days.starts.size])
    live = np.logical_or.reduceat(~np.isnan(ratios), edges[:-1], axis=1)

    gains = np.zeros((len(logs), settled.size))
    for n, cut in enumerate(cuts):
        both = live[:, n] & live[:, n + 1]
        jump = np.linalg.lstsq(contrast[both], (levels[:, n + 1] - levels[:, n])[both])[0]
        cups = np.unique(pairs[both])
        votes = jump[cups].tolist()
        if len(votes) == 2 and np.ptp(votes) >= _WITNESSED_JUMP:
            first, last = np.searchsorted(days.number, [cut - _WITNESS_DAYS, cut + _WITNESS_DAYS])
            spans = (
                slice(max(first, edges[n]), edges[n + 1]),
                slice(edges[n + 1], min(last, edges[n + 2])),
            )
            before, after = (
                _median(np.log(witness[s]) - logs[cups, s].mean(axis=0)) for s in spans
            )
            votes += [after - before] if np.isfinite(after - before) else []
        if votes and np.ptp(jump[cups]) >= NOTABLE_JUMP:
            jump[cups] -= np.median(votes)
        gains[:, n + 1] = gains[:, n] + jump
    left = (levels - contrast @ gains)[live]
    gains += np.linalg.lstsq(contrast[np.nonzero(live)[0]], left)[0][:, None]
    return [Steps(times, row) for row in gains]


def _median(values: Floats) -> float:
    values = values[~np.isnan(values)]
    return float(np.median(values)) if values.size >= _LEAST_BAND_RECORDS else np.nan


def _find_jumps(excess: Floats, days: Days) -> Steps:
    """Cut where the daily mean of a pair's log ratio jumps, and stays."""
    daily = robust_means(excess, days.number, days.starts.size, least_scatter=1e-3)
    measured = np.flatnonzero(daily.weight >= 3)
    if measured.size < 2 * _LEAST_DAYS:
        return Steps()
    from scipy.ndimage import median_filter

    values = daily.mean[measured]
    # Weather stays for days, so the noise is judged between days that lie apart.
    noise = np.median(np.abs(values[5:] - values[:-5])) * np.sqrt(2)
    running = _running(median_filter(values, 7, mode="mirror"))  # an iced day is no new gain

    def split(first: int, last: int) -> int | None:
        cuts = np.arange(first + _LEAST_DAYS, last - _LEAST_DAYS + 1)
        jump = (running[last] - running[cuts]) / (last - cuts) - (
            running[cuts] - running[first]
        ) / (cuts - first)
        score = np.abs(jump) / np.sqrt(1 / (last - cuts) + 1 / (cuts - first))
        best = int(score.argmax())
        is_real = abs(jump[best]) >= _LEAST_JUMP and score[best] > _JUMP_SIGNIFICANCE * noise
        return int(cuts[best]) if is_real else None

    cuts = _cuts(split, values.size)
    if len(cuts) == 2:
        return Steps()
    return Steps(days.starts[measured[cuts[1:-1]]], np.diff(running[cuts]) / np.diff(cuts))
