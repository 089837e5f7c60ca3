"""Lengths of time as counts of records, and spells that end at every gap."""

import functools
import math

import numpy as np
import xarray as xr

from windkern._model.clock import follows_on, time_step
from windkern._steps.core.sensors import Mask
from windkern._types import Integers
from windkern.kernels._spells import extend_loop, lasting_loop

#: Hours. No true calm is taken to last longer, and no finding is carried further.
DAY = 24.0
USUAL_STEP_SECONDS = 600.0


class Spells:
    """The time axis of a mast, as the tests see it."""

    def __init__(self, mast: xr.Dataset) -> None:
        self.step_seconds = time_step(mast) or USUAL_STEP_SECONDS
        self.follows = follows_on(mast)
        self._time = mast["time"].values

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
