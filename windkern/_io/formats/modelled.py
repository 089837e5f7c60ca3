"""Modelled series: Vortex, NREL's NSRDB and WIND Toolkit, and SAM's .srw."""

import calendar
import re
from pathlib import Path

import numpy as np

from windkern._io.core.recording import Notes
from windkern._io.formats.description import Format, Translation
from windkern._io.formats.lines import (
    PADDING,
    as_number,
    as_offset,
    blanked,
    cells_of,
    delimiter_of,
    filled_lines,
)
from windkern._io.tables.table import split_line
from windkern._model.clock import Times
from windkern._model.errors import ReadError

_VORTEX_NAMES = {
    "m": "speed",
    "sd": "speed std",
    "d": "direction",
    "dsd": "direction std",
    "t": "temperature",
    "pre": "pressure",
    "rh": "humidity",
}
_NSRDB_START = r"(?=.*\bsource\b).*\blocation id\b"
# The NSRDB's own names, those of its interface, and SAM's short ones; each with its usual unit.
_NSRDB_NAMES = {
    "wind speed|wspd": ("speed", "m/s"),
    "wind direction|wdir": ("direction", "deg"),
    "(air )?temperature|tdry|dry ?bulb": ("temperature", "degC"),
    "(surface )?pressure|pres": ("pressure", ""),
    "relative humidity|rh|rhum": ("humidity", "%"),
}
_SRW_NAME = r'"?(?:temp|pres|speed|dir)[a-z]*"? *'
_SRW_NAMES = rf"\n *{_SRW_NAME}(?:[,;\t|] *{_SRW_NAME})+[,;\t|]*(?=\n)"
_SRW_NO_RECORD = re.compile(r"(?!.*(?:nan|n/?a\b))(?![\s,;\"]*$)\D+", re.IGNORECASE)
_SRW_QUANTITIES = {"tem": "temperature", "pre": "pressure", "spe": "speed", "dir": "direction"}
_HOURS_IN_YEAR, _HOURS_IN_LEAP_YEAR = 8760, 8784
#: The year that is given to a typical year, which has none of its own.
_TYPICAL_YEAR = 2001


def _vortex_setting(text: str, key: str) -> str:
    found = re.search(rf"(?i)\b{key} *= *([-+]?\d+(?:[.,]\d+)?)", text[:4000])
    return found[1] if found else ""


def _vortex_station(text: str) -> dict[str, str]:
    return {f"{_vortex_setting(text, 'lat')}/{_vortex_setting(text, 'lon')}": text}


def _vortex_table(path: Path, text: str, _notes: Notes) -> Translation:
    header = re.search(r"(?im)^[\"' \t]*yyyymmdd.*", text)
    height = as_number(_vortex_setting(text, "hub-height"))
    if header is None or not height:
        raise ReadError(
            f"{path} starts as a Vortex series, but lacks its Hub-Height or the row of names that "
            "starts with YYYYMMDD. Download it again."
        )
    spelled = {
        found[0]: f"{_VORTEX_NAMES[found[1].lower()]} {height:g}m [{found[2]}]"
        for found in re.finditer(r"(\w+)\(([^()]*)\)", header[0])
        if found[1].lower() in _VORTEX_NAMES
    }
    # The series that resolve turbulence give means. The others give the model's state.
    has_spread = any(name.startswith("speed std") for name in spelled.values())
    return Translation(
        blanked(text[: header.start()]) + text[header.start() :],
        spelled,
        utc_offset=as_offset(_vortex_setting(text, "timezone")),
        time_method="mean" if has_spread else "point",
    )


def _nsrdb_parts(text: str) -> tuple[dict[str, str], str, str]:
    """The settings in the first two rows, the delimiter, and the table below them."""
    found = re.search(rf"(?im)^({_NSRDB_START}.*)[\s,;]*\n(.*)[\s,;]*\n", text)
    if found is None:
        return {}, ",", text
    delimiter = delimiter_of(found[1])
    keys, values = split_line(found[1].lower(), delimiter), split_line(found[2], delimiter)
    return dict(zip(keys, values, strict=False)), delimiter, text[found.end() :]


def _nsrdb_station(text: str) -> dict[str, str]:
    name = _nsrdb_parts(text[:16_000])[0].get("location id")
    return {name: text} if name else {}


def _nsrdb_table(_path: Path, text: str, notes: Notes) -> Translation:
    settings, delimiter, table = _nsrdb_parts(text)
    spelled = {}
    for name in split_line(table.partition("\n")[0], delimiter):
        key = name.lower().replace("_", " ")
        for pattern, (quantity, usual) in _NSRDB_NAMES.items():
            if re.fullmatch(pattern, key):
                unit = settings.get(f"{key} units") or settings.get(key) or usual
                spelled[name] = f"{quantity} [{unit}]" if unit else quantity
    # Other sources, such as TMY3, are distributed in the same layout.
    is_nsrdb = "nsrdb" in settings.get("source", "").lower()
    if is_nsrdb:
        notes.add("The NSRDB's wind is modelled near the ground, and the file states no height.")
    # "Local Time Zone" is that of the site, and "Time Zone" that of the stamps.
    offset = as_offset(settings.get("time zone", ""))
    # The settings are wider than the table, so a spreadsheet pads its empty rows to their width.
    table = blanked(text[: len(text) - len(table)]) + re.sub(r"\n[,;\t]+(?=\n)", "\n", table)
    return Translation(table, spelled, utc_offset=offset, time_method="point" if is_nsrdb else None)


def _toolkit_station(text: str) -> dict[str, str]:
    found = re.search(r"(?i)siteid\W+(\d+)", text[:4000])
    return {found[1]: text} if found else {}


