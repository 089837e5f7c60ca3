"""Tables that are not one mast: several stations, a row for each height or gate, a balloon."""

import functools
import re
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd

from windkern._io.core.recording import Recording, UnrelatedFileError
from windkern._io.tables.cells import Coded
from windkern._io.tables.table import MISSING_WORDS, Row, Table, is_number
from windkern._model.clock import Times
from windkern._model.errors import ReadError, listed
from windkern._types import Booleans, Floats

_LABEL = "id|name|no|nr|num|number|code|key"
_STATION = re.compile(
    r"(?:(?:met|weather|wmo) ?)?(?:stations?|stn|site|tower|mast|location|buoy|estacion|standort)"
    rf" ?(?:{_LABEL})?|stid|icao|wban|src id|(?:wmo|turbine|wtg) ?(?:{_LABEL})"
)
_IDENTIFIER = re.compile(rf"(?:.* )?(?:{_LABEL}|serial|turbine|wtg|device|logger|unit)")
_UNIT = r"(?: ?(?:m|km|ft|gpm|deg|degrees?|rad|agl|asl|a?msl))*"
_HEIGHT = re.compile(rf"(?:(?:geopotential|geo|gps) ?)?(?:height|hght|altitude|alt|gph|z){_UNIT}")
_LEVEL = re.compile(rf"level{_UNIT}")
_GATE = re.compile(rf"(?:range|distance|(?:range ?)?gate)(?: ?(?:{_LABEL}|index))?{_UNIT}")
_AZIMUTH = re.compile(rf"(?:azimuth|azim?|az)(?: ?angle)?{_UNIT}")
_BEAM = re.compile(rf"(?:elevation|elev?|el)(?: ?angle)?{_UNIT}|(?:rws|radial|doppler|v?los|cnr).*")
_NO_LABEL = {"", *MISSING_WORDS}
#: No mast's sensor climbs so far, and no profiler's gates reach so far; in the column's unit.
_LEAST_CLIMB, _BEYOND_PROFILERS = 300, 5000
_MOST_STATIONS = 10_000


