"""The time axis: its step, its gaps, and local standard time."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from windkern._model.periods import Periods, periods_of
from windkern._model.periods import Times as Times

SECOND = np.timedelta64(10**9, "ns")

#: Dataset attributes. Without the first, the stamps are as logged, in an unknown zone.
UTC_OFFSET, TIME_STEP = "utc_offset_hours", "time_step_seconds"
#: A dataset attribute: "point" if the values are instants, "mean" or absent if they are means.
TIME_METHOD = "time_method"
#: On a chunk, the step and the periods of its whole series, which its own stamps cannot overrule.
SETTLED_STEP, SETTLED_PERIODS = "_settled_time_step", "_settled_periods"
_ENOUGH_TO_OVERRULE = 50


def duration(seconds: float | NDArray[Any]) -> Any:
    """Seconds as NumPy durations."""
    if isinstance(seconds, np.ndarray):
        return np.rint(seconds * 1e9).astype("m8[ns]")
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


def periods(dataset: xr.Dataset | xr.DataArray) -> Periods:
    """The length of each record. A single stamp of unknown length counts as a second."""
    settled: Periods | None = dataset.attrs.get(SETTLED_PERIODS)
    return settled or periods_of(dataset["time"].values, time_step(dataset) or 1.0)


def slots_before(time: Times, lengths: Periods, instants: Times) -> NDArray[np.int64]:
    """``[stretch, instant]``: how many records a series without gaps would have before each."""
    stretches, slots = lengths.stretches(time), []
    for (records, seconds), following in zip(stretches, [*stretches[1:], None], strict=True):
        first, last = time[records.start], time[records.stop - 1]
        whole = round((last - first) / SECOND / seconds) + 1
        if following:  # a gap at a change belongs to the earlier stretch
            whole = max(whole, int((time[following.records.start] - first) / SECOND / seconds))
        slots.append(np.clip(np.ceil((instants - first) / SECOND / seconds), 0, whole))
    return np.array(slots, np.int64)


def expected_by_stretch(time: Times, lengths: Periods) -> NDArray[np.int64]:
    """How many records each stretch would hold without gaps."""
    slots = slots_before(time, lengths, time[-1:] + duration(2 * lengths.seconds.max()))[:, 0]
    held = [stretch.records.stop - stretch.records.start for stretch in lengths.stretches(time)]
    return np.asarray(np.maximum(slots, held))


def follows_on(dataset: xr.Dataset) -> NDArray[np.bool_]:
    """For each record, whether it comes right after the one before."""
    time = dataset["time"].values
    steps, follows = np.diff(_nanoseconds(time)), np.zeros(time.size, bool)
    for records, seconds in periods(dataset).stretches(time):
        own, step = steps[records], seconds * 1e9
        follows[1:][records] = (own >= math.ceil(step / 2)) & (own <= math.floor(step * 1.5))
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
