"""Joins the recordings of one or more files into a mast, and counts what that took."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from windkern._io.clocks import apply_zones, drop_stray_stamps
from windkern._io.core.recording import Channel, Notes, Recording
from windkern._io.metadata.load import STAMPS, Metadata
from windkern._io.tables.one_mast import require_one_station
from windkern._io.tables.values import clean_values
from windkern._model.attributes import FLAG_TYPE
from windkern._model.clock import SECOND, TIME_STEP, UTC_OFFSET, Times, commonest_step, duration
from windkern._model.errors import ReadError, listed
from windkern._model.layouts import GEOMETRY, READINGS, SENSORS
from windkern._model.periods import Periods, periods_of
from windkern._types import Floats

_SPENT = np.empty(0)
_MANY_REPEATS = 4


@dataclass
class _Sensor:
    place: dict[str, float]
    #: By variable, the pieces from each file: where they go on the time axis, and the channel.
    pieces: dict[str, list[tuple[Any, Channel]]] = field(default_factory=dict)


def assemble(recordings: list[Recording], metadata: Metadata, notes: Notes) -> xr.Dataset:
    """One mast on the sorted stamps of all recordings. Where readings conflict the first wins.

    The channels give up their values as they go, so that no reading is held twice.
    """
    require_one_station(recordings)
    apply_zones(recordings, metadata.utc_offset_hours, notes)
    drop_stray_stamps(recordings, _distinct(np.concatenate([r.time for r in recordings])), notes)
    metadata.apply(recordings, notes)
    attrs = _align_clocks(recordings, metadata, notes)
    time = _distinct(np.concatenate([recording.time for recording in recordings]))
    _count_stamps(recordings, time, attrs.get(TIME_STEP), notes)
    for recording in recordings:
        _select_channels(recording)
    unused = [c.parent or c.name for r in recordings for c in r.channels if c.variable is None]
    if unused:
        notes.add(f"Left out: {listed(dict.fromkeys(unused), 40)}.")
    clean_values(recordings, notes)
    for channel in (c for recording in recordings for c in recording.channels):
        if channel.correction and channel.variable:
            channel.values = channel.correction.applied(channel.values, channel.variable)
    sensors = _group(recordings, time)
    if not sensors["anemometer"]:
        names = dict.fromkeys(channel.name for channel in recordings[0].channels)
        raise ReadError(
            f"{recordings[0].path} has no column that is known as a mean wind speed, only: "
            f'{listed(names)}. Name it like Spd80mN, or give variable = "wind_speed" and its '
            "height under [columns.NAME] in a metadata file."
        )

    mast = xr.Dataset(coords={"time": time}, attrs={**recordings[0].attrs, **attrs})
    for kind, named in sensors.items():
        if named:
            _add_sensors(mast, kind, named, notes)
    return mast


def _align_clocks(
    recordings: list[Recording], metadata: Metadata, notes: Notes
) -> dict[str, float]:
    """Move all stamps to the start of their period and, if the offset is known, to UTC."""
    stated = [r.utc_offset for r in recordings if r.utc_offset is not None]
    offset = metadata.utc_offset_hours
    if offset is None and stated:
        offset = min(stated)
        if len(stated) < len(recordings):
            lacking = next(r.path for r in recordings if r.utc_offset is None)
            raise ReadError(
                f"{lacking} states no UTC offset, but other files do. Give the offset of its "
                "clock as utc_offset_hours in a metadata file."
            )
    steps = [r.step_seconds or commonest_step(_distinct(r.time)) for r in recordings]
    step = 60 * (metadata.time_step_minutes or 0) or _common_step(recordings, steps)
    lengths = _lengths_as_logged(recordings, step) if not metadata.time_step_minutes else None
    for recording in recordings:
        stamps = recording.stamps
        if stamps != "start" and step is None:
            raise ReadError(
                f"{recording.path} has one record, so its length is unknown. "
                "Give time_step_minutes in a metadata file."
            )
        if stamps != "start":
            notes.add(f"Stamps marked the {stamps} of each period, and were moved to its start.")
            length: Any = step
            if lengths is not None:
                length = np.minimum(lengths.at(recording.time), recording.step_seconds or np.inf)
            recording.time = recording.time - duration(STAMPS[stamps] * length)
        if recording.utc_offset is None and offset:
            recording.time = recording.time - duration(3600 * offset)
    known = {UTC_OFFSET: offset, TIME_STEP: step}
    return {key: float(value) for key, value in known.items() if value is not None}


def _lengths_as_logged(recordings: list[Recording], step: float | None) -> Periods | None:
    """The averaging periods, if they change and stamps must be moved by them."""
    if step is None or all(recording.stamps == "start" for recording in recordings):
        return None
    time = _distinct(np.concatenate([recording.time for recording in recordings]))
    lengths = periods_of(time, step, marks_end=any(r.stamps == "end" for r in recordings))
    return lengths if lengths.changes.size else None


def _common_step(recordings: list[Recording], steps: list[float | None]) -> float | None:
    # A file of a few records may show any multiple of the step.
    long_enough = [(s, r) for r, s in zip(recordings, steps, strict=True) if s and r.time.size > 12]
    _refuse_two_periods_at_once(long_enough)
    telling = dict(long_enough)
    if telling:
        return max(telling, key=steps.count)
    stated = [r.step_seconds for r in recordings if r.step_seconds]
    return min(
        stated, default=commonest_step(np.sort(np.concatenate([r.time for r in recordings])))
    )


def _refuse_two_periods_at_once(files: list[tuple[float, Recording]]) -> None:
    """One period may follow another, but a time axis cannot hold both side by side."""
    latest: dict[float, Recording] = {}
    for step, recording in sorted(files, key=lambda file: file[1].time.min()):
        for other_step, other in latest.items():
            short, long = sorted((step, other_step))
            end = min(other.time.max(), recording.time.max())
            if long > 1.5 * short and (end - recording.time.min()) / SECOND > 12 * long:
                raise ReadError(
                    f"{other.path} has a record every {other_step:g} s and {recording.path} every "
                    f"{step:g} s, for the same time. Read them apart, or give time_step_minutes "
                    "in a metadata file."
                )
        if step not in latest or recording.time.max() > latest[step].time.max():
            latest[step] = recording


def _is_ascending(time: Times) -> bool:
    ticks = time.view(np.int64)  # NumPy compares integers far quicker than dates
    return bool((ticks[1:] > ticks[:-1]).all())


def _distinct(time: Times) -> Times:
    if _is_ascending(time):
        return time
    # With the index NumPy sorts, which is quick on ordered stamps. Without, it hashes them.
    return np.unique(time, return_index=True)[0]


def _is_gapless(time: Times, step: float) -> bool:
    """Tell quickly whether each stamp follows the last by a step of whole seconds."""
    is_comparable = step == round(step) and time.dtype == "M8[ns]"
    return is_comparable and bool(np.all(np.diff(time.view(np.int64)) == step * 1e9))


def _count_stamps(
    recordings: list[Recording], time: Times, step: float | None, notes: Notes
) -> None:
    for recording in recordings:
        if repeated := recording.time.size - _distinct(recording.time).size:
            notes.add(f"{recording.path.name}: {repeated:,} rows repeat an earlier time stamp.")
        # A clock of 12 hours without AM and PM repeats just half.
        if 2 * repeated >= recording.time.size and repeated >= _MANY_REPEATS:
            notes.warn(
                "serious",
                "most_rows_repeated",
                f"{recording.path.name}: {repeated:,} of {recording.time.size:,} rows repeat an "
                "earlier time stamp, and only the first reading of each stamp is kept. Check that "
                "the stamps have not lost their minutes, seconds or AM and PM, and that the table "
                "holds one station, with one row for each time.",
            )
    if not step or _is_gapless(time, step):
        return
    stretches, stray = periods_of(time, step).stretches(time), Counter[float]()
    if len(stretches) > 1:
        changes = (f"{s:g} s from {time[part.start].astype('M8[m]')}" for part, s in stretches)
        text = (
            f"The averaging period changes: {listed(changes, 6)}. Each record weighs by its length."
        )
        notes.warn("check", "mixed_time_steps", f"{text} Check that the logger was set so.")
    for records, seconds in stretches:
        phase = np.round((time[records] - time[records.start]) / SECOND % seconds, 3) % seconds
        stray[seconds] += phase.size - int(np.unique(phase, return_counts=True)[1].max())
    for seconds, count in (+stray).items():
        notes.add(f"{count:,} stamps lie off the grid of {seconds:g} s, and are kept as they are.")


def _select_channels(recording: Recording) -> None:
    """Leave out what is no mean reading, nor the spread of one."""
    columns: dict[tuple[str, int], Channel] = {}
    for channel in recording.channels:
        if channel.variable and not channel.variable.endswith("_std"):
            twin = columns.setdefault((channel.name, channel.part), channel)
            if twin is not channel and not np.array_equal(
                twin.values, channel.values, equal_nan=True
            ):
                raise ReadError(
                    f"{recording.path} has two different columns named '{channel.name}'. "
                    "Give each its own name."
                )
    means = {(f"{mean.variable}_std", mean.sensor_name): mean for mean in columns.values()}
    for channel in recording.channels:
        if channel.variable and channel.variable.endswith("_std"):
            if (mean := means.get((channel.variable, channel.sensor_name))) is None:
                channel.variable = None
            else:
                channel.unit = channel.unit or mean.unit


def _group(recordings: list[Recording], time: Times) -> dict[str, dict[str, _Sensor]]:
    """Sensors by kind and name. A name that turns up at another place is a new sensor."""
    sensors: dict[str, dict[str, _Sensor]] = {kind: {} for kind in SENSORS}
    for recording in recordings:
        where = _positions(recording.time, time)
        places = {
            (c.variable, c.sensor_name): {k: v for k, v in c.place.items() if math.isfinite(v)}
            for c in reversed(recording.channels)
        }
        for channel in recording.channels:
            if channel.variable is None:
                continue
            base = channel.sensor_name
            place = places[channel.variable.removesuffix("_std"), base]
            named, name, number = sensors[READINGS[channel.variable].sensor], base, 1
            while name in named and named[name].place != place:
                name = f"{base} ({(number := number + 1)})"
            sensor = named.setdefault(name, _Sensor(place))
            sensor.pieces.setdefault(channel.variable, []).append((where, channel))
    return sensors


def _positions(stamps: Times, time: Times) -> Any:
    """Where the stamps lie on the time axis: a slice if they are one stretch of it."""
    start = int(np.searchsorted(time, stamps[0]))
    stretch = slice(start, start + stamps.size)
    return stretch if np.array_equal(time[stretch], stamps) else np.searchsorted(time, stamps)


def _add_sensors(mast: xr.Dataset, kind: str, named: dict[str, _Sensor], notes: Notes) -> None:
    mast.coords[kind] = list(named)
    for coordinate, (owner, _) in GEOMETRY.items():
        key = coordinate.removeprefix(f"{kind}_")
        if owner == kind and any(key in sensor.place for sensor in named.values()):
            mast.coords[coordinate] = kind, [s.place.get(key, np.nan) for s in named.values()]
    for variable in (name for name, reading in READINGS.items() if reading.sensor == kind):
        pieces = {name: sensor.pieces.get(variable, []) for name, sensor in named.items()}
        channels = [channel for own in pieces.values() for _, channel in own]
        if not channels:
            continue
        shape = len(named), mast.sizes["time"]
        values = np.empty(shape, np.result_type(*{c.values.dtype for c in channels}))
        has_flags = any(channel.flags is not None for channel in channels)
        flags = np.zeros(shape if has_flags else (len(named), 0), FLAG_TYPE)
        conflicts = {
            name: _merge(own, values[n], flags[n]) for n, (name, own) in enumerate(pieces.items())
        }
        if total := sum(conflicts.values()):
            notes.warn(
                "check",
                "conflicting_readings",
                f"{total:,} readings of {variable} conflict with others of the same time stamp, in "
                f"{listed(n for n, count in conflicts.items() if count)}. The first is kept.",
            )
        mast[variable] = (kind, "time"), values
        if has_flags:
            mast[f"{variable}_flag"] = (kind, "time"), flags


def _merge(pieces: list[tuple[Any, Channel]], values: Floats, flags: Any) -> int:
    """Fill a sensor's row, and return how many readings lost to an earlier one."""
    conflicts = written = 0
    for where, channel in pieces:
        readings, channel.values = channel.values, _SPENT
        if isinstance(where, slice) and where.start >= written and channel.flags is None:
            values[written : where.start], values[where], written = np.nan, readings, where.stop
            continue
        places = np.arange(where.start, where.stop) if isinstance(where, slice) else where
        end = max(written, int(places.max()) + 1)
        values[written:end], written = np.nan, end
        rows = np.flatnonzero(~np.isnan(readings))
        fresh = rows[np.isnan(values[places[rows]])]
        if (np.diff(places[fresh]) <= 0).any():
            fresh = fresh[np.unique(places[fresh], return_index=True)[1]]
        values[places[fresh]] = readings[fresh]
        if channel.flags is not None:
            flags[places[fresh]] = channel.flags[fresh]
        conflicts += int(np.count_nonzero(values[places[rows]] != readings[rows]))
    values[written:] = np.nan
    return conflicts
