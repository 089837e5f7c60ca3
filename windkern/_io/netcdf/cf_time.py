"""The time axis of a NetCDF file of others (CF 4.4 and 7.1), and what its stamps stand for."""

import functools
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windkern._io.core.recording import Recording, UnrelatedFileError
from windkern._io.netcdf.cf_attributes import attribute, time_methods, unit_of
from windkern._io.netcdf.udunits import seconds_in
from windkern._io.tables.heading import stated_position
from windkern._model.clock import SECOND, Times, commonest_step
from windkern._model.errors import ReadError

_SINCE = re.compile(r"\s+since\s+|\s*(?:\b(?:after|from|ref)\s|@)\s*(?=\d+-\d|\d{8})", re.I)
_ORIGIN = re.compile(
    r"(?P<year>\d{1,4})(?:[-/]?(?P<month>\d\d?)(?:[-/]?(?P<day>\d\d?))?)?"
    r"(?:[T_\s]\s*(?P<hour>[01]\d|2[0-4]|\d)"
    r"(?::?(?P<minute>[0-5]?\d)(?::?(?P<second>[0-6]?\d(?:\.\d*)?))?)?)?"
    r"\s*\(?(?:Z|UTC?|GMT)?\)?"
    r"(?:\s*(?P<sign>[-+]|\s)(?P<hours>\d\d??)(?::?(?P<minutes>[0-5]\d))?)?(?:\s*UTC)?",
    re.IGNORECASE,
)
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
_JULIAN_DAY_OF_1970 = 2_440_588
# Decoded time axes are remembered up to this length, a little over a year of ten-minute records.
_SHORT_AXIS = 60_000
# What netCDF leaves in integers that were never written, and what NumPy stores for no time.
_NO_TIME = (-(2**31) + 1, -(2**63) + 2, -(2**63))
_PART_OF_PERIOD = re.compile(
    r"\b(beginning|start|middle|cent(?:er|re)|end) of (?:the |each |an? )?"
    r"(?:averag|sampling|integration|(?:time )?interval|\w+[ -]?min)"
)
_ECMWF_WIND = re.compile(r"\d+ metre ([uv] wind component|wind speed)", re.IGNORECASE)


def is_time(attrs: Mapping[Any, Any]) -> bool:
    """Tell a variable that counts time from a date."""
    return bool(_SINCE.search(unit_of(attrs)[:200]))


def time_variable(path: Path, file: xr.Dataset) -> str:
    """The name of the variable that says when each record holds."""
    candidates = {
        str(name): variable.attrs.get("standard_name") == "forecast_reference_time"
        for name, variable in file.variables.items()
        if variable.ndim == 1 and variable.dtype.kind in "fiu" and is_time(variable.attrs)
    }
    if not candidates:
        raise UnrelatedFileError(
            f"{path} has no time axis: no variable has units such as 'hours since 2020-01-01'. "
            "Give its time variable such units."
        )
    return min(candidates, key=lambda n: (candidates[n], n.lower() != "time", n not in file.dims))


def time_method(file: xr.Dataset, time_name: str, speeds: list[xr.Variable]) -> str | None:
    """Whether the speeds are instants ("point") or means ("mean"), if the file says."""
    time = file.variables[time_name]
    about = " ".join(attribute(file.attrs, key) for key in ("title", "longname")).lower()

    def method(attrs: Mapping[Any, Any]) -> str | None:
        if stated := time_methods(attrs, str(time.dims[0])):
            return "mean" if "mean" in stated else "point"
        if str(time.attrs.get("bounds")) in file.variables or "time-averaged" in about:
            return "mean"
        if step_type := attribute(attrs, "grib_steptype"):
            return "point" if step_type == "instant" else "mean"
        # The older ERA5 files say nothing, but ECMWF defines these parameters as instants.
        is_ecmwf = _ECMWF_WIND.fullmatch(attribute(attrs, "long_name"))
        return "point" if is_ecmwf or "instantaneous" in about else None

    methods = {method(speed.attrs) for speed in speeds}
    return methods.pop() if len(methods) == 1 else None


def clock(path: Path, file: xr.Dataset, name: str, *, are_instants: bool) -> Recording:
    """A recording without channels: the stamps in UTC, and where in its period each lies."""
    variable = file.variables[name]
    time, zone = _decode(path, variable.values, variable.attrs)
    recording, valid = Recording(path, time, [], zone), time[~np.isnat(time)]
    if valid.size == 0:
        raise ReadError(f"{path} has no records. Check that it is the right file.")
    if are_instants:
        return recording
    bounds = file.variables.get(str(variable.attrs.get("bounds")))
    if bounds is not None and bounds.size == 2 * variable.size and bounds.dtype.kind in "fiu":
        attrs = variable.attrs | (bounds.attrs if is_time(bounds.attrs) else {})
        edges = _decode(path, bounds.transpose(*variable.dims, ...).values, attrs)[0].reshape(-1, 2)
        start, length = edges.min(axis=1), np.ptp(edges, axis=1)
        if (whole := (length > SECOND * 0) & ~np.isnat(time)).any():
            recording.step_seconds = float(np.median(length[whole] / SECOND))
            # Say where the stamps lie rather than move them, so that metadata can overrule it.
            share = np.median((time - start)[whole] / length[whole])
            recording.stamps = ("start", "middle", "end")[int(np.clip(round(2 * share), 0, 2))]
    elif stated := _stated_stamps(variable.attrs, file.attrs):
        recording.stamps = stated
    elif (step := commonest_step(np.sort(valid))) and step <= 3 * 3600:
        phase = (valid - valid[0].astype("M8[D]")) / SECOND % step
        # A clock that is half an hour off UTC, as India's is, puts whole hours at the half.
        is_off_grid = (phase == step / 2).all() and zone * 3600 % step != step / 2
        recording.stamps = "middle" if is_off_grid else "start"
    return recording


