"""The hourly and daily station files of the KNMI, whose columns are codes for whole tenths."""

import re
from pathlib import Path

from windkern._io.core.recording import Notes, Recording, UnrelatedFileError
from windkern._io.formats.choice import split_by_column
from windkern._io.formats.description import Format, Translation
from windkern._io.formats.lines import PADDING, blanked, cells_of, delimiter_of
from windkern._io.formats.stations import without_coded_directions
from windkern._io.tables.heading import Heading
from windkern._io.tables.table import Row
from windkern._model.errors import ReadError
from windkern._model.units import is_unit

_NAMES_ROW = r"STN[\"' ]*[,;\t|][\"' ]*YYYYMMDD"
#: The best comes first: the hour's mean, the day's, and that of the hour's last ten minutes.
_SPEEDS = ("FH", "FG", "FF")
# The pressures P and PG are reduced to sea level, and RH is the rain.
_OTHERS = {
    "DD": "direction [deg]",
    "DDVEC": "direction [deg]",
    "T": "temperature 1.5m [degC]",
    "TG": "temperature 1.5m [degC]",
    "U": "humidity 1.5m [%]",
    "UG": "humidity 1.5m [%]",
}


def _split(text: str) -> tuple[str, str, Row, str]:
    """The legend, the delimiter, the names of the columns, and the rows."""
    found = re.search(f"{_NAMES_ROW}.*", text, re.IGNORECASE)
    assert found is not None
    delimiter = delimiter_of(found[0])
    names = [name.upper() for name in cells_of(found[0].replace('"', ""), delimiter)]
    return text[: found.start()], delimiter, names, text[found.end() :]


def _by_station(text: str) -> dict[str, str]:
    _, delimiter, _, body = _split(text)
    # A legend within the rows, as files that were pasted together have it, names no station.
    rows = [row for row in body.split("\n") if not row or row.lstrip(PADDING)[:1].isdigit()]
    if _has_several_layouts(text):
        return {}
    return split_by_column(text[: len(text) - len(body)], rows, delimiter, 0)


def _has_several_layouts(text: str) -> bool:
    return len({re.sub(r"\W", "", line) for line in re.findall(f"{_NAMES_ROW}.*", text)}) > 1


def _table(path: Path, text: str, notes: Notes) -> Translation:
    legend, delimiter, names, body = _split(text)
    if _has_several_layouts(text):
        raise ReadError(
            f"{path} holds several tables with different columns. "
            "Save each table as a file of its own."
        )
    names = ["HH" if name == "H" else name for name in names]
    speed = next((code for code in _SPEEDS if code in names), None)
    if speed is None:
        raise UnrelatedFileError(
            f"{path} is a KNMI file without a mean wind speed. Download it with FH or FG."
        )
    stated = re.search(rf"(?m)^\W*{speed} *[=:].*?\(in ([^()]+)\)", legend)
    unit = stated[1] if stated and is_unit(stated[1], "speed") else "0.1 m/s"
    if {"P", "PG"} & {*names}:
        notes.add("The KNMI's pressure is reduced to sea level, and is left out.")
    if speed == "FF":
        notes.add("Without FH, the speed is FF: the mean of the ten minutes before each stamp.")
    rows = re.sub(r"(?m)^[\"' \t]*[^\d\"' \t\n].*", "", body)
    is_hourly_mean = speed == "FH" and "HH" in names
    return Translation(
        blanked(legend) + delimiter.join(names) + rows,
        {**_OTHERS, speed: f"speed [{unit}]"},
        stamps="end" if is_hourly_mean else "start",
        time_method="point" if speed == "FF" else "mean",
        step_seconds=3600 if is_hourly_mean else None,
    )


def _amend(recording: Recording, _heading: Heading, notes: Notes) -> None:
    without_coded_directions(recording, notes)
    for channel in recording.channels:
        if channel.variable == "air_temperature":
            channel.values = channel.values / 10


KNMI = Format(
    "KNMI station data",
    _NAMES_ROW,
    is_signed_anywhere=True,
    utc_offset=0.0,
    to_table=_table,
    by_station=_by_station,
    amend=_amend,
)
