"""Units in the grammar of UDUNITS, which CF prescribes, mapped to those that windkern knows.

The UDUNITS library itself has no wheels for some platforms, and reads a database at each start.
"""

import functools
import math
import re
from typing import NamedTuple

from windkern._model.units import to_standard


class _Quantity(NamedTuple):
    #: In SI units, and angles in degrees.
    size: float
    #: The powers of length, time, mass, angle and temperature.
    powers: tuple[int, ...]


_POWERS: dict[str, tuple[int, ...]] = {
    "length": (1, 0, 0, 0, 0),
    "time": (0, 1, 0, 0, 0),
    "mass": (0, 0, 1, 0, 0),
    "angle": (0, 0, 0, 1, 0),
    "temperature": (0, 0, 0, 0, 1),
    "speed": (1, -1, 0, 0, 0),
    "force": (1, -2, 1, 0, 0),
    "pressure": (-1, -2, 1, 0, 0),
    "humidity": (0, 0, 0, 0, 0),
}
# Symbols go by their letter case. Names do not, and may be plural.
_UNITS = [
    ("length", 1.0, "m", "meter metre"),
    ("length", 0.3048, "ft", "foot feet international_foot international_feet"),
    ("length", 0.0254, "in", "inch inches international_inch"),
    ("length", 0.9144, "yd", "yard international_yard"),
    ("length", 1609.344, "mi", "mile international_mile"),
    ("length", 1852.0, "nmile", "nautical_mile"),
    ("time", 1.0, "s", "second sec"),
    ("time", 60.0, "min", "minute min"),
    ("time", 3600.0, "h hr", "hour hr"),
    ("time", 86_400.0, "d", "day"),
    ("time", 604_800.0, "", "week"),
    ("mass", 1e-3, "g", "gram"),
    ("speed", 1852 / 3600, "kt kts", "knot international_knot knot_international"),
    ("force", 1.0, "N", "newton"),
    ("pressure", 1.0, "Pa", "pascal"),
    ("pressure", 1e5, "bar", "bar"),
    ("pressure", 101_325.0, "atm", "atmosphere standard_atmosphere"),
    ("pressure", 101_325 / 760, "", "torr"),
    ("pressure", 133.322387415, "mm_Hg mmHg", "millimeter_hg millimeters_hg"),
    ("pressure", 3386.389, "in_Hg inHg", "inch_hg inches_hg"),
    ("pressure", 6894.757293, "psi", ""),
    ("angle", 180 / math.pi, "rad", "radian"),
    ("angle", 1.0, "°", "degree arc_degree angular_degree arcdeg"),
    ("angle", 1.0, "", "degree_t degrees_t degreet degreest degree_true degrees_true"),
    ("temperature", 1.0, "K °K", "kelvin degree_kelvin degrees_kelvin"),
    ("humidity", 0.01, "%", "percent"),
]
_SYMBOLS, _NAMES = (
    {word: _Quantity(row[1], _POWERS[row[0]]) for row in _UNITS for word in str(row[n]).split()}
    for n in (2, 3)
)
_PREFIXES = [
    (1.0, "", ""),
    (1e6, "M", "mega"),
    (1e3, "k", "kilo"),
    (1e2, "h", "hecto"),
    (1e1, "da", "deka"),
    (1e-1, "d", "deci"),
    (1e-2, "c", "centi"),
    (1e-3, "m", "milli"),
    (1e-6, "u", "micro"),
    (1e-6, "\u00b5", "micro"),
    (1e-9, "n", "nano"),
]
_FACTOR = re.compile(
    r"\s*(?P<join>/|per\s|[*·.-](?!\d))?\s*"
    r"(?:(?P<number>\d*\.?\d+(?:e[-+]?\d+)?)|(?P<word>(?:[^\W\d]|[°%])+)|\((?P<group>[^()]+)\))"
    r"(?:(?:\^|\*\*)?(?P<power>[-+]?\d)(?![\d.]\d))?",
    re.IGNORECASE,
)
_SUPERSCRIPTS = str.maketrans("⁻¹²³", "-123")
_SCALES = re.compile(r"(?:deg(?:ree)?s?[ _]?)?(?:(c|celsius|℃)|(f|fahrenheit|℉)|k|kelvins?)")
#: The first of each kind has the size 1 as a `_Quantity`.
_KNOWN = {
    "speed": ("m/s", "km/h", "knots", "mph", "ft/s", "cm/s"),
    "length": ("m", "ft", "km"),
    "angle": ("degree", "rad"),
    "pressure": ("Pa", "hPa", "kPa"),
    "temperature": ("K",),
    "humidity": ("fraction", "%"),
}
_LONGEST = 80


@functools.lru_cache(256)
def known_unit(unit: str, kind: str) -> tuple[str, float]:
    """A spelling that windkern knows, and the factor that brings values to it.

    Text that is no unit of this kind in UDUNITS comes back as it is.
    """
    if kind == "temperature" and (scale := _SCALES.fullmatch(unit.lower())):
        return "degC" if scale[1] else "degF" if scale[2] else "K", 1.0
    quantity = _parse(unit)
    if quantity is None or quantity.powers != _POWERS[kind]:
        return unit, 1.0
    sizes = {known: to_standard(1.0, known, kind, unit) for known in _KNOWN[kind]}
    base = _KNOWN[kind][0]
    same = (k for k, size in sizes.items() if math.isclose(size / sizes[base], quantity.size))
    return next(((known, 1.0) for known in same), (base, quantity.size))


def seconds_in(unit: str) -> float | None:
    """The length of a unit of time; None for other text, and for months and years."""
    quantity = _parse(unit) or _parse(unit.lower())
    return quantity.size if quantity and quantity.powers == _POWERS["time"] else None


def _parse(text: str) -> _Quantity | None:
    text = text.strip().translate(_SUPERSCRIPTS)
    if not 0 < len(text) <= _LONGEST:
        return None
    size, powers, position = 1.0, _POWERS["humidity"], 0
    while position < len(text):
        if not (factor := _FACTOR.match(text, position)):
            return None
        if factor["number"]:
            part: _Quantity | None = _Quantity(float(factor["number"]), _POWERS["humidity"])
        else:
            part = _word(factor["word"]) if factor["word"] else _parse(factor["group"])
        if part is None or not 1e-30 < part.size < 1e30:
            return None
        divides = (factor["join"] or "").strip().lower() in ("/", "per")
        power = int(factor["power"] or 1) * (-1 if divides else 1)
        size, position = size * part.size**power, factor.end()
        powers = tuple(old + new * power for old, new in zip(powers, part.powers, strict=True))
    return _Quantity(size, powers) if 0 < size < math.inf else None


def _word(word: str) -> _Quantity | None:
    for size, *prefixes in _PREFIXES:
        for prefix in prefixes:
            if not (word if len(prefix) <= 2 else word.lower()).startswith(prefix):
                continue
            rest = word[len(prefix) :]
            name = rest.lower()
            if unit := _SYMBOLS.get(rest) or _NAMES.get(name) or _NAMES.get(name.removesuffix("s")):
                return _Quantity(size * unit.size, unit.powers)
    return None
