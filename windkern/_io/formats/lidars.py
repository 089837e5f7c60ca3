"""The ten-minute files of WindCube and ZX lidars."""

import collections
import re

import numpy as np

from windkern._io.core.recording import Notes, Recording
from windkern._io.formats.description import Format
from windkern._io.tables.heading import Heading
from windkern._io.tables.names import interpret
from windkern._io.tables.table import Row

# The first WindCube's names, which end in the number of the level or repeat for each.
_SHORT_NAMES = {
    "vhm": "Wind Speed (m/s)",
    "dvh": "Wind Speed Dispersion (m/s)",
    "azim": "Wind Direction (deg)",
}
_AIR = ("air_temperature", "air_pressure", "relative_humidity")


def _spell_windcube(heading: Heading) -> Row:
    listing = next((line for line in heading.lines if line.lower().startswith("altitudes")), "")
    heights = re.findall(r"\d+(?:\.\d+)?", listing)
    seen: collections.Counter[str] = collections.Counter()
    spelled = []
    for column, name in enumerate(heading.names):
        short = re.fullmatch(r"([a-z]+)[-_ ]?([0-9]{0,3})", name.lower())
        plain = _SHORT_NAMES.get(short[1], "") if short else name
        meaning = interpret(plain)
        if (meaning.variable or "").startswith("wind") and "height" not in meaning.place:
            seen[name] += 1
            level = int(short[2]) if short and short[2] else seen[name]
            place = f"{heights[level - 1]}m" if 0 < level <= len(heights) else f"level {level}"
            plain = f"{place} {plain}"
            if not (short and short[2]):
                heading.names[column] = f"{place} {name}"
        spelled.append(plain)
    return spelled


def _without_absent_probe(recording: Recording, _heading: Heading, notes: Notes) -> None:
    """Without its weather probe a WindCube logs zeros, and 0 °C would pass for a reading."""
    air = {channel.variable: channel for channel in recording.channels if channel.variable in _AIR}
    if "air_pressure" in air and (absent := air["air_pressure"].values == 0).any():
        notes.add("Where the pressure is 0, pressure, temperature and humidity count as missing.")
        for channel in air.values():
            channel.values = np.where(absent, np.nan, channel.values)


def _spell_zx(heading: Heading) -> Row:
    """The pod's own temperatures, and the wind at the weather station on it, are no profile."""
    return [
        "" if re.match(r"upper|lower|met[ _.]*(wind|dir|speed)", name, re.IGNORECASE) else name
        for name in heading.names
    ]


def _above_ground(recording: Recording, heading: Heading, notes: Notes) -> None:
    """A ZX lidar counts its heights from its window."""
    pattern = r"window height[^:=\d]*[:=] *(\d{1,3}(?:[.,]\d+)?)"
    found = re.search(pattern, "\n".join(heading.lines), re.IGNORECASE)
    if found and (window := float(found[1].replace(",", "."))):
        notes.add(f"The height of the lidar's window, {window:g} m, is added to its levels.")
        for channel in recording.channels:
            if (channel.variable or "").startswith("wind") and "height" in channel.place:
                channel.place["height"] = round(channel.place["height"] + window, 6)


WINDCUBE = Format(
    "WindCube statistics",
    r"header ?(size|length)\W*=",
    stamps="end",
    date_order="day-first",
    spell_out=_spell_windcube,
    amend=_without_absent_probe,
)
ZX = Format(
    "ZX lidar CSV",
    r"csv converter|.*\b(zephir|zx\w*)\b.*window height|.*\nreference\W+time and date",
    date_order="day-first",
    spell_out=_spell_zx,
    amend=_above_ground,
)
