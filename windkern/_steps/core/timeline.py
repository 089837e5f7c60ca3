"""The time axis of a mast, worked out once for all the steps that it goes through."""

import functools

import numpy as np
import xarray as xr

from windkern._model import clock
from windkern._types import Booleans, Floats, Integers

MONTHS, HOURS = np.arange(1, 13), np.arange(24)


class Timeline:
    """The stamps of a checked mast or profile, and what follows from them."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._axis = xr.Dataset(coords=dataset["time"].coords, attrs=dataset.attrs)
        self.time: clock.Times = dataset["time"].values

    @functools.cached_property
    def step(self) -> float | None:
        """The length of a record in s; None if a single stamp does not tell it."""
        return clock.time_step(self._axis)

    @functools.cached_property
    def weight(self) -> Floats:
        """What each record counts for in means, tables and draws; 1 stands for one `step`."""
        return np.ones(self.time.size, np.float32)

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
