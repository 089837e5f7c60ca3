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
    "wind_from_direction": "direction|dirn|dir|wdir|wdr|wd|drct|vane|richtung|richting|direccion"
    "|direcao|direzione|veleta|girouette|windfahne|vindretning|vindriktning",
    "air_temperature": "temperature|temperatura|temperatuur|temperatur|lufttemperatur|temp|tmp"
    "|tair|airtc|airt|atmp|tamb|ta|thermometer|drybulb",
    "air_pressure": "pressure|pression|presion|pressao|pressione|luftdruck|luchtdruk|lufttryck"
    "|press|pres|prs|baro|barometer|barometric|bp|patm|psfc|psurf|qfe",
    "relative_humidity": "humidity|humidite|humedad|feuchte|humid|hum|rh",
    "wind_speed": "speed|spd|wspd|wsp|wdsp|ws|anemometer|anemo|anem|cup|velocity|vel"
    "|geschwindigkeit|vitesse|velocidade|velocidad|velocita|snelheid|vindhastighet|vindhastighed",
}
# Single letters count only at the start of a name that also gives a height: T2m, P2m, V80.
_INITIALS = {"t": "air_temperature", "p": "air_pressure", "v": "wind_speed"}
# These count only as the one word of a name that gives a height: AT_48, FF10m.
_WITH_HEIGHT = {
    "at": "air_temperature",
    "ps": "air_pressure",
    "ff": "wind_speed",
    "dd": "wind_from_direction",
}
# These mean too many things to count without a unit that fits: "WV [°]" and "wv (m/s)".
_WITH_UNIT = {
    "wind_speed": {"wind", "wnd", "viento", "vent", "vento", "wv", "v", "m", "f", "ff"},
    "wind_from_direction": {"wind", "wnd", "viento", "vent", "vento", "wv", "d", "dd"},
    "air_temperature": {"air", "t", "at", "tt", "ambient"},
    "air_pressure": {"air", "p", "ps", "sp", "ap", "bar", "pre", "atmospheric"},
}
# The whole names of reanalyses and airport archives, some of which imply a unit.
_WHOLE_NAMES = {
    "sp": "pressure",
    "ps": "pressure",
    "2t": "temperature 2m",
    "tas": "temperature",
    "sfcwind": "speed",
    "si10": "speed 10m",
    "si100": "speed 100m",
    "sknt": "speed [knots]",
    "sped": "speed [mph]",
    "tmpf": "temperature [degF]",
    "tmpc": "temperature [degC]",
    "relh": "humidity [%]",
    # In the German weather service's files, 10 is the averaging period in minutes.
    "ff_10": "speed [m/s]",
    "dd_10": "direction [deg]",
    "tt_10": "temperature [degC]",
    "pp_10": "pressure [hPa]",
}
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
    "|gusts|gst|ustar|zonal|meridional|wet|wetbulb|apparent|feels|chill|skin|sealevel|slp|qnh|qff"
    "|altimeter|tendency|broad|broadening|spectral|stress|flux"
)
# An anemometer may be called "IceFree", but a thermometer in the ice does not measure the air.
_NOT_AIR = {"ice", "snow", "ground", "surface", "rad", "int", "box", "enclosure", "module", "msl"}
_AIR = ("air_temperature", "air_pressure", "relative_humidity")
_AXES = {"u", "v", "w", "x", "y", "z", "ux", "uy", "uz", "vx", "vy", "vz"}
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
# Parts of words that make an unknown name worth a warning, and those that clear it.
_ALIKE = {
    "air_pressure": r"press|baro|druck",
    "air_temperature": r"temp(?!o)|therm",
    "wind_from_direction": r"wi?nd.?(?:di?r|ri)",
    "wind_speed": r"speed|spd|veloc|anemo|^wind\W*\d*$|^u[ _]?\d{2,3}m?$|^ff$"
    r"|^([a-z]{1,2}\d?[ _])?\d{2,3} ?m[ _]?[a-z]{0,2}[ _](avg|mean)$",
}
_UNLIKE = r"max|min|gust|std|dew|vap|rain|precip|[cm]m/s|flag|qual|unit|code|(?<![a-z])id(?![a-z])"
_FILLER = "wind|wnd|air|rel|relative|horizontal|horiz|hor|standard|dev|agl"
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
_AXIS = re.compile(
    r"(?<![a-z])[uvwxyz](?=(?:wi?nd|grd|as?|comp(?:onent)?|mean|avg)?(?![a-z]))"
    r"|(?:(?<=wind)|(?<=speed)|(?<=(?<![a-z])ws))[uvwxyz](?![a-z])"
    r"|(?<=(?<![a-z])[uv])[xyz](?![a-z])"
    r"|eastward|northward|zonal|meridional|(?:east|north)(?=[ _-]?comp)",
    re.IGNORECASE,
)
# An axis with a word that explains it, as in U_east.
_AXIS_GLOSS = re.compile(
    r"(?<![a-z])(?:[ux][ _-]?\(?(?:east(?:ward)?|zonal)|[vy][ _-]?\(?(?:north(?:ward)?|meridional)"
    r"|[wz][ _-]?\(?(?:up(?:ward)?|vert(?:ical)?))\)?(?![a-z])",
    re.IGNORECASE,
)
_AXIS_WORDS = dict.fromkeys(("eastward", "zonal", "east"), "u")
_AXIS_WORDS |= dict.fromkeys(("northward", "meridional", "north"), "v")
# A bare number after the height is a boom's bearing, unless it could as well count sensors.
_BOOM_NUMBER = r"(?P<boom>[0-2]\d\d|3[0-5]\d|360|[2-9][05]|0)(?![\d.]|[ _]?(?:deg|°))"
_HEIGHT_AND_BOOM = re.compile(
    rf"(?<=[a-z_ ])(?<!ch)(?<!channel)(?P<height>[2-9]\d|[12]\d\d|1\d(?=_[1-3]\d\d))"
    rf"(?P<unit>m?)_{_BOOM_NUMBER}(?![a-z])(?!_?(?:\d|m(?![a-z/])|ft))",
    re.IGNORECASE,
)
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
        r"(?<![a-z])dry[ _-]bulb": "drybulb",
        r"(?<=wind)[ _]?sp(?![a-z])": " speed",
        r"(?<![a-z])(?:10s[ _]|tens[ _]of[ _])deg(?:rees?)?(?![a-z])": "tensofdeg",
        r"(?<![a-z])(km|kilomet(er|re)s)([ _.]?per[ _.]?|[ _.]| / )h(ou)?r?(-1)?(?![a-z])": "km/h",
        r"miles[ _]per[ _]hour": "mph",
        # A unit may run on from a word, or hang on by a dash or a point.
        r"(?<=[\w.-])(?<![k_])[.-]?(mph|kmph|km/?h|kph|kts|knots)(?![a-z\d-])\.*": r" \1 ",
        r"(?<=temp)(?:erature)?([cf])(?![a-z\d])": r" deg\1 ",
        r"(?<![a-z(\[])(bft|beaufort)$": r"[\1]",
        r"^(t[ _]air|air[ _]t)(?![a-z])": "temperature ",
        r"^(p[ _]?air|air[ _]p)(?![a-z])": "pressure ",
        r"(?<=[\s_])(\d{2,3})_(\d)m(?![a-z])": r"\1.\2m",
        r"^[uwxyz][ _-](?=wind|speed|vel)": "component ",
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
    #: For a horizontal component of the wind: "u" (east), "v" (north), "x" or "y".
    axis: str | None = None
    #: These two are as in `Channel`.
    is_quality: bool = False
    resembles: str | None = None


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
    name = _plainly(name)
    may_have_boom = not _HEIGHT.search(name) or re.search(r"\dm_\d", name)
    if may_have_boom and _quantity(_words(name), has_number=False) not in _AIR:
        name = _HEIGHT_AND_BOOM.sub(r"\g<height>\g<unit> \g<boom>deg ", name, count=1)
    place: dict[str, float] = {}
    found = _HEIGHT.search(name)
    before, after = (name[: found.start()], name[found.end() :]) if found else (name, "")
    if found:
        value = float(re.sub("[,pP]", ".", found["value"]))
        place["height"] = round(to_standard(value, found["unit"], "length", name), 6)
        after = f"{found['boom'] or ''} {after}"
    words = _words(f"{before} {after}")
    quantity = _quantity(words, has_number=any(c.isdigit() for c in name))
    quantity = quantity or _implied_quantity(before, after, has_height=bool(found))
    if quantity is None:
        return Meaning()

    unit, before, after = _take_unit(before, after, READINGS[quantity].unit_kind)
    bare = [] if found else list(_BARE_HEIGHT.finditer(_BEARING.split(before)[0]))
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
    if quantity == "air_pressure":  # the pressure at the surface is that of the air
        others -= {"surface"}
    if others:
        variable = None
    elif any(re.fullmatch(f"{_SPREAD}|dev", word) for word in words):
        variable = f"{quantity}_std" if f"{quantity}_std" in READINGS else None
    stem = [word for word in words if not re.fullmatch(f"{_MEAN}|{_SPREAD}|{_FILLER}", word)]
    is_intensity = quantity == "wind_speed" and bool(others) and others <= _TURBULENCE
    return Meaning(variable, unit, place, (quantity, place.get("height"), *stem), is_intensity)


