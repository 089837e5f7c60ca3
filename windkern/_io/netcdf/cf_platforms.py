"""Tells what is not one mast: towers that differ by a suffix, a scanning lidar, a balloon."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
import xarray as xr

from windkern._io.core.recording import Notes, UnrelatedFileError
from windkern._io.metadata.load import Metadata
from windkern._io.netcdf.cf_attributes import attribute, converted, has_kind, unit_of
from windkern._io.netcdf.cf_names import RADIAL, is_on_pressure_level
from windkern._io.netcdf.places import choose_station, scanning_lidar
from windkern._model.errors import ReadError, listed

_TOWER = re.compile(
    r"(?<![a-z])(?:site|tower|twr|mast|station|stn)(?:[_-]?(?:\d+|[a-z])|_(?:north|south|east|west))"
    r"(?![a-z\d])",
    re.IGNORECASE,
)
# Field campaigns put a code such as "tse04" after the height.
_CODE = re.compile(r"(?<=\dm[_.])(?!ch|sn|cup|ane|son|ws|wd|avg|no|id|deg)[a-z]{2,5}\d\d$", re.I)
_ALTITUDE = re.compile(
    r"(gps_?|geo(potential)?_?|gp)?(alt(itude)?|height|hgt|z)(_?(agl|a?[m]?sl))?"
)
_ALTITUDES = re.compile(r"altitude|(geopotential_)?height(_above_\w+)?")
_RANGE = re.compile(r"range|gate|distance", re.IGNORECASE)
# In m. Tides, and the noise in a satellite fix, are less.
_MOST_CLIMB = 100.0
_ENSEMBLES = {"realization": "members of an ensemble", "forecast_period": "steps of a forecast"}


def other_towers(
    path: Path, winds: Collection[str], file: xr.Dataset, metadata: Metadata, notes: Notes
) -> list[str]:
    """The variables of the towers that were not chosen, where names tell several apart."""
    for pattern, least in ((_TOWER, 1), (_CODE, 2)):
        tower = {str(n): found[0] for n in file.variables if (found := pattern.search(str(n)))}
        own = [tower[name] for name in winds if name in tower]
        if sum(own.count(name) >= least for name in set(own)) < 2:
            continue
        # Whoever describes the sensors of several has said that they make one mast.
        if (
            not metadata.station
            and len({tower[n] for n in winds if n in tower and metadata.columns.get(n)}) > 1
        ):
            return []
        names = list(dict.fromkeys(own))
        chosen = names[choose_station(path, [names], metadata.station)]
        notes.add(f"Of the file's towers, {chosen} is read.")
        return [name for name, code in tower.items() if code != chosen]
    return []


def require_mast(path: Path, file: xr.Dataset, winds: Collection[str], time: str) -> None:
    """Refuse winds that were not measured or modelled at fixed heights over one place."""
    levels = {d for name in winds for d in file.variables[name].dims if d != time}
    levels = {dim for dim in levels if file.sizes[dim] > 1}
    for name, variable in file.variables.items():
        standard = str(variable.attrs.get("standard_name", ""))
        if standard in _ENSEMBLES and levels & {*variable.dims}:
            raise ReadError(
                f"{path} holds {variable.size} {_ENSEMBLES[standard]} along {name}, and not one "
                "series. Select one with xarray, and save that."
            )
        if variable.dims != (time,) or variable.dtype.kind not in "fiu":
            continue
        is_altitude = _ALTITUDES.fullmatch(standard) or _ALTITUDE.fullmatch(str(name).lower())
        if is_altitude and winds and not levels:
            unit = unit_of(variable.attrs).lower().split(" above")[0].replace("gpm", "m") or "m"
            is_length = has_kind(unit, "length")
            climb = _span(converted(variable.values, unit, "length", "")) if is_length else 0
            if climb > _MOST_CLIMB:
                raise ReadError(
                    f"{path} is from a balloon or an aircraft, and not a mast: its altitude "
                    f"'{name}' climbs or falls by {climb:,.0f} m or more. Use records from fixed "
                    "heights."
                )
        is_along_beam = any(_RANGE.search(str(dim)) for dim in levels) and not any(
            attribute(v.attrs, "standard_name") == "height" for v in file.variables.values()
        )
        if is_along_beam and "azimuth" in str(name).lower() and _span(variable.values) > 10:
            raise ReadError(scanning_lidar(path, f"the beam turns ({name})"))


def explain_no_wind(path: Path, file: xr.Dataset, components: Collection[str]) -> None:
    """Name the cause, if the file has speeds and yet no horizontal wind at a height."""
    speeds = {
        str(name): f"{name} {attribute(v.attrs, 'standard_name')} {attribute(v.attrs, 'long_name')}"
        for name, v in file.variables.items()
        if v.ndim and has_kind(unit_of(v.attrs) or "m/s", "speed")
    }
    if radial := [name for name, words in speeds.items() if RADIAL.search(words)]:
        raise UnrelatedFileError(
            scanning_lidar(path, f"{listed(radial)} is the speed along the beam")
        )
    if components:
        raise UnrelatedFileError(
            f"{path} has a component of the wind ({listed(components)}), but not its partner on "
            "the same axes. Save the eastward and the northward wind in one file."
        )
    if aloft := [
        n for n, words in speeds.items() if "wind" in words and is_on_pressure_level(file, n)
    ]:
        raise UnrelatedFileError(
            f"{path} has its wind ({listed(aloft)}) on pressure levels, which are no heights above "
            "the ground. Use the winds at fixed heights, such as ERA5's u100 and v100."
        )


def _span(values: np.ndarray) -> float:
    """The range without its outer tenths, and without codes for missing values."""
    values = values[(values > -999) & (values < 60_000) & (values != 9999)]
    return float(np.ptp(np.quantile(values, [0.1, 0.9]))) if values.size else 0.0
