"""The time axis of a mast, worked out once for all the steps that it goes through."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.bins import BinnedSums, binned_sums
from windkern._arrays.tallies import row_totals
from windkern._model import clock
from windkern._model.periods import Periods
from windkern._types import Booleans, Floats, Integers

MONTHS, HOURS = np.arange(1, 13), np.arange(24)


class WeightedSums(NamedTuple):
    """Of the values in each bin: their weighted sum, their weight and their number."""

    total: Floats
    weight: Floats
    records: Integers

    @property
    def mean(self) -> Floats:
        """NaN for an empty bin."""
        return np.asarray(self.total / np.where(self.weight > 0, self.weight, np.nan))


class Timeline:
    """The stamps of a checked mast or profile, and what follows from them."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._axis = xr.Dataset(coords=dataset["time"].coords, attrs=dataset.attrs)
        self.time: clock.Times = dataset["time"].values

    @functools.cached_property
    def step(self) -> float | None:
        """The usual length of a record in s; None if a single stamp does not tell it."""
        return clock.time_step(self._axis)

    @functools.cached_property
    def periods(self) -> Periods:
        """The length of each record, which may change on the way."""
        return clock.periods(self._axis)

    @functools.cached_property
    def stretches(self) -> list[tuple[slice, float]]:
        """The records of each length, and what one of them counts for; 1 stands for one `step`."""
        step = self.step or 1.0
        return [(records, seconds / step) for records, seconds in self.periods.stretches(self.time)]

    @functools.cached_property
    def weight(self) -> Floats:
        """What each record counts for in means, tables and draws."""
        weight = np.empty(self.time.size, np.float32)
        for records, own in self.stretches:
            weight[records] = own
        return weight

    @functools.cached_property
    def expected(self) -> float:
        """The weight that the records from the first to the last would have without gaps."""
        slots = clock.expected_by_stretch(self.time, self.periods)
        return float(slots @ [weight for _, weight in self.stretches])

    def weighted(self, sums_of: Callable[[slice], BinnedSums]) -> WeightedSums:
        """Add up the plain sums of each stretch of records, by their weights."""
        parts = [(sums_of(records), weight) for records, weight in self.stretches]
        return WeightedSums(
            np.sum([sums.total * weight for sums, weight in parts], axis=0),
            np.sum([sums.records * weight for sums, weight in parts], axis=0),
            np.sum([sums.records for sums, _ in parts], axis=0),
        )

    def totals(self, rows: Floats) -> WeightedSums:
        """Of each row, without its NaN values."""
        return self.weighted(lambda records: row_totals(rows[:, records]))

    def binned(self, values: Floats, index: Any, bins: int) -> WeightedSums:
        """As `binned_sums`."""
        return self.weighted(
            lambda records: binned_sums(values[..., records], index[records], bins)
        )

    @functools.cached_property
    def follows(self) -> Booleans:
        """Whether each record comes one step after the one before."""
        return clock.follows_on(self._axis)

    @functools.cached_property
    def local(self) -> clock.Times:
        """The stamps in local standard time."""
        return clock.local_time(self._axis)

    @functools.cached_property
    def months(self) -> clock.Months:
        """The months that the records span, in local standard time."""
        return clock.months_of(self.local)

    @functools.cached_property
    def month_hour(self) -> Integers:
        """24 · month + hour of each record, from 0 for the first hour of a January day."""
        index = clock.hour_index(self.local).astype(np.int32)
        index += np.repeat(HOURS.size * self.months.number, np.diff(self.months.edges))
        return index