def _toolkit_table(_path: Path, text: str, _notes: Notes) -> Translation:
    zone = re.search(r"(?i)data timezone\W+?([-+]?\d+(?:\.\d+)?)", text[:4000])
    header = re.search(r"(?im)^\"?year\W+month\W", text)
    start, offset = header.start() if header else 0, as_offset(zone[1]) if zone else None
    return Translation(blanked(text[:start]) + text[start:], utc_offset=offset)


def _srw_parts(text: str) -> tuple[list[str], str, str, str]:
    """The cells of the row on the site, the description, the delimiter and the table."""
    found = re.search(_SRW_NAMES, f"\n{text}", re.IGNORECASE)
    assert found is not None
    delimiter, above = delimiter_of(found[0]), filled_lines(text[: found.start()])
    rows = [cells_of(line, delimiter) for line in above[-2:]]
    site = next((row for row in rows if len(row) > 4), [])
    return site, " ".join(above), delimiter, text[found.start() :]


def _srw_station(text: str) -> dict[str, str]:
    site = _srw_parts(text[:20_000])[0]
    return {site[0]: text} if site and site[0].isdigit() else {}


def _srw_table(path: Path, text: str, notes: Notes) -> Translation:
    site, description, delimiter, table = _srw_parts(text)
    lines = filled_lines(table)
    kinds, units, heights = (cells_of(line, delimiter) for line in [*lines, "", ""][:3])
    levels = [as_number(cell) for cell in heights]
    if not len(kinds) == len(units) == len(levels) or None in levels or len(lines) < 4:
        raise ReadError(
            f"{path} starts as a SAM .srw file, but lacks a unit, a height or readings for some "
            "column. Give the units in row 4 and the heights in row 5."
        )
    spelled: dict[str, str] = {}
    for column, (kind, unit, level) in enumerate(zip(kinds, units, levels, strict=True), 1):
        name = f"{kind}_{level:g}m"
        name += f"_{column}" * (name in spelled)
        spelled[name] = f"{_SRW_QUANTITIES[kind[:3].lower()]} {level:g}m [{unit}]"
    # A row of empty cells is a missing hour, unless the year is whole without such rows.
    rows = lines[3:]
    if len(rows) % _HOURS_IN_YEAR:
        filled = table.rstrip(f"{PADDING}\n").split("\n")
        with_empty = [line for line in filled if line.strip()][3:]
        rows = with_empty if len(with_empty) % _HOURS_IN_YEAR == 0 else rows
    if stray := next((row for row in rows if _SRW_NO_RECORD.fullmatch(row)), None):
        raise ReadError(
            f"{path} has the row '{stray:.40}' among its readings, whose times follow from their "
            "order alone. Remove that row, and give each year as a file of its own."
        )
    stamps = np.datetime_as_string(_srw_times(path, site, len(rows), notes), "s")
    body = (f"{stamp}{delimiter}{row}" for stamp, row in zip(stamps, rows, strict=True))
    return Translation(
        "\n".join([delimiter.join(["Time", *spelled]), *body]) + "\n" * table.endswith("\n"),
        spelled,
        time_method="point" if "wind toolkit" in description.lower() else None,
    )


def _srw_times(path: Path, site: list[str], count: int, notes: Notes) -> Times:
    """The rows have no stamps. They fill a year from 1 January, as a rule without 29 February."""
    if site and re.fullmatch("(19|20)[0-9]{2}", site[4]):
        year = int(site[4])
    else:
        year = _TYPICAL_YEAR
        notes.add(f"{path.name} states no year, so its records are dated {year}.")
    whole = int(site[9]) if len(site) > 9 and re.fullmatch("[0-9]{1,7}", site[9]) else count
    is_leap = calendar.isleap(year)
    has_leap_day = is_leap and whole % _HOURS_IN_LEAP_YEAR == 0
    in_hour, rest = divmod(whole, _HOURS_IN_LEAP_YEAR if has_leap_day else _HOURS_IN_YEAR)
    is_short = count < _HOURS_IN_YEAR and whole < _HOURS_IN_YEAR
    if not is_short and (rest or count > whole or not in_hour or 3600 % in_hour):
        raise ReadError(
            f"{path} has {count:,} rows without time stamps, which fill no year at a regular step, "
            "so their times are unknown. Give a file of one whole year, or add a column of stamps."
        )
    if count < whole:
        notes.warn(
            "check",
            "rows_missing",
            f"{path.name} has {count:,} of the {whole:,} rows that it states. They have no stamps, "
            "and are dated as if only the end were missing. Download the file again.",
        )
    seconds = 3600 if is_short else 3600 // in_hour
    notes.add(f"{path.name} has no stamps: its rows are {seconds} s apart from 1 January {year}.")
    time = np.datetime64(f"{year}-01-01", "s") + np.arange(count) * np.timedelta64(seconds, "s")
    if is_leap and not has_leap_day:
        time[time >= np.datetime64(f"{year}-02-29")] += np.timedelta64(1, "D")
    return time


VORTEX = Format(
    "Vortex series", r"lat *=.*hub-height *=", to_table=_vortex_table, by_station=_vortex_station
)
NSRDB = Format("NSRDB CSV", _NSRDB_START, to_table=_nsrdb_table, by_station=_nsrdb_station)
WIND_TOOLKIT = Format(
    "WIND Toolkit CSV",
    r"siteid\W+\d+\W+site timezone",
    time_method="point",
    to_table=_toolkit_table,
    by_station=_toolkit_station,
)
SRW = Format(
    "SAM .srw", _SRW_NAMES, is_signed_anywhere=True, to_table=_srw_table, by_station=_srw_station
)