def _stated_stamps(of_time: Mapping[Any, Any], of_file: Mapping[Any, Any]) -> str | None:
    """What the time's own attributes say of the stamps, or else those of the file."""
    remarks = [f"stamp {attribute(of_time, key)}" for key in ("long_name", "comment")]
    for key, value in [*of_time.items(), *of_file.items()]:
        words = str(key).lower().replace("_", " ")
        if isinstance(value, str) and not re.search("history|start|end|units", words):
            text = value[:2000].lower().replace("_", " ")
            part = _PART_OF_PERIOD.search(text) if "time" in f"{words} {text}" else None
            remarks += [f"{words} {text}", f"stamp {part[1]}" if part else ""]
    return next(filter(None, map(stated_position, remarks)), None)


def _decode(path: Path, numbers: np.ndarray, attrs: Mapping[Any, Any]) -> tuple[Times, float]:
    """Dates in UTC, and the zone of their origin in hours east of it."""
    units, calendar = unit_of(attrs), attribute(attrs, "calendar").lower() or "standard"
    decode = _recent_dates if numbers.size <= _SHORT_AXIS else _dates
    try:
        tick, origin, zone = _axis(units, calendar)
        time = decode(numbers.tobytes(), numbers.dtype, tick, origin)
    except (ValueError, OverflowError):
        raise ReadError(
            f"{path}: its times in '{units}' ({calendar} calendar) are no dates. Use units such "
            "as 'seconds since 2020-01-01 00:00 +01:00' in the standard calendar."
        ) from None
    return time.reshape(numbers.shape).copy(), zone


@functools.lru_cache(64)
def _axis(units: str, calendar: str) -> tuple[int, int, float]:
    """The unit in ns, the origin in ns after 1970 in UTC, and its zone in hours."""
    import cftime

    unit, date = _SINCE.split(units[:200], maxsplit=1)
    seconds, origin = seconds_in(unit), _ORIGIN.fullmatch(date.strip())
    if not (seconds and seconds >= 1e-9 and origin and calendar in _REAL_CALENDARS):
        raise ValueError(units)
    year, month, day = (int(origin[part] or 1) for part in ("year", "month", "day"))
    hour, minute, second, hours, minutes = (
        float(origin[part] or 0) for part in ("hour", "minute", "second", "hours", "minutes")
    )
    zone = (hours + minutes / 60) * (-1 if origin["sign"] == "-" else 1)
    if abs(zone) > 14 or (year == 0 and calendar != "proleptic_gregorian"):
        raise ValueError(units)
    days = cftime.datetime(year, month, day, calendar=calendar).toordinal() - _JULIAN_DAY_OF_1970
    within_day = round(((hour - zone) * 3600 + minute * 60 + second) * 1e9)
    return round(seconds * 1e9), int(days) * 86_400 * 10**9 + within_day, zone + 0.0


def _dates(stored: bytes, dtype: np.dtype, tick: int, origin: int) -> Times:
    """Dates from numbers, without the jitter that float32 puts on them."""
    numbers = np.frombuffer(stored, dtype)
    is_dated = np.abs(numbers) < 1e30 if dtype.kind == "f" else ~np.isin(numbers, _NO_TIME)
    time, numbers = np.full(numbers.size, "NaT", "M8[ns]"), numbers[is_dated]
    if numbers.size == 0:
        return time
    # Python's integers carry the large part, so that a distant origin costs no precision.
    first, last = math.floor(numbers.min().item()), math.ceil(numbers.max().item())
    start = origin + first * tick
    if max(abs(start), abs(origin + last * tick), (last - first) * tick) > 9e18:
        raise OverflowError
    if dtype.kind != "f":
        time[is_dated] = ((numbers.astype(np.int64) - first) * tick + start).view("M8[ns]")
        return time
    ticks = np.rint((numbers.astype(np.float64) - first) * tick).astype(np.int64) + start
    jitter = max(float(np.spacing(np.abs(numbers).max())) * tick, 1e6)
    time[is_dated] = exact = ticks.view("M8[ns]")
    for seconds in (600, 300, 60, 30, 10, 1, 1e-3):
        snapped = pd.DatetimeIndex(exact).round(pd.Timedelta(seconds=seconds)).to_numpy("M8[ns]")
        if np.abs(snapped.view(np.int64) - ticks).max() <= jitter:
            time[is_dated] = snapped
            break
    return time


# Archives with a file for each sensor and month repeat the same few time axes.
_recent_dates = functools.lru_cache(32)(_dates)
