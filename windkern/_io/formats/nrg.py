"""NRG's text exports, whose header has a block of settings for each channel."""

import re

from windkern._io.formats.description import Format
from windkern._io.tables.heading import Heading
from windkern._io.tables.names import interpret
from windkern._io.tables.table import Row
from windkern._model.units import is_unit

_QUANTITIES = {
    "speed": "speed",
    "angle": "direction",
    "temperature": "temperature",
    "pressure": "pressure",
    "humidity": "humidity",
}
_COLUMN = re.compile(r"ch(\d+)(.*?)_?(avg|sd|min|max|gust(?:dir)?|sum|samples)(?:_.*)?", re.I)
_SETTING = re.compile(r"(channel|type|description|height|bearing|units)\b[ #:]*(.*)", re.I)
_NOT_AIR = re.compile(r"vert|soil|water|panel|module|bom|pv|batt|internal|soiling", re.IGNORECASE)


def _settings(heading: Heading) -> dict[int, dict[str, str]]:
    """By channel. A setting that changed within the export is empty, so the column's name holds."""
    channels: dict[int, dict[str, str]] = {}
    own: dict[str, str] = {}
    for found in filter(None, map(_SETTING.fullmatch, heading.lines)):
        key, value = found[1].lower(), found[2].strip("- ")
        if key == "channel" and re.fullmatch("[0-9]{1,6}", value):
            own = channels.setdefault(int(value), {})
        else:
            own[key] = value if own.get(key, value) == value else ""
    return channels


def _spell_out(heading: Heading) -> Row:
    channels = _settings(heading)
    found = (_COLUMN.fullmatch(name[:200]) for name in heading.names)
    return [
        _spell_column(name, parts, channels[int(parts[1])])
        if parts and int(parts[1]) in channels
        else name
        for name, parts in zip(heading.names, found, strict=True)
    ]


def _spell_column(name: str, parts: re.Match[str], settings: dict[str, str]) -> str:
    unit, description = settings.get("units", ""), settings.get("description", "")
    # Descriptions are free text, such as "Maximum #40", so the unit tells the quantity.
    quantity = next((word for kind, word in _QUANTITIES.items() if is_unit(unit, kind)), None)
    if quantity is None:
        # An anemometer with an unknown unit must stop the reading, not vanish.
        is_cup = settings.get("type", "").lower() in ("1", "anemometer")
        if not is_cup:
            return name
        quantity = "speed"
    is_humidity = "rh" in unit.lower() or interpret(description).variable == "relative_humidity"
    is_calculated = settings.get("type", "").lower() == "calculated"
    if (
        _NOT_AIR.search(description)
        or is_calculated
        or (quantity == "humidity" and not is_humidity)
    ):
        return ""
    # SymphoniePRO gives the height's unit only in the column's name.
    named = interpret(f"speed{parts[2]}").place
    height = f"{named['height']}m" if "height" in named else settings.get("height", "")
    height = height.replace(" ", "") + "m" * height[-1:].isdigit()
    bearing = settings.get("bearing") or named.get("boom_direction", "")
    boom = f"{bearing}deg".replace(",", ".") if bearing != "" else ""
    return f"{quantity} ch{parts[1]} {height} {boom} {parts[3]} [{unit}]"


SDR = Format("NRG SDR text", r"sdr\W+\d+[.,]\d", date_order="month-first", spell_out=_spell_out)
SYMPHONIE_PRO = Format("NRG SymphoniePRO text", "nrg export|symphoniepro", spell_out=_spell_out)
