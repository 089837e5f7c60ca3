"""What a column's name tells: quantity, statistic, height, boom and unit."""

import functools
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from windkern._io.core.recording import Channel
from windkern._model.layouts import READINGS
from windkern._model.units import is_unit, to_standard

_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905
_COMPASS = {point: 22.5 * n for n, point in enumerate(_POINTS)} | {
    "".join({"n": "north", "e": "east", "s": "south", "w": "west"}[c] for c in point): 45.0 * n
    for n, point in enumerate(_POINTS[::2])
}

# The first that a name matches wins, since the direction from a sonic "anemometer" says both.
_QUANTITIES = {
    "wind_from_direction": "direction|dirn|dir|wdir|wd|vane|richtung|direccion|direcao|veleta",
    "air_temperature": "temperature|temperatura|temperatur|temp|tmp|tair|airtc|airt|ta",
    "air_pressure": "pressure|pression|presion|luftdruck|press|pres|baro|barometer|bp",
    "relative_humidity": "humidity|humidite|humedad|feuchte|humid|hum|rh",
    "wind_speed": "speed|spd|wspd|ws|anemometer|anemo|anem|cup|velocity|vel"
    "|geschwindigkeit|vitesse|velocidade|velocidad",
}
# Single letters count only at the start of a name that also gives a height: T2m, P2m, V80.
_INITIALS = {"t": "air_temperature", "p": "air_pressure", "v": "wind_speed"}
_MEAN = "average|mean|avg|ave|av|wvt|mittelwert|mittel|moyenne|moy|media|promedio"
_SPREAD = (
    "standarddeviation|deviation|dispersion|stddev|stdev|stdv|std|sdev|sdv|sd|sigma|sig"
    "|standardabweichung|stabw|ecart|desviacion|desvio|desv|stddv"
)
_OTHER = (
    "maximum|minimum|max|min|mx|hi|lo|lull|rms|valid|slope|offset|hz|volt|volts"
    "|gust|peak|ti|turbulence|intensity|variance|var|median|range|count"
    "|samples|flag|flags|status|qc|quality|availability|cnr|snr|error|uncertainty|ratio|diff"
    "|difference|vertical|vert|radial|component|eastward|northward|upward|friction|rotor|shaft"
    "|generator|sound|current|wave|dew|dewpoint|potential|virtual|specific|absolute|soil|water|sea"
    "|internal|logger|panel|pod|batt|battery|vapour|vapor|vector|resultant|tmx|tmn|shear|veer"
    "|maxima|minima|boe|boen|rafale|racha|rajada|highest|lowest|sum|tot|cnt|coverage|recovery"
    "|skew|skewness|kurtosis|percentile|stderr|correlation|weibull|wpd|inflow|tilt"
)
# An anemometer may be called "IceFree", but a thermometer in the ice does not measure the air.
_NOT_AIR = {"ice", "snow", "ground", "surface", "rad", "int", "box", "enclosure", "module", "msl"}
_TURBULENCE = {"ti", "turbulence", "intensity"}
#: What a column that is left out was taken for; the first that its name matches.
_LEFT_OUT = {
    "vertical speed": r"vert|z-?wind|upward",
    "turbulence intensity": r"(?<![a-z])ti(?![a-z])|turbulence",
    "gust": r"gust",
    "maximum": r"max",
    "minimum": r"min(?!ute)",
    "spread": r"std|(?<![a-z])sd(?![a-z])|dispersion",
}
_FILLER = "wind|air|rel|relative|horizontal|horiz|hor|standard|dev|agl"
_WORD = re.compile(
    "|".join(
        sorted(
            "|".join([*_QUANTITIES.values(), _MEAN, _SPREAD, _OTHER, _FILLER]).split("|"), key=len
        )[::-1]
    )
)
_SUFFIX = f"(?:{_MEAN}|{_SPREAD}|{_OTHER})"
_HEIGHT = re.compile(
    r"(?<![\d.])(?P<value>\d+(?:[.,p]\d+)?)[ _]?(?P<unit>m|ft|feet|met(?:er|re)s?)(?:agl)?"
    rf"(?P<boom>{'|'.join(_COMPASS)}|[abc])?(?={_SUFFIX}?(?![a-z/]))",
    re.IGNORECASE,
)
_BARE_HEIGHT = re.compile(
    r"(?<![\d.])(?<!ch)(?<!channel)(?P<value>[1-9]\d{1,2}(?:\.\d+)?)(?![\d.])", re.IGNORECASE
)
_BEARING = re.compile(r"(?<![\d.])(\d{1,3}(?:\.\d+)?)[ _]?(?:deg|°)(?![a-z])", re.IGNORECASE)
_ENDS_IN_STATISTIC = re.compile(rf"(.+?)({_SPREAD}|avg|mean|max|min|gust)")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_AXIS = re.compile(r"(?<![a-z])[uvw](?![a-z])", re.IGNORECASE)
_LONGEST_NAME = 300
# Spellings that the rules below would take apart wrongly.
_SPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), plain)
    for pattern, plain in {
        r"(?<![a-z])s\.d\.?|\u03c3": " sd ",
        r"(?<![^\s_(-])([23][ -]?sec(ond)?|(?-i:3s))(?![a-z\d])": "gust",
        r"(?<=\d)['\u2032](?!\w)": "ft",
        r"(?<![\d.])(1|2|5|10|15|30|60)[ _-]?min(ute)?s?(?=[ _-]*(avg|mean|ave|std|sd))": "",
        r"(?<![a-z\d])10[ _-]?min(ute)?s?(?![a-z])": "",
        r"(?<=[\s_])m(s|[ _]s(-1)?)$": "m/s",
        r"(?<![a-z])km[ _]h(-1)?(?![a-z])": "km/h",
        r"miles[ _]per[ _]hour": "mph",
        r"(?<=[\dm])(?<!k)(mph|kmph|kmh|kph|kts|knots)(?![a-z])": r" \1",
        r"(?<=[\s_])(\d{2,3})_(\d)m(?![a-z])": r"\1.\2m",
        r"^[uwz][ _-](?=wind|speed)": "component ",
        r"horizontal[ _]dispersion": "wind speed dispersion",
        r"(?<![a-z])z-wind": "vertical speed",
        r"(?<![a-z])s(?=\d(?![\d.]))|(?<=\d)s(?=\d$)": " sensor ",  # "S1" is seldom south
    }.items()
]


