"""What a variable in a NetCDF file of others holds, by its standard name and its other names."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import xarray as xr

from windkern._io.netcdf.cf_attributes import attribute, has_kind, time_methods, unit_of
from windkern._io.tables.names import Meaning, interpret
from windkern._model.layouts import READINGS

#: A speed along a lidar's beam.
RADIAL = re.compile(r"radial|line.of.sight|doppler.?vel|(?<![a-z])(v?los|rws)(?![a-z])", re.I)
_STATISTIC = re.compile(r"\b(max|minimum|gust|deviation|std|variance|vertical)", re.IGNORECASE)
# After a standard name, these make it a statement about that quantity.
_MODIFIERS = (" standard_error", " detection_minimum", " number_of_observations", " status_flag")
_ALIASES = {
    "wind_to_direction": "wind_from_direction",
    "surface_air_pressure": "air_pressure",
    "surface_pressure": "air_pressure",
}
_PLACEHOLDERS = ("unknown", "none", "missing", "undefined", "n/a", "na")
# A standard name that is made of other words than these belongs to another quantity.
_PLAIN_WORDS = re.compile(
    r"wind|speed|velocity|from|direction|dir|air|temperature|temp|pressure|relative|humidity|mean"
    r"|average|avg|horizontal|barometric|atmospheric|ambient|standard|deviation|std|sd|of|true"
)
# MERRA-2 writes its long names as standard names: "10-meter_eastward_wind", "..._at_50_meters".
_AT_HEIGHT = re.compile(r"(?:_at_)?(?<![\d.])(\d+(?:\.\d+)?)[-_ ]?m(?:et(?:er|re)s?)?(?![a-z])_?")
_ALOFT = re.compile(r"\d[ _]?(hpa|mb|mbar)\b", re.IGNORECASE)
_NOT_THE_AIR = re.compile(
    r"\b(wet.?bulb|dew ?point|skin|lake|tropopause|cloud|(sea.level)(?= pressure)|neutral"
    r"|platform|ship|drift|geostrophic)\b",
    re.IGNORECASE,
)
_NO_COMPONENT = re.compile(
    r"(?<![a-z])(stokes|currents?|water|ocean|ice|waves?|gusts?|stress|(co)?var(iance)?|std(ev)?|sd"
    r"|sigma|deviation|shear|friction|max(imum)?|min(imum)?|error|flux|storm|tendency|qc|flag"
    r"|streamwise|longitudinal|lateral)(?![a-z])",
    re.IGNORECASE,
)
_AXES = {"u": 0, "eastward": 0, "zonal": 0, "east": 0, "x": 0}
_AXES |= {"v": 1, "northward": 1, "meridional": 1, "north": 1, "y": 1}
_AXIS = re.compile(
    r"(?<![a-z])(eastward|northward|zonal|meridional|(?:east|north)(?=[ _]comp)"
    r"|[uvxy](?=(?:wi?nd|grd|as?)?(?![a-z])))",
    re.IGNORECASE,
)
_BARE_COMPONENT = re.compile(
    r"[uv](?:wi?nd|grd|as?)?(?:[_. ]?(?:wind|mean|avg))*"
    r"(?:[_. ]?(\d{1,3})(?:m(?:[_.]\w+)?)?)?(?:[_. ](?:mean|avg))?",
    re.IGNORECASE,
)


class Component(NamedTuple):
    """One of the two horizontal components of the wind."""

    #: 0 for the eastward one, and 1 for the northward one.
    axis: int
    height: float | None
    #: False if the axes are those of a grid or an instrument, and so give no direction.
    is_geographic: bool
    #: The name without its axis, which a pair shares.
    stem: str


def meaning_of(name: str, file: xr.Dataset, time: str) -> Meaning:
    """The reading that the variable holds, if any, with its unit and place."""
    if _is_superseded(name, file):
        return Meaning()
    attrs = file.variables[name].attrs
    long_name, (standard, height) = _long_name(attrs), _standard_name(name, attrs)
    named, methods = _named(name, long_name), time_methods(attrs, time)
    variable = named.variable
    if standard in READINGS:
        # Spreads and extremes carry the mean's standard name, so the other name still counts.
        is_other = bool(named.stem) and named.variable is None and not methods
        is_other &= not re.fullmatch("surface (air )?pressure", long_name.lower())
        variable = None if is_other else standard + "_std" * (named.variable or "").endswith("_std")
    elif long_name.lower() == "surface pressure" and not standard:
        variable = "air_pressure"
    elif _is_foreign(standard) or _NOT_THE_AIR.search(_subject(long_name)):
        variable = None
    if (
        {"flag_meanings", "flag_values", "flag_masks"} & attrs.keys()
        or standard.endswith(_MODIFIERS)
        or RADIAL.search(f"{name} {_subject(long_name)}" * (standard not in READINGS))
        or is_on_pressure_level(file, name)
    ):
        variable = None
    if variable and (statistics := set(methods) - {"mean", "point"}):
        is_spread = statistics == {"standard_deviation"}
        variable = f"{variable.removesuffix('_std')}_std" if is_spread else None
    place = named.place | ({} if height is None else {"height": height})
    variable = variable if variable in READINGS else None
    return Meaning(variable, unit_of(attrs) or named.unit, place, named.stem or (name,))


def component_of(name: str, file: xr.Dataset, time: str) -> Component | None:
    """The component of the mean wind that the variable may be; only a partner proves it."""
    attrs = file.variables[name].attrs
    long_name, (standard, height) = _long_name(attrs), _standard_name(name, attrs)
    subject, bare = _subject(long_name), _BARE_COMPONENT.fullmatch(name)
    if stated := re.fullmatch(r"(grid_)?(eastward|northward|x|y)_wind", standard):
        axis, is_turned = stated[2], bool(stated[1])
    elif standard in READINGS or (_is_foreign(standard) and not _AXIS.search(standard)):
        return None
    else:
        # A lone letter is too common to count without a word for wind.
        telling = [t for t in (standard, subject, name) if re.search("wi?nd", t, re.IGNORECASE)]
        axes = [found[1] for text in telling + [name] * bool(bare) if (found := _AXIS.search(text))]
        if not axes or (unit_of(attrs) and not has_kind(unit_of(attrs), "speed")):
            return None
        axis, is_turned = axes[0].lower(), False
    words = f"{name} {subject} {standard}".replace("_", " ")
    words = re.sub(r"(?i)\d+[ -]?min\b", "", words)
    if (
        _NO_COMPONENT.search(words)
        or _is_superseded(name, file)
        or (not stated and (_NOT_THE_AIR.search(words) or standard.endswith(_MODIFIERS)))
        or set(time_methods(attrs, time)) - {"mean", "point"}
        or is_on_pressure_level(file, name)
    ):
        return None
    if height is None and (written := _AT_HEIGHT.search(f"{subject} {name}".lower())):
        height = float(written[1])
    if height is None and bare and bare[1] and 10 <= float(bare[1]) <= 300:
        height = float(bare[1])
    is_turned |= axis in "xy" or attribute(attrs, "grib_uvrelativetogrid") == "1"
    is_turned |= "MAP_PROJ" in file.attrs and not stated  # as in the output of WRF
    return Component(_AXES[axis], height, not is_turned, _AXIS.sub("", name, count=1).lower())


def is_on_pressure_level(file: xr.Dataset, name: str) -> bool:
    """Tell a model's values at 850 hPa and the like, which belong to no height."""
    variable = file.variables[name]
    axes = [file.variables[dim] for dim in variable.dims if dim in file.variables]
    named = str(variable.encoding.get("coordinates", "")).split()
    axes += [file.variables[n] for n in named if n in file.variables and not file.variables[n].ndim]
    return bool(_ALOFT.search(_subject(_long_name(variable.attrs)))) or any(
        has_kind(str(axis.attrs.get("units", "")), "pressure") for axis in axes
    )


