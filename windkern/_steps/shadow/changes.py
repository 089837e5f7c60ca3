"""Finds the days on which a boom turned or a cup's gain jumped."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from windkern._arrays.bins import binned_sums
from windkern._arrays.circular import circular_difference
from windkern._model.clock import Times
from windkern._steps.shadow.bins import DIRECTIONS, SECTORS, Index, robust_means
from windkern._steps.shadow.model import Steps
from windkern.kernels._compile import Floats

_LEAST_DAYS, _MOST_CHANGES = 14, 8
_LEAST_TURN, _LEAST_WAKE, _LEAST_BAND_RECORDS, _LEAST_EXPLAINED = 4.0, 0.05, 100, 0.1
_LEAST_JUMP, _JUMP_SIGNIFICANCE = 0.002, 7.0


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


def find_turns(deficit: Floats, sector: Index, days: Days, template: Floats) -> Steps:
    """Slide the wake's modelled shape along each day's records, and cut where the best shift jumps.

    ``deficit`` is the cup's log ratio to the fastest of the others, and ``template`` the model's,
    on `DIRECTIONS`. Shifts are in degrees, and 0 for the span with the most records in the wake.
    """
    if -template.min() < _LEAST_WAKE:
        return Steps()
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

    def shows_wake(first: int, last: int) -> bool:
        misfit = cost[last] - cost[first]
        records = (seen[last] - seen[first])[:, misfit.argmin()]
        explained = -misfit.min() / max(records.sum(), 1) / template.min() ** 2
        return bool(records.min() >= _LEAST_BAND_RECORDS and explained > _LEAST_EXPLAINED)

    def split(first: int, last: int) -> int | None:
        cuts = np.arange(first + _LEAST_DAYS, last - _LEAST_DAYS + 1)
        before, after = cost[cuts] - cost[first], cost[last] - cost[cuts]
        best = int((before.min(axis=1) + after.min(axis=1)).argmin())
        cut, turn = (
            int(cuts[best]),
            circular_difference(_lowest(before[best]), _lowest(after[best])),
        )
        is_real = abs(turn) >= _LEAST_TURN and shows_wake(first, cut) and shows_wake(cut, last)
        return cut if is_real else None

    cuts = _cuts(split, shape[0])
    spans = np.diff(cost[cuts], axis=0)
    shifts = np.array([_lowest(span) for span in spans])
    return Steps(
        days.starts[cuts[1:-1]], circular_difference(shifts, shifts[spans.min(axis=1).argmin()])
    )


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


def find_jumps(excess: Floats, days: Days) -> Steps:
    """Cut where the daily mean of a cup's log ratio to its level jumps, and stays."""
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