@dataclass
class Meaning:
    """What a name says. Columns of one sensor share a ``stem``."""

    variable: str | None = None
    unit: str | None = None
    place: dict[str, float] = field(default_factory=dict)
    stem: tuple[object, ...] = ()
    is_intensity: bool = False


def interpret(name: str, *, in_feet: bool = False) -> Meaning:
    """Read a name such as ``Spd80mN``, ``WS_80m_NW_Std`` or ``Wind speed 262 ft [mph]``.

    ``in_feet`` is for a height that is a bare number.
    """
    kept = _interpret(name, in_feet)
    return Meaning(kept.variable, kept.unit, dict(kept.place), kept.stem, kept.is_intensity)


@functools.lru_cache(4096)  # the files of a folder repeat their names
def _interpret(name: str, in_feet: bool) -> Meaning:
    if len(name) > _LONGEST_NAME:
        return Meaning()
    name = name.translate(str.maketrans("（）［］", "()[]"))  # noqa: RUF001
    for pattern, plain in _SPELLINGS:
        name = pattern.sub(plain, name)
    place: dict[str, float] = {}
    found = _HEIGHT.search(name)
    before, after = (name[: found.start()], name[found.end() :]) if found else (name, "")
    if found:
        value = float(re.sub("[,pP]", ".", found["value"]))
        place["height"] = round(to_standard(value, found["unit"], "length", name), 6)
        after = f"{found['boom'] or ''} {after}"
    words = _words(f"{before} {after}")
    quantity = _quantity(words, has_number=any(c.isdigit() for c in name))
    if quantity is None:
        return Meaning()

    unit, before, after = _take_unit(before, after, READINGS[quantity].unit_kind)
    bare = [] if found or _BEARING.search(before) else list(_BARE_HEIGHT.finditer(before))
    if len(bare) == 1 and float(bare[0]["value"]) <= (999 if in_feet else 300):
        place["height"] = round(
            to_standard(float(bare[0]["value"]), "ft" * in_feet, "length", name), 6
        )
        before, after = before[: bare[0].start()], before[bare[0].end() :]
    booms = [_COMPASS[word] for word in _words(after) if word in _COMPASS]
    booms += [float(degrees) % 360 for degrees in _BEARING.findall(f"{before} {after}")]
    is_wind = quantity.startswith("wind")
    if len(booms) == 1 and is_wind:
        place["boom_direction"] = booms[0]
    if place.get("height") == 0 and is_wind:  # a logger's setting that was never filled in
        del place["height"]

    words = _words(f"{before} {after}")
    variable: str | None = quantity
    others = {w for w in words if re.fullmatch(_OTHER, w) or (w in _NOT_AIR and not is_wind)}
    if others:
        variable = None
    elif any(re.fullmatch(f"{_SPREAD}|dev", word) for word in words):
        variable = f"{quantity}_std" if f"{quantity}_std" in READINGS else None
    stem = [word for word in words if not re.fullmatch(f"{_MEAN}|{_SPREAD}|{_FILLER}", word)]
    is_intensity = quantity == "wind_speed" and bool(others) and others <= _TURBULENCE
    return Meaning(variable, unit, place, (quantity, place.get("height"), *stem), is_intensity)


def is_statistic(cell: str) -> bool:
    """Tell whether a cell such as ``Max`` or ``Std. dev.`` names a statistic and nothing else."""
    words = _words(cell[:_LONGEST_NAME])
    return bool(words) and all(re.fullmatch(f"{_SUFFIX}|standard|dev", word) for word in words)


