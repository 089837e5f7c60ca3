"""Weather stations' archives: the Met Office's MIDAS and NOAA's Integrated Surface Database."""

import csv
import dataclasses
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from windkern._io.core.recording import Notes, Recording
from windkern._io.formats.choice import split_by_column
from windkern._io.formats.description import Format, Translation
from windkern._io.formats.lines import cells_of, delimiter_of
from windkern._io.tables.heading import Heading
from windkern._io.tables.table import Row
from windkern._model.errors import ReadError
from windkern._types import Booleans, Floats

_MIDAS_NAMES = {
    "mean_wind_speed": "speed",
    "wind_speed": "speed",
    "mean_wind_dir": "direction",
    "wind_direction": "direction",
    "air_temperature": "temperature",
    "stn_pres": "pressure",
    "rltv_hum": "humidity",
}
# Time; direction, its quality, the wind's type, speed, its quality; temperature, its quality.
_ISD_REPORT = re.compile(
    r"([0-9]{12}) ([0-9]{3})(\w)(\w)([0-9]{4})(\w) (?:([-+][0-9]{4})(\w))?", re.ASCII
)
_ISD_START = r"\d{4}\w{11}\d{12}.[-+]\d{5}[-+]\d{6}"
_ISD_ERRONEOUS = ("3", "7")


def without_coded_directions(recording: Recording, notes: Notes) -> None:
    """Synoptic reports write north as 360, a calm as 0 and a variable wind as 990."""
    for channel in recording.channels:
        if channel.variable != "wind_from_direction":
            continue
        for code, meaning in ((0, "calm, not north"), (990, "a variable wind")):
            if (coded := channel.values == code).any():
                notes.add(
                    f"{recording.path.name}: {coded.sum():,} directions of {code} mean {meaning}."
                )
                channel.values = np.where(coded, np.nan, channel.values)


def _midas_table(_path: Path, text: str, _notes: Notes) -> Translation:
    return Translation(re.sub(r"(?im)^\W?end data[^\w\n]*$", "", text))


def _midas_stations(text: str) -> dict[str, str]:
    """By src_id, since one station may report under several values of id."""
    stated = re.search(r"(?im)^\W*midas_station_id\W+g\W+(\d+)", text)
    if found := re.search(r"(?im)^\W?data[^\w\n]*\n\s*(.+)", text):
        delimiter = delimiter_of(found[1])
        names = cells_of(found[1].lower(), delimiter)
        if (key := "src_id" if stated or "src_id" in names else "id") in names:
            rows = text[found.end() :].split("\n")
            return split_by_column(text[: found.end()], rows, delimiter, names.index(key))
    return {stated[1]: text} if stated else {}


def _spell_midas(heading: Heading) -> Row:
    return [_MIDAS_NAMES.get(name.lower(), "") for name in heading.names]


def _amend_midas(recording: Recording, _heading: Heading, notes: Notes) -> None:
    def column(name: str) -> Floats:
        ones = np.ones(recording.time.size)
        return next((c.values for c in recording.channels if c.name.lower() == name), ones)

    def leave_out(rows: Booleans, what: str) -> None:
        if rows.any() and not rows.all():
            notes.add(f"{recording.path.name}: {rows.sum():,} {what} are left out.")
            recording.time = recording.time[~rows]
            for channel in recording.channels:
                channel.values = channel.values[~rows]

    leave_out(column("ob_hour_count") > 1, "means of over an hour")
    version = column("version_num")
    is_superseded = (version == 0) & np.isin(recording.time, recording.time[version == 1])
    leave_out(is_superseded, "first versions of reports that the Met Office has corrected")
    for channel in recording.channels:
        if channel.variable == "wind_speed" and not channel.unit:
            notes.add(
                f"{channel.name} has no stated unit, and is taken in knots as MIDAS keeps it."
            )
            channel.unit = "knots"
    without_coded_directions(recording, notes)
    # A station that reports every third hour still reports one hour.
    if (column("ob_hour_count") == 1).all():
        recording.step_seconds = 3600


