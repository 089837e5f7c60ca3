"""NetCDF that others wrote: by CF's standard names, or failing those by the variables' names."""

import functools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windkern._io.core.recording import Channel, Notes, Recording, UnrelatedFileError
from windkern._io.netcdf.cf_validity import valid_values
from windkern._io.tables.heading import stated_position
from windkern._io.tables.names import (
    Meaning,
    components_among,
    interpret,
    is_statistic,
    link_spreads,
)
from windkern._io.tables.timestamps import parse_offset
from windkern._model.clock import SECOND, Times, commonest_step
from windkern._model.errors import ReadError, listed
from windkern._model.layouts import READINGS
from windkern._model.units import is_unit, to_standard

_HEIGHT_NAMES = re.compile(r"heights?|z|levels?|lev|hgt|alt|altitude|range", re.IGNORECASE)
_ABOVE_SEA = re.compile(r"sea[ _]level|(?<![a-z])(a?msl|asl)(?![a-z])", re.IGNORECASE)
_LENGTH = re.compile(r"\[?(\d+(?:\.\d*)?)\]? ?(m|ft|feet|met(?:er|re)s?)?(?: agl| above ground.*)?")
_STATISTIC = re.compile(r"\b(max|minimum|gust|deviation|std|variance|vertical)", re.IGNORECASE)
# After a standard name, these make it a statement about that quantity.
_MODIFIERS = (" standard_error", " detection_minimum", " number_of_observations", " status_flag")
# Decoded time axes are remembered up to this length, a little over a year of ten-minute records.
_SHORT_AXIS = 60_000
_ALIASES = {"wind_to_direction": "wind_from_direction", "surface_air_pressure": "air_pressure"}


def read_cf(path: Path, file: xr.Dataset, notes: Notes) -> Recording:
    """Take every variable along time, a channel for each of its levels."""
    for variable in file.variables.values():
        for key in variable.attrs.keys() & {"standard_name", "axis", "bounds"}:
            variable.attrs[key] = str(variable.attrs[key])  # a careless writer may store a list
    time_name = _time_variable(path, file)
    recording = _clock(path, file, time_name)
    dated = ~np.isnat(recording.time)
    if not dated.all():
        notes.warn(
            "minor",
            "records_without_time",
            f"{path.name}: {np.count_nonzero(~dated):,} records have no time and were left out.",
        )
    recording.time, dim = recording.time[dated], str(file[time_name].dims[0])
    file = file if dated.all() else file.isel({dim: dated})

    file = _with_wind_from_components(file, dim, notes)
    stems, components = [], components_among([str(name) for name in file.data_vars])
    for name, array in file.data_vars.items():
        is_clock = name in (time_name, file[time_name].attrs.get("bounds"))
        if dim in array.dims and array.dtype.kind in "fiu" and not is_clock:
            meaning = _meaning(str(name), array, file, dim)
            if name in components and _attribute(array, "standard_name") not in READINGS:
                meaning = Meaning()
            for channel in _levels(path, file, array, dim, meaning, notes):
                recording.channels.append(channel)
                stems.append((channel.place.get("height"), *meaning.stem))
    link_spreads(recording.channels, stems)
    # Where names tell nothing, a spread belongs to the only such sensor at its height.
    link_spreads(recording.channels, [stem[:1] for stem in stems])
    recording.attrs = {
        k: file.attrs[k] for k in ("title", "institution", "source", "license") if k in file.attrs
    }
    return recording


def _with_wind_from_components(file: xr.Dataset, time: str, notes: Notes) -> xr.Dataset:
    """Speed and direction from the eastward and northward wind, if the file has no other."""
    east, north = (
        [a for a in file.data_vars.values() if str(a.attrs.get("standard_name")) == f"{way}_wind"]
        for way in ("eastward", "northward")
    )
    if len(east) != 1 or len(north) != 1:
        return file
    (u,), (v,) = east, north
    others = (_meaning(str(n), a, file, time) for n, a in file.items() if n not in (u.name, v.name))
    if (
        any(meaning.variable == "wind_speed" for meaning in others)
        or (u.dims, _attribute(u, "units")) != (v.dims, _attribute(v, "units"))
        or not {u.dtype.kind, v.dtype.kind} <= {*"fiu"}
    ):
        return file
    notes.add(
        f"Speed and direction are worked out from {u.name} and {v.name}. The length of a mean "
        "vector is a little less than the mean speed that a cup gives."
    )
    x, y = (np.where(np.abs(a.values.astype(float)) < 99, a.values, np.nan) for a in (u, v))
    attrs = {key: u.attrs[key] for key in ("height", "sensor_height") if key in u.attrs}
    speed = u.dims, np.hypot(x, y), attrs | {"units": _attribute(u, "units")}, u.encoding
    direction = u.dims, np.degrees(np.arctan2(-x, -y)) % 360, attrs | {"units": "deg"}, u.encoding
    return file.assign(wind_speed=speed, wind_from_direction=direction)


