"""Units as files spell them, and their conversion to windkern's own."""

import functools
import math
import re
from typing import Any, NamedTuple, TypeVar, cast

from windkern._model.errors import ArgumentError, WindkernError

_Values = TypeVar("_Values")


class _Unit(NamedTuple):
    #: The first is the one that messages suggest.
    spellings: str
    scale: float = 1.0
    offset: float = 0.0


_UNITS = {
    "speed": [
        _Unit("m/s ms-1 mps ms"),
        _Unit("knots knot kn kt kts knoten noeuds nudos", 1852 / 3600),
        _Unit("km/h kmh-1 kmh kph kmph km/hr", 1 / 3.6),
        _Unit("mph mi/h mih-1 mile/h", 0.44704),
        _Unit("ft/s fts-1 fps", 0.3048),
        _Unit("cm/s cms-1", 0.01),
        _Unit("mm/s mms-1", 0.001),
    ],
    "angle": [
        _Unit(
            "degree degrees deg grad grados degtrue ° °n degn degt degreetrue degreestrue "
            "degreesfromnorth degreesnorth degs degres degrés graus gradi graden grader"
        ),
        _Unit("10deg 10sdeg 10sdegrees 10° 10degrees tensofdeg tensofdegree tensofdegrees", 10.0),
        _Unit("rad radian radians", 180 / math.pi),
    ],
    "length": [
        _Unit("m meter meters metre metres magl"),
        _Unit("ft feet foot", 0.3048),
        _Unit("km", 1000.0),
    ],
    "temperature": [
        _Unit("K kelvin degk degreek degreesk"),
        _Unit(
            "degC °c c celsius celcius gradc degreec degreesc degreecelsius degreescelsius",
            1.0,
            273.15,
        ),
        _Unit("degF °f f fahrenheit degreef degreesf", 5 / 9, 459.67 * 5 / 9),
    ],
    "pressure": [
        _Unit("Pa pascal"),
        _Unit("hPa mbar mb millibar millibars", 100.0),
        _Unit("kPa", 1000.0),
        _Unit("dbar", 10_000.0),
        _Unit("atm", 101_325.0),
        _Unit("mmHg", 133.322387415),
        _Unit("inHg", 3386.389),
    ],
    "humidity": [_Unit("% percent %rh"), _Unit("1 fraction", 100.0)],
    "power": [_Unit("kW"), _Unit("W", 1e-3), _Unit("MW", 1e3)],
}
_SPEED_WORDS = {
    "kilo": "k",
    "met(er|re)s?": "m",
    "per": "/",
    "sec(ond)?s?": "s",
    "hours?": "h",
    "miles": "mi",
}
_BY_SPELLING = {
    kind: {spelling: unit for unit in units for spelling in unit.spellings.lower().split()}
    for kind, units in _UNITS.items()
}


@functools.lru_cache(4096)
def _find(unit: str, kind: str) -> _Unit | None:
    plain = re.sub(r"[\s_.·*^{}]", "", unit.lower()).replace("⁻¹", "-1").replace("º", "°")
    if kind in ("angle", "temperature"):  # what another code page makes of the degree sign
        plain = re.sub(r"^[^\x00-\x7f]{2,3}(?=[cf]?$)", "°", plain)
    if kind == "speed":
        for words, symbol in _SPEED_WORDS.items():
            plain = re.sub(words, symbol, plain)
        # Archives keep whole numbers of 0.1 m/s. The decimal point is gone by now.
        if part := re.fullmatch(r"(0,?1|0,?01|tenthsof(?:an?)?)([a-z].*)", plain):
            whole, share = _BY_SPELLING[kind].get(part[2]), 0.01 if part[1].count("0") > 1 else 0.1
            return whole and whole._replace(scale=whole.scale * share)
    return _BY_SPELLING[kind].get(plain)


def is_unit(unit: str, kind: str) -> bool:
    """Tell whether the text is a known unit of this kind of quantity."""
    return _find(unit, kind) is not None


def scale_of(unit: str | None, kind: str) -> float | None:
    """The size of a unit in windkern's own, or None if it is no known unit of this kind."""
    found = _find(unit, kind) if unit else None
    return found.scale if found else None


def to_standard(
    values: _Values,
    unit: object,
    kind: str,
    owner: str,
    *,
    error: type[WindkernError] = ArgumentError,
) -> _Values:
    """Convert to m/s, degrees, m, K, Pa, % or kW. Without a unit, values are taken as they are."""
    if unit is None or not str(unit).strip():
        return values
    found = _find(str(unit), kind)
    if found is None:
        known = ", ".join(option.spellings.split()[0] for option in _UNITS[kind])
        raise error(
            f"{owner} has the unit '{unit}', which is no known unit of {kind}. "
            f"State one of: {known}."
        )
    if (found.scale, found.offset) == (1.0, 0.0):
        return values
    return cast(_Values, cast(Any, values) * found.scale + found.offset)