def _plainly(name: str) -> str:
    """The name in the spellings that the rules expect."""
    name = name.translate(str.maketrans("（）［］", "()[]"))  # noqa: RUF001
    first, rest = re.split(r"(?=\s*[(\[])|$", name, maxsplit=1)
    if whole := _WHOLE_NAMES.get(first.lower()):
        name = whole.partition(" [")[0] + rest if rest else whole
        if whole == "pressure" and _known_unit(rest, "", "speed")[0]:
            name = f"speed{rest}"
    for pattern, plain in _SPELLINGS:
        name = pattern.sub(plain, name)
    return name


def _known_unit(before: str, after: str, kind: str) -> tuple[str | None, str, str]:
    """As `_take_unit`, but only for a unit of this kind."""
    unit, *rest = _take_unit(before, after, kind)
    return (unit, rest[0], rest[1]) if unit and is_unit(unit, kind) else (None, before, after)


def _implied_quantity(before: str, after: str, *, has_height: bool) -> str | None:
    """For a name without a word for its quantity, such as ``80m Avg [m/s]`` or ``wind_ms``."""
    for quantity, short_words in _WITH_UNIT.items():
        unit, start, end = _known_unit(before, after, READINGS[quantity].unit_kind)
        leading, trailing = _words(start), _words(end)
        words = [*leading, *(w for w in trailing if w not in _COMPASS and w not in ("a", "b", "c"))]
        has_statistic = any(re.fullmatch(f"{_MEAN}|{_SPREAD}", word) for word in words)
        own = {w for w in words if not (w.isdigit() or _WORD.fullmatch(w))}
        is_placed = has_height or bool(_BARE_HEIGHT.search(start))
        if unit is None:
            is_wind = not own and "wind" in words and (has_height or has_statistic)
            if len(own) == 1 and is_placed and _WITH_HEIGHT.get(words[0]) == quantity:
                return quantity
            if is_wind and quantity == "air_pressure":  # no unit has told otherwise
                return "wind_speed"
        elif own <= short_words and (has_height or short_words & {*words}):
            return quantity
        elif quantity == "wind_speed" and has_height and has_statistic and not own & _AXES:
            # The other words may name a maker or a boom. Rain and snow fall in smaller units.
            return None if re.match("[cm]m", unit, re.IGNORECASE) else quantity
    return None