@functools.lru_cache(4096)  # the files of a folder repeat their names
def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", " ", re.sub(r"[(\[].*", "", name[:100])).strip().lower()


@functools.lru_cache(16)
def station_columns(names: tuple[str, ...]) -> set[int]:
    """The columns whose name says that they tell a row's station."""
    return {n for n, name in enumerate(names) if _STATION.fullmatch(_plain(name))}


@functools.lru_cache(4096)
def tells_level(name: str) -> bool:
    """Tell whether a column gives each row's height or range."""
    return any(pattern.fullmatch(_plain(name)) for pattern in (_HEIGHT, _LEVEL, _GATE))


def refuse_scans(path: Path, names: Row) -> None:
    """A scanning lidar lists the direction of its beam, and the distance along it."""
    if all(found := _beam_columns(tuple(names))):
        raise ReadError(
            f"{path} is from a scanning lidar, with a row for each range gate of a beam "
            f"({listed(found)}), and is no mast. Reconstruct the horizontal wind at "
            "fixed points first, and give each height its own columns, named like Spd80m."
        )


@functools.lru_cache(16)
def _beam_columns(names: tuple[str, ...]) -> list[str]:
    return [
        next((name for name in names if pattern.fullmatch(_plain(name))), "")
        for pattern in (_AZIMUTH, _GATE, _BEAM)
    ]


def choose_station(
    table: Table, names: Row, spare: list[int], time: Times, wanted: str | None
) -> tuple[str | None, Booleans | None]:
    """The table's station, if it names one, and that station's rows, if there are others.

    ``spare`` are the columns that hold neither readings nor the time.
    """
    named = station_columns(tuple(names))
    columns = {n: _labels(table, n) for n in spare if n in named}
    # A column with something new in most rows is a reading or a counter, whatever its name.
    columns = {n: own for n, own in columns.items() if _may_be_stations(own)}
    if not any(len(_distinct(own)) > 1 for own in columns.values()):
        columns = _telling_repeats_apart(table, names, spare, time) or columns
    if not columns:
        return None, None
    column = max(columns, key=lambda n: len(_distinct(columns[n])))
    stations = _distinct(columns[column])
    if wanted is None:
        if len(stations) > 1:
            raise ReadError(
                f"{table.path} holds several stations or towers, told apart by the column "
                f"'{names[column]}': {listed(stations)}. Choose one with station = "
                f'"{stations[0]}" in a metadata file.'
            )
        return station_key(stations[0]), None
    key = station_key(wanted)
    for labels in (own for own in columns.values() if len(_distinct(own)) == len(stations)):
        if (is_wanted := np.array([station_key(text) == key for text in labels.texts])).any():
            return key, is_wanted[labels.codes] if len(stations) > 1 else None
    raise UnrelatedFileError(
        f"{table.path} has no station '{wanted}' in the column '{names[column]}', only "
        f"{listed(stations)}. Correct station in the metadata file."
    )


def station_key(label: str) -> str:
    """What counts in a station's name: neither letter case nor the zeros before a number."""
    plain = unicodedata.normalize("NFKC", label).casefold().strip(" .*")
    return re.sub(r"^0*(0|[1-9]\d*)(?:\.0+)?$", r"\1", plain[:200])


def _labels(table: Table, column: int) -> Coded:
    """Each row's label. A merged cell has its text in the first of its rows only."""
    labels = table.text(column).whole()
    is_empty = np.array([text in _NO_LABEL for text in labels.texts])
    if not is_empty.any():
        return labels
    rows = np.where(is_empty[labels.codes], 0, np.arange(labels.codes.size))
    return Coded(labels.texts, labels.codes[np.maximum.accumulate(rows)])


def _distinct(labels: Coded) -> list[str]:
    return list({station_key(s): s for s in labels.texts if s not in _NO_LABEL}.values())


def _may_be_stations(labels: Coded) -> bool:
    if len(labels.texts) > _MOST_STATIONS or not (stations := _distinct(labels)):
        return False
    is_reading = any(is_number(s) and not station_key(s).isdigit() for s in stations)
    is_counter = all(map(is_number, stations)) and len(stations) > max(labels.codes.size / 2, 2)
    return not (is_reading or is_counter)


def _telling_repeats_apart(
    table: Table, names: Row, spare: list[int], time: Times
) -> dict[int, Coded]:
    """Where stamps repeat throughout, the columns of labels that make each row unique."""
    ticks = time.view(np.int64)
    if (ticks[1:] > ticks[:-1]).all() or pd.Index(ticks).duplicated().mean() < 0.3:
        return {}
    found = {}
    for column in spare:
        is_text = table.cells[column].dtype.kind == "O" and np.isnan(table.numbers(column)[0]).all()
        if is_text or _IDENTIFIER.fullmatch(_plain(names[column])):
            labels = _labels(table, column)
            repeats = pd.MultiIndex.from_arrays([ticks, labels.codes]).duplicated().mean()
            is_few = 1 < len(_distinct(labels)) <= ticks.size / 2
            if is_few and repeats < 0.05 and _may_be_stations(labels):
                found[column] = labels
    return found


def require_fixed_levels(recording: Recording) -> None:
    """A row for each height would pass for repeats, and a balloon's ascent for a time series."""
    path, time = recording.path, recording.time
    for channel in recording.channels:
        name, is_balloon = channel.name, False
        if tells_level(name):
            levels = pd.Series(channel.values).groupby(time).nunique()
            is_long = (levels > 1).mean() > 0.5
            least = _BEYOND_PROFILERS if is_long else _LEAST_CLIMB
            is_balloon = bool(_HEIGHT.fullmatch(_plain(name))) and _travel(channel.values) > least
            if is_long and not is_balloon:
                raise ReadError(
                    f"{path} has a row for each {name} of a time stamp. Give "
                    "each level its own columns, named like Spd80m, as a pivot table does."
                )
        elif channel.variable == "air_pressure":
            # No weather takes a quarter of the pressure away, step by step.
            start = channel.values[:20_000]
            is_balloon = 0 < np.fmax.reduce(start) / 4 < _travel(start[start > 0])
        if is_balloon:
            raise ReadError(
                f"{path} is a sounding, as by a balloon, and no mast: its '{name}' shows that the "
                "sensor climbs or falls from row to row. Give a record from fixed heights."
            )


def _travel(values: Floats) -> float:
    """How far the values range, if nearly all steps lead one way and none makes most of it."""
    values = values[(values > -500) & (values < 200_000) & (values != 9999) & (values != 99999)]
    steps = np.diff(values)
    rising, falling = steps[steps > 0], -steps[steps < 0]
    onward = max(rising, falling, key=len)
    is_steady = onward.size >= max(0.8 * steps.size, 3) and onward.max() < 0.7 * onward.sum()
    return float(np.ptp(values)) if is_steady else 0.0


def require_one_station(recordings: list[Recording]) -> None:
    """Files of different stations have the same columns, and would pass for one mast."""
    paths = {recording.station: recording.path for recording in recordings if recording.station}
    if len(paths) > 1:
        stations = listed(f"{station} in {path.name}" for station, path in paths.items())
        raise ReadError(
            f"The files hold several stations or towers: {stations}. Read them apart, or give "
            f'their folder and choose one with station = "{next(iter(paths))}" in a metadata file.'
        )