def _is_superseded(name: str, file: xr.Dataset) -> bool:
    return name.endswith("_raw") and name.removesuffix("_raw") in file


def _long_name(attrs: Mapping[Any, Any]) -> str:
    long_name = attribute(attrs, "long_name")[:1000]
    return long_name if " " in long_name else long_name.replace("_", " ")


def _subject(long_name: str) -> str:
    """What follows the subject may mention other statistics in passing."""
    return re.split(r"[,;]|\b(?:from|with|without|over|after|for)\b", long_name)[0]


def _standard_name(name: str, attrs: Mapping[Any, Any]) -> tuple[str, float | None]:
    """The standard name, unless it is a mere placeholder, and a height that was put into it."""
    standard = str(attrs.get("standard_name", "")).strip()[:300]
    height = _AT_HEIGHT.search(standard)
    if standard.lower() in _PLACEHOLDERS or (height and standard == name):
        return "", None
    standard = _AT_HEIGHT.sub("", standard).rstrip("_")
    return _ALIASES.get(standard, standard), float(height[1]) if height else None


def _is_foreign(standard: str) -> bool:
    """Tell the standard name of another quantity from a loose spelling of one of ours."""
    if not re.fullmatch(r"[a-z][a-zA-Z\d]*(_\w+)+( [a-z_]+)?|[a-z]+( [a-z_]+)?", standard):
        return False
    words = [word for word in re.split("[_ ]", standard) if not word.isdigit()]
    is_plain = len(words) == 1 or all(map(_PLAIN_WORDS.fullmatch, words))
    return not (is_plain and interpret(standard).variable)


def _named(name: str, long_name: str) -> Meaning:
    """What the name tells, and the long name where it adds a statistic or a height."""
    short, long = interpret(name), interpret(long_name)
    if not short.stem:
        return long
    if short.stem[:1] == long.stem[:1]:
        subject = _subject(long_name)
        if short.variable == short.stem[0] and _STATISTIC.search(subject):
            short.variable = interpret(subject).variable
        if "height" in long.place and re.search(r"\d ?(m|ft|feet|met(er|re)s?)\b", long_name):
            short.place.setdefault("height", long.place["height"])
    return short
