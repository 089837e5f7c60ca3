"""Finds the days on which a wake moved, because its boom or the vane turned."""

import numpy as np

from windkern._arrays.circular import circular_difference
from windkern._model.clock import Times
from windkern._steps.core.sensors import Positions
from windkern._steps.shadow.bins import DIRECTIONS, SECTORS, Index
from windkern._steps.shadow.changes import Days, possible_cuts, segment
from windkern._steps.shadow.steps import Steps
from windkern._types import Floats
from windkern.kernels._shadow_fit import shift_misfit_loop

#: The log ratio in a tower's wake, on `DIRECTIONS`, for want of a fitted one.
USUAL_WAKE = -0.18 * np.exp(-(((DIRECTIONS - 180) / 16) ** 2))
LEAST_TURN = 4.0  # degrees
_LEAST_WAKE_DEPTH, _HIGHEST_LOG_RATIO = 0.05, 0.05
# On both sides of a turn, each third of the wake needs so many records: in general, and on a
# candidate date. The template must also explain a share of their squared deficit.
LEAST_RECORDS, LEAST_RECORDS_IF_CANDIDATE, _LEAST_EXPLAINED = 100, 10, 0.1
# Of more days than this, every n-th is tried first, and then each day near the best.
_MOST_CUTS_AT_ONCE = 400
_SECTORS_IN_WHOLE_VECTORS = 64 * -(-SECTORS // 64)


class WakeMisfit:
    """How well a wake's shape fits one cup's records, for any span of days and any shift.

    Misfits are sums of squares, so those of several cups add up to that of a common shift.

    Parameters
    ----------
    deficit, sector
        By record, the cup's log ratio to a free speed, and the bin of direction.
    days
        Of those records.
    template
        The log ratio that the model expects, on `DIRECTIONS`.
    """

    def __init__(self, deficit: Floats, sector: Index, days: Days, template: Floats) -> None:
        if -template.min() < _LEAST_WAKE_DEPTH:  # as when a wake that moved was averaged away
            template = USUAL_WAKE
        self.days, self._sector, self._template = days, sector, template
        #: In degrees: where the template has its wake.
        self.centre = float(DIRECTIONS[template.argmin()])
        limits = 2 * float(template.min()), _HIGHEST_LOG_RATIO
        self._deficit = np.clip(deficit.astype(np.float32, copy=False), *limits)
        mirrored = template[-np.arange(3 * SECTORS) % SECTORS].astype(np.float32)
        mirrored[np.abs(mirrored) < 1e-9] = 0  # subnormal products would slow the loop down
        #: ``[day, clockwise shift]``: up to a constant, the squared misfit of all earlier days.
        self.running = np.zeros((days.edges.size, SECTORS), np.float32)
        scratch = np.zeros((3, SECTORS)), np.zeros(_SECTORS_IN_WHOLE_VECTORS, np.float32)
        shift_misfit_loop(self._deficit, sector, days.edges, mirrored, *scratch, self.running)

    def shows_wake(self, first: int, last: int, least_records: int) -> bool:
        """Tell whether the days from ``first`` up to ``last`` fix the wake's place.

        That takes records on both flanks and in the middle. With one of them missing, a slope in
        the data could pass for a shift.
        """
        misfit, template = self.running[last] - self.running[first], self._template
        span = slice(self.days.edges[first], self.days.edges[last])
        sector = self._sector[span][~np.isnan(self._deficit[span])]
        by_sector = np.roll(np.bincount(sector + 1, minlength=SECTORS + 1)[1:], -misfit.argmin())
        angle = circular_difference(DIRECTIONS, self.centre)
        width = np.count_nonzero(template < template.min() / 2) * DIRECTIONS[1]
        thirds = [np.abs(angle - side * width / 1.5) <= width / 3 for side in (-1, 0, 1)]
        records = [by_sector[third].sum() for third in thirds]
        explained = -misfit.min() / max(sum(records), 1) / template.min() ** 2
        return bool(min(records) * self.days.step >= least_records and explained > _LEAST_EXPLAINED)


def find_turns(
    misfit: WakeMisfit, candidate_dates: Times | None = None, *, only_candidates: bool = False
) -> Steps:
    """The wake's shift in degrees over time, which is 0 for the span that fits the template best.

    ``candidate_dates`` are tested with a lower threshold, and with ``only_candidates`` no other
    day is tested.
    """
    running, starts = misfit.running, misfit.days.starts

    def confirmed_cut(first: int, last: int, cuts: Positions, least_records: int) -> int | None:
        if cuts.size == 0:
            return None
        cut = best_cut(running, first, last, cuts)
        spans = (first, cut), (cut, last)
        before, after = (best_shift(running[end] - running[start]) for start, end in spans)
        is_turn = abs(circular_difference(before, after)) >= LEAST_TURN and all(
            misfit.shows_wake(*span, least_records) for span in spans
        )
        return cut if is_turn else None

    def split(first: int, last: int) -> int | None:
        cuts = possible_cuts(first, last)
        cut = None if only_candidates else confirmed_cut(first, last, cuts, LEAST_RECORDS)
        if cut is None and candidate_dates is not None:
            candidates = cuts[np.isin(starts[cuts], candidate_dates)]
            cut = confirmed_cut(first, last, candidates, LEAST_RECORDS_IF_CANDIDATE)
        return cut

    edges = segment(split, starts.size)
    if len(edges) == 2:
        return Steps()
    by_span = np.diff(running[edges], axis=0)
    shifts = np.array([best_shift(span) for span in by_span])
    reference = shifts[by_span.min(axis=1).argmin()]
    return Steps(starts[edges[1:-1]], circular_difference(shifts, reference))


def relative_to_longest_span(turns: list[Steps], days: Days) -> list[Steps]:
    """Count all cups' turns from the span with the most records, so that it can be binned."""
    dates = np.unique(np.concatenate([turn.times for turn in turns]))
    span = np.searchsorted(dates, days.starts, side="right")
    date = days.starts[span == np.bincount(span, np.diff(days.edges)).argmax()][:1]
    return [
        Steps(turn.times, circular_difference(turn.values, turn.at(date, np.dtype(float))))
        for turn in turns
    ]


def best_cut(running: Floats, first: int, last: int, cuts: Positions) -> int:
    """The cut that leaves the least misfit when each side takes its own best shift.

    ``running`` is that of a `WakeMisfit`, or ``[day, wake, shift]`` for a day that wakes share.
    """

    def best_of(tried: Positions) -> int:
        before, after = running[tried] - running[first], running[last] - running[tried]
        misfit = before.min(axis=-1).astype(float) + after.min(axis=-1)
        return int(misfit.reshape(tried.size, -1).sum(axis=1).argmin())

    if (stride := cuts.size // _MOST_CUTS_AT_ONCE + 1) > 1:
        middle = stride * best_of(cuts[::stride])
        cuts = cuts[max(middle - 4 * stride, 0) : middle + 4 * stride]
    return int(cuts[best_of(cuts)])


def best_shift(misfit: Floats) -> float:
    """The shift of least misfit in degrees, from a parabola through the three lowest bins."""
    best = int(misfit.argmin())
    before, middle, after = misfit.take([best - 1, best, best + 1], mode="wrap").tolist()
    bend = before - 2 * middle + after
    return float(DIRECTIONS[1] * (best + ((before - after) / (2 * bend) if bend > 0 else 0)))
