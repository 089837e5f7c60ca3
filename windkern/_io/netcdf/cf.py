"""NetCDF that others wrote: by CF's standard names, or failing those by the variables' names."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from windkern._io.core.recording import Channel, Notes, Recording
from windkern._io.metadata.load import Metadata
from windkern._io.netcdf.cf_attributes import attribute, converted, has_kind, texts_of, unit_of
from windkern._io.netcdf.cf_names import Component, component_of, meaning_of
from windkern._io.netcdf.cf_platforms import explain_no_wind, other_towers, require_mast
from windkern._io.netcdf.cf_time import clock, is_time, time_method, time_variable
from windkern._io.netcdf.cf_validity import valid_values
from windkern._io.netcdf.cf_winds import (
    interpolated,
    pairs_among,
    speed_and_direction,
    with_versions_merged,
)
from windkern._io.netcdf.places import Place
from windkern._io.netcdf.udunits import known_unit
from windkern._io.tables.names import (
    Meaning,
    components_among,
    interpret,
    is_statistic,
    link_spreads,
)
from windkern._model.clock import SECOND, TIME_METHOD
from windkern._model.errors import ReadError, listed
from windkern._model.layouts import READINGS

_HEIGHT_NAMES = re.compile(r"heights?|z|levels?|lev|hgt|alt|altitude|range", re.IGNORECASE)
_ABOVE_SEA = re.compile(r"sea[ _]level|(?<![a-z])(a?msl|asl)(?![a-z])", re.IGNORECASE)
_LENGTH = re.compile(r"\[?(\d+(?:\.\d*)?)\]? ?(m|ft|feet|met(?:er|re)s?)?(?: agl| above ground.*)?")
# Of CF's vertical coordinates, only "height" is measured from the ground.
_OTHER_DATUM = re.compile(
    r"altitude|depth|geopotential|pressure|level_number|_coordinate|projection_"
    r"|height_above_(?!ground|surface)|_height$"
)
# In m: a height that is stored for each record counts if it varies by no more.
_STEADY = 1.0
_WIND = ("wind_speed", "wind_from_direction")


def read_cf(file: xr.Dataset, place: Place) -> Recording:
    """Take every variable along time, a channel for each of its levels."""
    path, metadata, notes = place.path, place.metadata, place.notes
    for variable in file.variables.values():
        for key in variable.attrs.keys() & {"standard_name", "axis", "bounds"}:
            variable.attrs[key] = str(variable.attrs[key])  # a careless writer may store a list
    file = with_versions_merged(file, notes)
    time_name = time_variable(path, file)
    dim = str(file.variables[time_name].dims[0])
    meanings, components = _meanings(file, time_name, dim, metadata)
    winds = [name for name, meaning in meanings.items() if meaning.variable == "wind_speed"]
    for name in other_towers(path, [*winds, *components], file, metadata, notes):
        meanings.pop(name, None)
        components.pop(name, None)
    pairs = pairs_among(components, file)
    paired = [name for pair in pairs for name in pair]
    for name in paired:
        meanings[name] = Meaning()
    winds = [name for name in meanings if _kind(name, meanings[name], metadata) == "speed"]
    require_mast(path, file, winds + paired, dim)
    if not (winds or paired or metadata.columns or metadata.data_model):
        explain_no_wind(path, file, components)

    means = [name for name in winds if meanings[name].variable == "wind_speed"]
    method = time_method(file, time_name, [file.variables[name] for name in means or paired])
    recording = clock(path, file, time_name, are_instants=method == "point")
    # Reanalyses keep the names of their instants for monthly means.
    if (
        method == "point"
        and recording.time.size > 1
        and (np.diff(recording.time) / SECOND > 27 * 86_400).all()
    ):
        method = "mean"
    dated = ~np.isnat(recording.time)
    if not dated.all():
        notes.warn(
            "minor",
            "records_without_time",
            f"{path.name}: {np.count_nonzero(~dated):,} records have no time and were left out.",
        )
        recording.time, file = recording.time[dated], file.isel({dim: dated})

    series = {
        name: valid_values(path, file, name, notes)
        if meaning.variable or name in paired or metadata.may_use(name)
        else file.variables[name]
        for name, meaning in meanings.items()
    }
    vectors = _add_vectors(path, pairs, components, series, meanings)
    if place.weights is not None:
        file = _at_place(file, series, meanings, place, place.weights)
    recording.channels = _channels(
        path, _with_steady_heights(file, dim), dim, series, meanings, vectors, notes
    )
    is_vector = any(
        c.variable == "wind_speed" and (c.parent or c.name) in vectors for c in recording.channels
    )
    if is_vector and method != "point":
        notes.add("The length of a mean vector is a little less than the mean speed of a cup.")
    recording.attrs = {
        k: file.attrs[k] for k in ("title", "institution", "source", "license") if k in file.attrs
    } | ({TIME_METHOD: method} if method else {})
    return recording


def _meanings(
    file: xr.Dataset, time_name: str, dim: str, metadata: Metadata
) -> tuple[dict[str, Meaning], dict[str, Component]]:
    """What each series holds, and which of them may be components of the wind."""
    bounds = file.variables[time_name].attrs.get("bounds")
    names = [
        str(name)
        for name, v in file.data_vars.variables.items()
        if dim in v.dims and v.dtype.kind in "fiu" and name != bounds and not is_time(v.attrs)
    ]
    meanings = {name: meaning_of(name, file, dim) for name in names}
    undescribed = [name for name in names if "variable" not in metadata.columns.get(name, {})]
    components = {name: own for name in undescribed if (own := component_of(name, file, dim))}
    for name in components_among(names):
        if attribute(file.variables[name].attrs, "standard_name") not in READINGS:
            meanings[name] = Meaning()
    paired = {name for pair in pairs_among(components, file) for name in pair}
    for name in components.keys() - paired:
        # Alone, "V80" is a speed, unless the file calls it a component.
        attrs = file.variables[name].attrs
        words = f"{attribute(attrs, 'standard_name')} {attribute(attrs, 'long_name')}".lower()
        if re.search("component|ward|zonal|meridional", words):
            meanings[name] = Meaning()
        else:
            del components[name]
    return meanings, components


def _kind(name: str, meaning: Meaning, metadata: Metadata) -> str:
    """The kind of unit that the variable is averaged as; a spread of directions has none."""
    variable = str(metadata.columns.get(name, {}).get("variable", meaning.variable))
    is_known = variable in READINGS and variable != "wind_from_direction_std"
    return READINGS[variable].unit_kind if is_known else ""


def _add_vectors(
    path: Path,
    pairs: list[tuple[str, str]],
    components: dict[str, Component],
    series: dict[str, xr.Variable],
    meanings: dict[str, Meaning],
) -> dict[str, str]:
    """Add the speed and direction of each pair, and return a note on each by its name."""
    remarks = {}
    for u, v in pairs:
        height, is_geographic = components[u].height, components[u].is_geographic
        remark = (
            f"Speed and direction are worked out from {u} and {v}."
            if is_geographic
            else f"The speed is worked out from {u} and {v}, whose axes give no true direction."
        )
        vector = speed_and_direction(series[u], series[v], f"{path}: {u}")
        for variable, unit, values in zip(
            _WIND[: 1 + is_geographic], ("m/s", "degree"), vector, strict=False
        ):
            name = variable if height is None else f"{variable}_{height:g}m"
            name = f"{name}_{u}" if name in series else name
            place = {} if height is None else {"height": height}
            series[name], meanings[name] = values, Meaning(variable, unit, place, (name,))
            remarks[name] = remark
        del series[u], series[v]
    return remarks


def _at_place(
    file: xr.Dataset,
    series: dict[str, xr.Variable],
    meanings: dict[str, Meaning],
    place: Place,
    weights: xr.Variable,
) -> xr.Dataset:
    """Interpolate the series in place, and return the rest of the file without its grid."""
    for name, variable in series.items():
        if {*weights.dims} & {*variable.dims}:
            kind = _kind(name, meanings[name], place.metadata)
            unit = place.metadata.columns.get(name, {}).get("unit", meanings[name].unit)
            series[name] = interpolated(variable, weights, kind, unit, f"{place.path}: {name}")
    return file.drop_dims(weights.dims, errors="ignore")


def _with_steady_heights(file: xr.Dataset, time: str) -> xr.Dataset:
    """Heights that are repeated for each record, without their time axis."""
    steady = {}
    for name, variable in file.variables.items():
        is_repeated = time in variable.dims and variable.dtype.kind in "fiu" and name != time
        if is_repeated and _is_height(str(name), variable, is_axis=False):
            lowest, highest = variable.min(time), variable.max(time)
            if (highest - lowest <= _STEADY).all():
                steady[name] = variable.median(time, keep_attrs=True)
    return file.drop_vars(steady).assign(steady) if steady else file


def _channels(
    path: Path,
    file: xr.Dataset,
    time: str,
    series: dict[str, xr.Variable],
    meanings: dict[str, Meaning],
    vectors: dict[str, str],
    notes: Notes,
) -> list[Channel]:
    """A channel for each level. Components count only where nothing else gives the wind."""
    # Merged files give all their variables the scalar height of one, though their names differ.
    by_names = (
        len({m.place["height"] for m in meanings.values() if m.variable and "height" in m.place})
        > 1
    )
    channels: list[Channel] = []
    stems: list[tuple[object, ...]] = []
    measured: set[tuple[object, object]] = set()
    for name, variable in series.items():
        meaning, array = meanings[name], xr.DataArray(variable, name=name)
        array.encoding = variable.encoding
        if by_names and "height" in meaning.place:
            array.encoding = {}
        for channel in _levels(path, file, array, time, meaning, notes):
            height = channel.place.get("height")
            if name not in vectors:
                measured.add((channel.variable, height))
            elif any(
                v == channel.variable and (h == height or None in (h, height)) for v, h in measured
            ):
                continue
            else:
                notes.add(vectors[name])
            channels.append(channel)
            stems.append((height, *meaning.stem))
    link_spreads(channels, stems)
    # Where names tell nothing, a spread belongs to the only such sensor at its height.
    link_spreads(channels, [stem[:1] for stem in stems])
    return channels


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
    values = array.transpose(..., time).values.reshape(-1, array.sizes[time])
    values = values.astype(np.float32 if values.dtype == np.float32 else np.float64)
    if meaning.variable and meaning.unit:
        meaning.unit, factor = known_unit(meaning.unit, READINGS[meaning.variable].unit_kind)
        values = values if factor == 1 else values * factor
    if (
        array.attrs.get("standard_name") == "wind_to_direction"
        and meaning.variable == "wind_from_direction"
    ):
        values = converted(values, meaning.unit, "angle", f"{path}: {name}")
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
    return texts_of(file[dims[0]].values)


def _length(text: str, unit: str, owner: str) -> float:
    """Metres from text such as ``80`` or ``262 ft``; NaN from any other."""
    found = _LENGTH.fullmatch(text.lower())
    if not found:
        return np.nan
    return float(converted(float(found[1]), found[2] or unit, "length", owner))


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
        stated = attribute(array.attrs, "height", "sensor_height", "measurement_height")
        unit = attribute(array.attrs, "height_units", "height_unit", "sensor_height_units")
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
            return [
                _length(t, attribute(axis.attrs, "units"), f"{path}: {axis.name}") for t in texts
            ]
    if not own:
        return [np.nan] * count
    height = file[min(own, key=lambda name: file[name].attrs.get("standard_name") != "height")]
    if _has_other_datum(height):
        return [meaning.place.get("height", np.nan)] * count
    # By way of text, so that 10.1 in float32 stays 10.1.
    values = height.values.ravel().astype(str).astype(float)
    owner = f"{path}: {height.name}"
    values[np.abs(values) > 1e30] = np.nan
    return list(converted(values, unit_of(height.attrs), "length", owner).tolist())


def _has_other_datum(height: xr.DataArray) -> bool:
    """At sea a "height above sea level" is the one wanted; on land it is called an altitude."""
    words = f"{height.name} {attribute(height.attrs, 'long_name')}".lower()
    is_altitude = bool(re.search("alt|elev", words) and _ABOVE_SEA.search(words))
    standard = (
        attribute(height.attrs, "standard_name")
        .removeprefix("sensor_")
        .removeprefix("measurement_")
    )
    is_depth = attribute(height.attrs, "positive").lower() == "down"
    # A lone altitude is the station's elevation, unless it is said to be above the ground.
    is_station = height.ndim == 0 and standard != "height" and "alt" in str(height.name).lower()
    is_altitude |= is_station and not re.search("ground|surface|agl|sensor", words)
    is_altitude |= bool(re.search("(?<!above )(terrain|orograph|topograph)", words))
    return is_altitude or is_depth or bool(_OTHER_DATUM.search(standard))


def _is_height(name: str, variable: xr.Variable, *, is_axis: bool) -> bool:
    attrs = variable.attrs
    if name.lower() == "z" and not is_axis and not has_kind(unit_of(attrs) or "m", "length"):
        return False  # ERA5's geopotential
    if attrs.get("standard_name") == "height" or name.lower() in (
        "height",
        "heights",
        "z",
        "sensor_height",
    ):
        return True
    # Without a unit of length, a "level" may be a mere count.
    in_metres = has_kind(unit_of(attrs), "length")
    return in_metres and (
        is_axis or attrs.get("axis") == "Z" or bool(_HEIGHT_NAMES.fullmatch(name))
    )
