"""Lengths of time as counts of records, and spells that end at every gap."""

import functools
import math
from collections.abc import Callable

import numpy as np

from windkern._steps.core.sensors import Mask
from windkern._steps.core.timeline import Timeline
from windkern._types import Integers
from windkern.kernels._spells import extend_loop, lasting_loop

#: Hours. No true calm is taken to last longer, and no finding is carried further.
DAY = 24.0
USUAL_STEP_SECONDS = 600.0


class Spells:
    """The time axis of a mast, as the tests see it."""

    def __init__(self, timeline: Timeline) -> None:
        self.step_seconds = timeline.step or USUAL_STEP_SECONDS
        self.follows, self._time = timeline.follows, timeline.time

    @functools.cached_property
    def day_starts(self) -> Integers:
        """The first record of each date from the first to the last, and then their number."""
        first, last = self._time[[0, -1]].astype("M8[D]")
        return self._time.searchsorted(np.arange(first, last + 2).astype(self._time.dtype))

    def hours(self, records: int) -> float:
        """The time that so many records span."""
        return records * self.step_seconds / 3600

    def records(self, hours: float) -> int:
        """The fewest records that span this time; at most one more than the mast has."""
        return math.ceil(min(round(hours / self.hours(1), 6), self.follows.size + 1))

    def lasting(self, marked: Mask, hours: float) -> Mask:
        """The marked spells that last this long."""
        kept = np.zeros(marked.size, bool)
        lasting_loop(max(self.records(hours), 1), np.flatnonzero(marked), self.follows, kept)
        return kept

    def extend(
        self, seeds: Mask, through: Mask | None = None, *, before: float = DAY, after: float = DAY
    ) -> Mask:
        """The seeds, and the adjoining records of ``through`` (or any) within so many hours."""
        extended, at = np.zeros(seeds.size, bool), np.flatnonzero(seeds)
        if at.size:
            through = np.ones_like(seeds) if through is None else through
            reach = self.records(before), self.records(after)
            extend_loop(*reach, at, through, self.follows, extended)
        return extended


def narrowed(marked: Mask, test: Callable[[Integers], Mask]) -> Mask:
    """The marked records that pass a test. It gets their positions, and so reads no others."""
    kept, at = np.zeros(marked.size, bool), np.flatnonzero(marked)
    kept[at] = test(at)
    return kept
