"""The CSV of Ammonit's Meteo loggers: a table, and below it the settings as an INI file."""

import re
from pathlib import Path

from windkern._io.core.recording import Notes
from windkern._io.formats.description import Format, Translation
from windkern._io.formats.lines import PADDING, as_number
from windkern._io.tables.names import interpret, numbered_among
from windkern._io.tables.table import split_line
from windkern._io.tables.timestamps import stated_offset
from windkern._model.errors import ReadError

_START = r"[^\n]*;(?:wind_speed|wind_direction|temperature|air_pressure);avg"
_QUANTITIES = {
    "wind_speed": "speed",
    "wind_direction": "direction",
    "temperature": "temperature",
    "air_pressure": "pressure",
    "humidity": "humidity",
}
# The sensor's label, what is evaluated from it, the statistic, and perhaps the unit.
_COLUMN = re.compile(r"(.*);(\w+);(avg|stddev) *(?:\((.*)\))?", re.IGNORECASE)
_SETTINGS_START = re.compile(r"\n[\"' ]*\[[^\]\n]+\][\"' \t,;]*(?=\n)")
_USED_SETTINGS = ("timezone", "unit", "sensor_height")


def _table(path: Path, text: str, _notes: Notes) -> Translation:
    header = re.search(f"(?im)^{_START}.*", text)
    assert header is not None
    below = _SETTINGS_START.search(text, header.end())
    end = below.start() + 1 if below else len(text)
    settings, more_rows = _settings(path, text[end:], header[0])
    names = split_line(header[0], _delimiter(header[0]))
    columns = [found for name in names if (found := _COLUMN.fullmatch(name))]
    labels = list(dict.fromkeys(found[1] for found in columns))
    numbered, spelled = numbered_among(labels), {}
    for found in columns:
        label, evaluation, statistic, unit = found.groups()
        if (quantity := _QUANTITIES.get(evaluation.lower())) is None:
            continue
        own = settings.get(f"{label};{evaluation}".lower(), {})
        # A label is free text. It may give the place, or tell that this is not the wind or the air.
        meaning = interpret(f"{quantity} {label}")
        is_wind = evaluation.lower().startswith("wind")
        if "vert" in label.lower() if is_wind else meaning.variable is None:
            continue
        named = None if label in numbered else meaning.place.get("height")
        height = as_number(own.get("sensor_height", "").removesuffix("m")) or named
        boom, unit = meaning.place.get("boom_direction"), unit or own.get("unit")
        words = [
            f"{quantity} ch{labels.index(label)}",
            f"{height:g}m" if height else "",
            f"{boom:g}deg" if boom is not None and is_wind else "",
            statistic,
            f"[{unit}]" if unit else "",
        ]
        spelled[found[0]] = " ".join(filter(None, words))
    return Translation(
        text[header.start() : end] + more_rows,
        spelled,
        utc_offset=stated_offset(settings.get("system", {}).get("timezone", "")),
    )


def _delimiter(header: str) -> str:
    """The names hold semicolons, so those split the cells only if nothing else does."""
    return next((mark for mark in "\t|," if mark in re.sub(r'"[^"]*"', "", header)), ";")


def _settings(path: Path, text: str, header: str) -> tuple[dict[str, dict[str, str]], str]:
    """The settings by section, and the rows of any further files that were pasted below."""
    sections: dict[str, dict[str, str]] = {}
    section: dict[str, str] = {}
    rows = []
    for line in text.split("\n"):
        plain = line.strip(PADDING)
        if plain.startswith("[") and plain.endswith("]"):
            section = sections.setdefault(plain[1:-1].lower(), {})
        elif "=" in plain:
            key, _, value = (part.strip() for part in plain.partition("="))
            if section.setdefault(key.lower(), value) != value and key.lower() in _USED_SETTINGS:
                raise ReadError(
                    f"{path} joins several files, whose {key} differs. Give them as separate files."
                )
        elif line != header and re.match(rf"(?i).*\d:\d\d|{_START}", plain):
            rows.append(f"{line}\n")
    return sections, "".join(rows)


METEO = Format("Ammonit CSV", _START, time_method="mean", to_table=_table)
