"""The time axis: its step, its gaps, and local standard time."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

Times = NDArray[np.datetime64]
SECOND = np.timedelta64(10**9, "ns")

#: Dataset attributes. Without the first, the stamps are as logged, in an unknown zone.
UTC_OFFSET, TIME_STEP = "utc_offset_hours", "time_step_seconds"
#: On a chunk, the step of its whole record, which its own stamps cannot overrule.
SETTLED_STEP = "_settled_time_step"
_ENOUGH_TO_OVERRULE = 50


def duration(seconds: float) -> np.timedelta64:
    """Seconds as a NumPy duration."""
    return np.timedelta64(round(seconds * 1e9), "ns")


def commonest_step(time: Times) -> float | None:
    """The most frequent distance between sorted stamps in s; None for fewer than two."""
    steps = np.diff(time) / SECOND
    steps = steps[steps > 0]
    if steps.size == 0:
        return None
    if 2 * np.count_nonzero(steps == steps[steps.size // 2]) > steps.size:  # spares the sort
        return float(steps[steps.size // 2])
    values, counts = np.unique(steps, return_counts=True)
    return float(values[counts.argmax()])


def time_step(dataset: xr.Dataset | xr.DataArray) -> float | None:
    """The length of a record in s: as stated, unless the stamps plainly say otherwise."""
    if settled := dataset.attrs.get(SETTLED_STEP):
        return float(settled)
    stated, time = dataset.attrs.get(TIME_STEP), dataset["time"].values
    # Resampling keeps the attribute, but leaves the records evenly at another step.
    last = np.diff(time[-_ENOUGH_TO_OVERRULE - 1 :]) / SECOND
    is_even = last.size == _ENOUGH_TO_OVERRULE and np.mean(last == np.median(last)) > 0.8
    if not stated or (is_even and stated not in last):
        return commonest_step(time)
    return float(stated)


def expected_records(dataset: xr.Dataset) -> int:
    """How many records the period from the first stamp to the last would hold without gaps."""
    time, step = dataset["time"].values, time_step(dataset)
    if step is None:
        return int(time.size)
    return max(round((time[-1] - time[0]) / SECOND / step) + 1, int(time.size))


def follows_on(dataset: xr.Dataset) -> NDArray[np.bool_]:
    """For each record, whether it comes one time step after the one before."""
    steps, step = np.diff(_nanoseconds(dataset["time"].values)), (time_step(dataset) or 1.0) * 1e9
    follows = np.zeros(steps.size + 1, bool)
    follows[1:] = (steps >= math.ceil(step / 2)) & (steps <= math.floor(step * 1.5))
    return follows


def _nanoseconds(time: Times) -> NDArray[np.int64]:
    """NumPy's arithmetic is several times quicker on integers than on dates."""
    return time.astype("M8[ns]", copy=False).view(np.int64)


def with_gap_markers(
    dataset: xr.Dataset, *series: NDArray[Any]
) -> tuple[list[NDArray[Any]], NDArray[np.bool_]]:
    """The series with a NaN at each jump in time, so that no trend is read across it.

    The mask picks the dataset's own records from them again.
    """
    gaps = np.flatnonzero(~follows_on(dataset))[1:]
    kept = np.insert(np.ones(dataset.sizes["time"], bool), gaps, False)
    return [np.insert(values, gaps, np.nan) for values in series], kept


def local_time(dataset: xr.Dataset | xr.DataArray) -> Times:
    """The stamps in local standard time."""
    offset = duration(3600 * float(dataset.attrs.get(UTC_OFFSET, 0.0)))
    time: Times = dataset["time"].values
    return (_nanoseconds(time) + offset.astype(np.int64)).view("M8[ns]") if offset else time


class Months(NamedTuple):
    """Consecutive months of ascending stamps."""

    #: The first record of each, and then the number of records.
    edges: NDArray[np.int64]
    #: 0 for January to 11 for December.
    number: NDArray[np.int32]


def months_of(time: Times) -> Months:
    """Cut ascending stamps into months."""
    # A search among the months' starts is far quicker than a calendar date for each stamp.
    months = np.arange(time[0].astype("M8[M]"), time[-1].astype("M8[M]") + 2)
    edges = np.searchsorted(time, months.astype(time.dtype)).astype(np.int64)
    return Months(edges, (months[:-1].astype(np.int64) % 12).astype(np.int32))


def month_index(time: Times) -> NDArray[Any]:
    """0 for January to 11 for December, for ascending stamps."""
    edges, index = months_of(time)
    return np.repeat(index.astype(np.int64), np.diff(edges))


def hour_index(time: Times) -> NDArray[Any]:
    """The hour of the day, 0 to 23."""
    hours = _nanoseconds(time) // (3600 * 10**9)
    hours -= hours // 24 * 24  # quicker than %
    return hours


def time_blocks(time: Times, days: float, *, least: int) -> NDArray[Any]:
    """Number ascending stamps by blocks of time from 0, or split them evenly into ``least``.

    Only the blocks that have records are counted, so that gaps leave no block empty.
    """
    block = ((time - time[0]) / SECOND / max(86400 * days, 1)).astype(np.int64)
    number = np.cumsum(np.diff(block, prepend=0) > 0)
    return number if number[-1] + 1 >= least else np.arange(time.size) * least // time.size