def _attribute(array: xr.DataArray, *names: str) -> str:
    """The first of these attributes that is there, in any letter case."""
    attrs = {str(key).lower(): value for key, value in array.attrs.items()}
    return next((str(attrs[name]).strip() for name in names if name in attrs), "")


def _time_variable(path: Path, file: xr.Dataset) -> str:
    candidates = [
        str(name)
        for name, variable in file.variables.items()
        if variable.ndim == 1 and " since " in str(variable.attrs.get("units")).lower()
    ]
    if not candidates:
        raise UnrelatedFileError(
            f"{path} has no time axis: no variable has units such as 'hours since 2020-01-01'. "
            "Give its time variable such units."
        )
    return min(candidates, key=lambda name: (name.lower() != "time", name not in file.dims))


def _clock(path: Path, file: xr.Dataset, name: str) -> Recording:
    attrs = file[name].attrs
    zone = re.search(r"\d:\d\d(?::[\d.]+)? ?([-+]\d\d?(?::?\d\d)?)$", str(attrs["units"]).strip())
    recording = Recording(
        path, _decode(path, file[name].values, attrs), [], parse_offset(zone[1]) if zone else 0.0
    )
    valid = recording.time[~np.isnat(recording.time)]
    if valid.size == 0:
        raise ReadError(f"{path} has no records. Check that it is the right file.")
    bounds = file.variables.get(str(attrs.get("bounds")))
    if bounds is not None and bounds.size == 2 * file[name].size:
        edges = _decode(path, bounds.transpose(*file[name].dims, ...).values, attrs)
        start, length = edges.min(axis=1), np.ptp(edges, axis=1)
        if (whole := (length > SECOND * 0) & ~np.isnat(recording.time)).any():
            recording.step_seconds = float(np.median(length[whole] / SECOND))
            # Say where the stamps lie rather than move them, so that metadata can overrule it.
            share = np.median((recording.time - start)[whole] / length[whole])
            recording.stamps = ("start", "middle", "end")[int(np.clip(round(2 * share), 0, 2))]
    elif stated := stated_position(f"stamp {_attribute(file[name], 'long_name', 'comment')}"):
        recording.stamps = stated
    elif (step := commonest_step(np.sort(valid))) and step <= 3600:
        phase = (valid - valid[0].astype("M8[D]")) / SECOND % step
        recording.stamps = "middle" if (phase == step / 2).all() else "start"
    return recording


def _decode(path: Path, numbers: np.ndarray, attrs: dict[str, str]) -> Times:
    """Dates from numbers, without the jitter that float32 puts on them."""
    unit, _, origin = re.sub(r"(?i) since ", " since ", str(attrs["units"])).partition(" since ")
    calendar = attrs.get("calendar", "standard")
    decode = _recent_dates if numbers.size <= _SHORT_AXIS else _dates
    try:
        time = decode(numbers.tobytes(), numbers.dtype, f"{unit.lower()} since {origin}", calendar)
    except (ValueError, OverflowError, TypeError):
        raise ReadError(
            f"{path}: its times in '{attrs['units']}' ({calendar} calendar) are no "
            "dates. Use units such as 'seconds since 2020-01-01' in the standard calendar."
        ) from None
    return time.reshape(numbers.shape).copy()


def _dates(stored: bytes, dtype: np.dtype, units: str, calendar: str) -> Times:
    def decode(values: np.ndarray) -> Times:
        variable = xr.Variable("time", values, {"units": units, "calendar": calendar})
        return np.asarray(
            xr.coders.CFDatetimeCoder(use_cftime=False).decode(variable).values, "M8[ns]"
        )

    numbers = np.frombuffer(stored, dtype)
    time = decode(numbers.astype(np.float64) if dtype.kind == "f" else numbers)
    unit_seconds = float(np.diff(decode(np.array([0, 1])))[0] / SECOND)
    if dtype.kind == "f" and not np.isnat(time).all():
        jitter = max(float(np.spacing(np.nanmax(np.abs(numbers)))) * unit_seconds, 1e-3)
        for seconds in (600, 300, 60, 30, 10, 1, 1e-3):
            snapped = pd.DatetimeIndex(time).round(pd.Timedelta(seconds=seconds)).to_numpy()
            if np.nanmax(np.abs(snapped - time) / SECOND) <= jitter:
                return np.asarray(snapped, "M8[ns]")
    return time


