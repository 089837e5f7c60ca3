"""Weather stations' archives: the Met Office's MIDAS and NOAA's Integrated Surface Database."""

import csv
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from windkern._io.core.recording import Notes, Recording
from windkern._io.formats.description import Format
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
_ISD_ERRONEOUS = ("3", "7")


def _midas_table(_path: Path, text: str, _notes: Notes) -> str:
    return re.sub(r"(?im)^\W?end data[^\w\n]*$", "", text)


def _spell_midas(heading: Heading) -> Row:
    return [_MIDAS_NAMES.get(name.lower(), "") for name in heading.names]


def _amend_midas(recording: Recording, notes: Notes) -> None:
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
        if channel.variable == "wind_from_direction" and (calm := channel.values == 0).any():
            notes.add(
                f"{recording.path.name}: {calm.sum():,} directions of 0 mean calm, not north."
            )
            channel.values = np.where(calm, np.nan, channel.values)


def _isd_table(path: Path, reports: Iterable[str], notes: Notes) -> str:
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
        readings = [
            (int(speed) / 10, speed_code, True),
            (int(direction), direction_code, direction != "999"),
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
    return "\n".join(rows) + "\n"


def _fixed_width_table(path: Path, text: str, notes: Notes) -> str:
    lines = filter(None, map(str.strip, text.split("\n")))
    return _isd_table(path, (f"{s[15:27]} {s[60:70]} {s[87:93]}" for s in lines), notes)


def _packed_table(path: Path, text: str, notes: Notes) -> str:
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
    utc_offset=0.0,
    date_order="day-first",
    to_table=_midas_table,
    spell_out=_spell_midas,
    amend=_amend_midas,
    consults=("ob_hour_count", "version_num"),
)
ISD = Format(
    "NOAA ISD", r"\d{4}\w{11}\d{12}.[-+]\d{5}[-+]\d{6}", utc_offset=0.0, to_table=_fixed_width_table
)
ISD_CSV = Format(
    "NOAA ISD", r'station"?,"?date"?,.*\bwnd\b', utc_offset=0.0, to_table=_packed_table
)