def unit_in(name: str, kind: str) -> str | None:
    """The unit in a name, whether or not the rest of the name is known."""
    unit = _take_unit(_plainly(name[:_LONGEST_NAME]), "", kind)[0]
    is_rate = f"[{unit}]" in name.replace("(", "[").replace(")", "]") and "/" in str(unit)
    return unit if unit and (is_unit(unit, kind) or is_rate) else None


@functools.lru_cache(4096)
def resemblance(name: str) -> str | None:
    """The variable that an unknown name may stand for, by its unit or a part of a word."""
    name = _plainly(name[:_LONGEST_NAME])
    if any(re.fullmatch(f"{_OTHER}|{_SPREAD}", w) or w in _NOT_AIR for w in _words(name)):
        return None
    if re.search(_UNLIKE, name, re.IGNORECASE) or {"w", "z", "uz", "vz"} & {*_words(name)[:1]}:
        return None
    for variable in ("air_pressure", "air_temperature", "wind_speed"):
        if _known_unit(name, "", READINGS[variable].unit_kind)[0]:
            return variable
    return next((v for v, part in _ALIKE.items() if re.search(part, name, re.IGNORECASE)), None)


@functools.lru_cache(4096)
def is_spread(cell: str) -> bool:
    """Tell whether a name such as ``Standard Deviation`` names a spread and nothing else."""
    words = _words(_BRACKETS.sub("", cell[:_LONGEST_NAME]))
    return bool(words) and all(re.fullmatch(f"{_SPREAD}|standard|dev", word) for word in words)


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


def _families(names: Collection[str]) -> list[tuple[str, dict[str, str]]]:
    """Names that differ only in their axis: what they share, and the name for each axis."""
    families: dict[str, dict[str, str]] = {}
    for name in names:
        plain = _AXIS_GLOSS.sub(lambda found: found[0][0], name[:_LONGEST_NAME])
        for found in _AXIS.finditer(plain):
            rest, axis = f"{plain[: found.start()]}*{plain[found.end() :]}", found[0].lower()
            families.setdefault(rest.lower(), {})[_AXIS_WORDS.get(axis, axis)] = name
    return [(rest, own) for rest, own in families.items() if {*"uv"} <= {*own} or {*"xy"} <= {*own}]


def components_among(names: Collection[str]) -> set[str]:
    """The names that differ only in a U and a V, or an X and a Y, and their W or Z."""
    return {name for _, own in _families(names) for name in own.values()}


def horizontal_components(names: Collection[str]) -> dict[str, Meaning]:
    """The mean horizontal components of the wind. The two of one vector share a stem."""
    components = {}
    for rest, own in _families(names):
        axes = "uv" if {*"uv"} <= {*own} else "xy"
        plain = re.sub(r"[uv]?\*(?:grd|as?(?![a-z]))?|comp(?:onent)?", " ", rest)
        vector = interpret(f"speed {plain}")
        words = {str(word) for word in vector.stem[2:]} - {"of", "at", "sonic"}
        is_wind = bool(re.search(r"wi?nd|speed|vel|ws|[uv]\*|m/s", rest))
        is_plain = all(re.fullmatch(rf"{_QUANTITIES['wind_speed']}|\d", word) for word in words)
        is_named = "wind" in rest and not any(word.isdigit() for word in words)
        if vector.variable == "wind_speed" and (is_named or is_plain) and (is_wind or axes == "uv"):
            place = {key: value for key, value in vector.place.items() if key == "height"}
            for axis in axes:
                components[own[axis]] = Meaning(None, vector.unit, place, (rest,), axis=axis)
    return components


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