# Archives with a file for each sensor and month repeat the same few time axes.
_recent_dates = functools.lru_cache(32)(_dates)


def _meaning(name: str, array: xr.DataArray, file: xr.Dataset, time: str) -> Meaning:
    if name.endswith("_raw") and name.removesuffix("_raw") in file:
        return Meaning()
    named = _named(name, _attribute(array, "long_name"))
    standard = str(array.attrs.get("standard_name", "")).strip()
    standard = _ALIASES.get(standard, standard)
    variable = named.variable
    if standard in READINGS:
        # Spreads and extremes carry the mean's standard name, so the other name still counts.
        is_other = bool(named.stem) and named.variable is None and not _time_methods(array, time)
        variable = None if is_other else standard + "_std" * (named.variable or "").endswith("_std")
    elif re.fullmatch(r"[a-z_]+( [a-z_]+)?", standard) and not interpret(standard).variable:
        variable = None
    if {"flag_meanings", "flag_values"} & array.attrs.keys() or standard.endswith(_MODIFIERS):
        variable = None
    methods = set(_time_methods(array, time)) - {"mean", "point"}
    if variable and methods:
        is_spread = methods == {"standard_deviation"}
        variable = f"{variable.removesuffix('_std')}_std" if is_spread else None
    unit = _attribute(array, "units", "unit") or named.unit
    return Meaning(
        variable if variable in READINGS else None, unit, named.place, named.stem or (name,)
    )


def _named(name: str, long_name: str) -> Meaning:
    """What the name tells, and the long name where it adds a statistic or a height."""
    short, long = interpret(name), interpret(long_name)
    if not short.stem:
        return long
    if short.stem[:1] == long.stem[:1]:
        # What follows the subject may mention other statistics in passing.
        subject = re.split(r"[,;]|\b(?:from|with|without|over|after)\b", long_name)[0]
        if short.variable == short.stem[0] and _STATISTIC.search(subject):
            short.variable = interpret(subject).variable
        if "height" in long.place and re.search(r"\d ?(m|ft|feet|met(er|re)s?)\b", long_name):
            short.place.setdefault("height", long.place["height"])
    return short


def _time_methods(array: xr.DataArray, time: str) -> list[str]:
    """Of ``cell_methods``, where several axes may share a method and brackets hold remarks."""
    text = re.sub(r"\([^()]*\)", " ", str(array.attrs.get("cell_methods", ""))[:1000])
    return [
        method.lower()
        for axes, method in re.findall(r"((?:\b\w+: *)+)(\w+)\b(?!:)", text)
        if any(axis == time or axis.lower().startswith("time") for axis in re.findall(r"\w+", axes))
    ]


def _levels(
    path: Path, file: xr.Dataset, array: xr.DataArray, time: str, meaning: Meaning, notes: Notes
) -> list[Channel]:
    name = str(array.name)
    others = [str(dim) for dim in array.dims if dim != time and array.sizes[dim] > 1]
    if len(others) > 1 or (others and _is_places(file, others[0])):
        if meaning.variable:
            raise ReadError(
                f"{path}: {name} varies along {listed(others)}, and a mast has only heights. "
                "Select one place with xarray, and save that."
            )
        return []
    if meaning.variable:
        array = valid_values(path, file, array, _attribute(array, "units", "unit"), notes)
    values = array.transpose(..., time).values.reshape(-1, array.sizes[time])
    values = values.astype(np.float32 if values.dtype == np.float32 else np.float64)
    if (
        array.attrs.get("standard_name") == "wind_to_direction"
        and meaning.variable == "wind_from_direction"
    ):
        values = to_standard(values, meaning.unit, "angle", f"{path}: {name}", error=ReadError)
        values, meaning.unit = np.where(abs(values) <= 360, (values + 180) % 360, values), "degree"
    heights = (
        _heights(path, file, array, others, meaning) if meaning.variable or others else [np.nan]
    )

    channels, booms = [], file.variables.get("boom_direction")
    texts = _labels(file, others) or [""] * len(values)
    if meaning.variable and any(map(is_statistic, texts)):
        raise ReadError(
            f"{path}: {name} holds several statistics along {others[0]}. Save each as a variable "
            "of its own."
        )
    for n, (height, row) in enumerate(zip(heights, values, strict=True)):
        is_distinct = np.isfinite(height) and heights.count(height) == 1
        label = name if not others else f"{name}_{height:g}m" if is_distinct else f"{name}_{n + 1}"
        place = {**meaning.place, "height": height} if np.isfinite(height) else dict(meaning.place)
        place = interpret(texts[n]).place | place
        stated = np.ravel(array.attrs.get("boom_direction", []))
        if stated.dtype.kind in "fiu" and stated.size in (1, len(values)):
            place["boom_direction"] = float(stated[n % stated.size])
        if booms is not None and booms.dims == tuple(others) and booms.dtype.kind in "fiu":
            place["boom_direction"] = float(booms.values.ravel()[n])
        # A level that other quantities brought into the grid is no sensor.
        if others and meaning.variable and np.isnan(row).all() and not np.isnan(values).all():
            if not meaning.variable.endswith("_std"):
                notes.add(f"{label} holds no reading, and is left out.")
            continue
        channels.append(
            Channel(
                label, row, meaning.variable, None, meaning.unit, place, name if others else None
            )
        )
    return channels