def left_out_as(name: str) -> str:
    """A few words on what a column that is not used seems to hold."""
    found = (what for what, pattern in _LEFT_OUT.items() if re.search(pattern, name.lower()))
    return next(found, "other")


def _words(text: str) -> list[str]:
    """Split into lower-case words, also where known ones run together in any letter case."""
    text = "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    words: list[str] = []
    for run in re.findall(r"[^\W\d_]+|\d+", text):
        if parts := _known_words(run.lower()):
            words += parts
            continue
        for hump in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^A-Z]+", run):
            ending = _ENDS_IN_STATISTIC.fullmatch(hump.lower())
            words += _known_words(hump.lower()) or (ending.groups() if ending else [hump.lower()])
    return words


def _known_words(run: str) -> list[str] | None:
    parts = _WORD.findall(run)
    return parts if "".join(parts) == run else None


def _quantity(words: list[str], *, has_number: bool) -> str | None:
    for quantity, pattern in _QUANTITIES.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return quantity
    if _TURBULENCE & {*words} and has_number:
        return "wind_speed"
    return _INITIALS.get(words[0]) if words and has_number else None


def _take_unit(before: str, after: str, kind: str) -> tuple[str | None, str, str]:
    """Find the unit, in brackets or at the end, and return the name's two parts without it."""
    parts = [before, after]
    for n in (1, 0):
        for found in reversed(list(_BRACKETS.finditer(parts[n]))):
            text = found[1].strip()
            is_remark = text.lower() in _COMPASS or _WORD.fullmatch(text.lower()) or text.isdigit()
            # Whatever else stands in brackets at the end is a unit, and an unknown one an error.
            is_last = not "".join([parts[n][found.end() :], *parts[n + 1 :]]).strip()
            if (
                text
                and not is_remark
                and (is_unit(text, kind) or (is_last and not _BEARING.match(text)))
            ):
                parts[n] = parts[n][: found.start()] + parts[n][found.end() :]
                return text, parts[0], parts[1]
        for found in re.finditer(r"(?<![^\s_,])(m[_ ]s(?:-1)?|[^\s_,]+)(?![^\s_,])", parts[n]):
            text = found[1]
            is_telling = len(text) > 1 or text in "%°" or (text in "CFK" and kind == "temperature")
            if is_telling and (is_unit(text, kind) or "/" in text):
                parts[n] = parts[n][: found.start()] + parts[n][found.end() :]
                return text, parts[0], parts[1]
    return None, before, after


def components_among(names: Collection[str]) -> set[str]:
    """The names that differ only in a U and a V, and their W: ``V100`` beside ``U100``."""
    families: dict[str, dict[str, str]] = {}
    for name in names:
        for found in _AXIS.finditer(name[:_LONGEST_NAME]):
            rest = f"{name[: found.start()]}*{name[found.end() :]}"
            families.setdefault(rest.lower(), {})[found[0].lower()] = name
    return {name for own in families.values() if {"u", "v"} <= own.keys() for name in own.values()}


def numbered_among(names: Collection[str]) -> dict[str, int]:
    """The names that count on past 9, so that the 10 of ``WS_10`` beside ``WS_9`` is no height."""
    known, numbered = set(names), {}
    for name in names:
        for nine in re.finditer(r"(?<![\d.])0?9(?![\d.]| ?(m|ft)\b)", name[:_LONGEST_NAME]):
            number = 10
            while (following := f"{name[: nine.start()]}{number}{name[nine.end() :]}") in known:
                numbered[following], number = number, number + 1
    return numbered


def link_spreads(channels: list[Channel], stems: list[tuple[object, ...]]) -> None:
    """Give each spread that lacks one the name of the one mean that shares its stem."""
    means: dict[tuple[object, ...], list[str]] = {}
    for channel, stem in zip(channels, stems, strict=True):
        means.setdefault((f"{channel.variable}_std", *stem), []).append(channel.name)
    for channel, stem in zip(channels, stems, strict=True):
        if channel.sensor is None and len(names := means.get((channel.variable, *stem), [])) == 1:
            channel.sensor = names[0]


def link_intensities(channels: list[Channel], meanings: list[Meaning]) -> None:
    """Take turbulence intensity for the spread of the one anemometer at its place that has none."""
    with_spread = {c.sensor for c in channels if c.variable == "wind_speed_std"}
    cups: dict[object, list[str]] = {}
    for channel in channels:
        if channel.variable == "wind_speed" and channel.place:
            cups.setdefault(frozenset(channel.place.items()), []).append(channel.name)
    for channel, meaning in zip(channels, meanings, strict=True):
        names = cups.get(frozenset(channel.place.items()), []) if meaning.is_intensity else []
        positive = channel.values[channel.values > 0] if len(names) == 1 else np.empty(0)
        if positive.size and names[0] not in with_spread:
            with_spread.add(names[0])
            channel.variable, channel.sensor = "wind_speed_std", names[0]
            channel.unit = "% of the mean" if np.median(positive) > 1 else "fraction of the mean"