def _isd_table(path: Path, reports: Iterable[str], notes: Notes) -> Translation:
    rows = ["Time,Wind speed [m/s],Wind direction [deg],Air temperature [degC]"]
    damaged = windless = erroneous = 0
    for report in reports:
        if not (found := _ISD_REPORT.match(report)):
            damaged += 1
            continue
        time, direction, direction_code, kind, speed, speed_code, warmth, warmth_code = (
            found.groups()
        )
        speed = "0000" if kind == "C" else speed
        if speed == "9999":  # a daily summary, as a rule
            windless += 1
            continue
        has_direction = direction != "999" and kind != "V" and speed != "0000"
        readings = [
            (int(speed) / 10, speed_code, True),
            (int(direction), direction_code, has_direction),
            (int(warmth or 0) / 10, warmth_code, warmth not in (None, "+9999")),
        ]
        erroneous += sum(code in _ISD_ERRONEOUS for _, code, present in readings if present)
        cells = [str(v) if ok and code not in _ISD_ERRONEOUS else "" for v, code, ok in readings]
        rows.append(
            ",".join([f"{time[:4]}-{time[4:6]}-{time[6:8]} {time[8:10]}:{time[10:]}", *cells])
        )
    if damaged:
        notes.warn(
            "check",
            "damaged_reports",
            f"{path.name}: {damaged:,} reports are cut short or damaged and were left out.",
        )
    if windless:
        notes.add(f"{path.name}: {windless:,} reports have no wind speed and are left out.")
    if erroneous:
        notes.add(f"{path.name} marks {erroneous:,} values as erroneous; they count as missing.")
    return Translation("\n".join(rows) + "\n")


def _fixed_width_table(path: Path, text: str, notes: Notes) -> Translation:
    lines = filter(None, map(str.strip, text.split("\n")))
    return _isd_table(path, (f"{s[15:27]} {s[60:70]} {s[87:93]}" for s in lines), notes)


def _fixed_width_stations(text: str) -> dict[str, str]:
    stations: dict[str, list[str]] = {}
    for line in map(str.strip, text.split("\n")):
        if re.match(_ISD_START, line):
            stations.setdefault(line[4:15], []).append(line)
    return {name: "\n".join(lines) for name, lines in stations.items()}


def _packed_stations(text: str) -> dict[str, str]:
    head, *rows = text.split("\n")
    return split_by_column(head, rows, ",", 0)


def _packed_table(path: Path, text: str, notes: Notes) -> Translation:
    """The same fields, with commas between the parts of each."""

    def report(row: dict[str, str]) -> str:
        time, wind, warmth = (
            (row.get(key) or "").replace(",", "") for key in ("DATE", "WND", "TMP")
        )
        return f"{re.sub('[^0-9]', '', time)[:12]} {wind} {warmth}"

    try:
        return _isd_table(path, map(report, csv.DictReader(text.split("\n"))), notes)
    except csv.Error as error:
        raise ReadError(f"{path} is damaged: {error}. Download it again.") from None


MIDAS = Format(
    "Met Office MIDAS",
    r"(?s)conventions\W+g\W+badc-csv.*midas",
    stamps="end",
    utc_offset=0.0,
    time_method="mean",
    date_order="day-first",
    to_table=_midas_table,
    by_station=_midas_stations,
    spell_out=_spell_midas,
    amend=_amend_midas,
    consults=("ob_hour_count", "version_num"),
)
# A report gives the wind of the few minutes before it, and not the mean since the last one.
ISD = Format(
    "NOAA ISD",
    _ISD_START,
    utc_offset=0.0,
    time_method="point",
    to_table=_fixed_width_table,
    by_station=_fixed_width_stations,
)
ISD_CSV = dataclasses.replace(
    ISD,
    signature=r'station"?,"?date"?,.*\bwnd\b',
    to_table=_packed_table,
    by_station=_packed_stations,
)