def _labels(file: xr.Dataset, dims: list[str]) -> list[str]:
    """The texts along a dimension, if that is what it has."""
    if not dims or dims[0] not in file.variables or file[dims[0]].dtype.kind not in "OSU":
        return []
    texts = file[dims[0]].values.ravel().tolist()
    return [(t.decode("latin-1") if isinstance(t, bytes) else str(t)).strip() for t in texts]


def _length(text: str, unit: str, owner: str) -> float:
    """Metres from text such as ``80`` or ``262 ft``; NaN from any other."""
    found = _LENGTH.fullmatch(text.lower())
    if not found:
        return np.nan
    return to_standard(float(found[1]), found[2] or unit, "length", owner, error=ReadError)


def _is_places(file: xr.Dataset, dim: str) -> bool:
    """Tell a dimension of stations or grid points from one of heights or sensors."""
    along = [(str(name), v.attrs) for name, v in file.variables.items() if v.dims == (dim,)]
    return any(
        attrs.get("standard_name") in ("latitude", "longitude", "surface_altitude")
        or name.lower() in ("lat", "lon", "latitude", "longitude")
        for name, attrs in along
    )


def _heights(
    path: Path, file: xr.Dataset, array: xr.DataArray, others: list[str], meaning: Meaning
) -> list[float]:
    """The height of each level in m; NaN if the file does not say."""
    count = array.sizes[others[0]] if others else 1
    fitting = [
        str(name)
        for name, variable in file.variables.items()
        if variable.size == count
        and variable.dtype.kind in "fiu"
        and set(others) <= set(variable.dims)
        and _is_height(str(name), variable, is_axis=name in others)
    ]
    named = str(array.encoding.get("coordinates", "")).split()
    own = [name for name in fitting if name in named or set(file[name].dims) & set(array.dims)]
    if not own and not others:
        stated = _attribute(array, "height", "sensor_height", "measurement_height")
        unit = _attribute(array, "height_units", "height_unit", "sensor_height_units")
        if np.isfinite(metres := _length(stated, unit, f"{path}: {array.name}")):
            return [metres]
        if "height" in meaning.place:
            return [meaning.place["height"]]
        # A lone altitude may be the station's elevation.
        own = [n for n in fitting if "alt" not in f"{n}{file[n].attrs.get('standard_name')}"]
        own = own if len(own) == 1 else []
    if not own and (texts := _labels(file, others)):
        axis = file[others[0]]
        if _is_height(others[0], axis.variable, is_axis=True) or not texts[0].isdigit():
            return [_length(t, _attribute(axis, "units"), f"{path}: {axis.name}") for t in texts]
    if not own:
        return [np.nan] * count
    height = file[min(own, key=lambda name: file[name].attrs.get("standard_name") != "height")]
    if _is_above_sea(height):
        return [meaning.place.get("height", np.nan)] * count
    # By way of text, so that 10.1 in float32 stays 10.1.
    values = height.values.ravel().astype(str).astype(float)
    owner = f"{path}: {height.name}"
    return list(
        to_standard(values, height.attrs.get("units"), "length", owner, error=ReadError).tolist()
    )


def _is_above_sea(height: xr.DataArray) -> bool:
    """At sea a "height above sea level" is the one wanted; on land it is called an altitude."""
    words = f"{height.name} {_attribute(height, 'long_name')}".lower()
    is_altitude = bool(re.search("alt|elev", words) and _ABOVE_SEA.search(words))
    return is_altitude or "altitude" in _attribute(height, "standard_name")


def _is_height(name: str, variable: xr.Variable, *, is_axis: bool) -> bool:
    attrs = variable.attrs
    if attrs.get("standard_name") == "height" or name.lower() in (
        "height",
        "heights",
        "z",
        "sensor_height",
    ):
        return True
    # Without a unit of length, a "level" may be a mere count.
    in_metres = is_unit(str(attrs.get("units", "")), "length")
    return in_metres and (
        is_axis or attrs.get("axis") == "Z" or bool(_HEIGHT_NAMES.fullmatch(name))
    )
