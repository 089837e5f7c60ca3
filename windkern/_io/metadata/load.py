"""Metadata, which supplies or overrides what data files say: TOML, or IEA Task 43 JSON."""

import difflib
import functools
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from windkern._io.core.recording import STAMPS as STAMPS
from windkern._io.core.recording import Channel, Notes, Recording
from windkern._io.metadata import task43
from windkern._io.tables.names import unit_in
from windkern._io.tables.text import parse_toml, read_text
from windkern._io.tables.timestamps import DATE_ORDERS
from windkern._model.errors import (
    ArgumentError,
    ReadError,
    listed,
    require_number,
    require_positive,
    warn,
)
from windkern._model.layouts import READINGS

PathLike: TypeAlias = str | os.PathLike[str]
MetadataSource: TypeAlias = PathLike | Mapping[str, Any] | None

_Check = Callable[[str, Any], Any]


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise ArgumentError(f"{name} is {value!r:.60}. Give text in quotes.")
    return value


def _table(name: str, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise ArgumentError(f"{name} is {value!r:.60}. Give a table, written [{name}].")
    return value


def _data_model(name: str, value: Any) -> Any:
    if not isinstance(value, str | os.PathLike | Mapping):
        raise ArgumentError(f"{name} is no path. Give that of an IEA Task 43 JSON file, in quotes.")
    return value


def _one_of(choices: Collection[str]) -> _Check:
    def check(name: str, value: Any) -> str:
        if _text(name, value) not in choices:
            raise ArgumentError(f"{name} is {value!r:.60}. Choose from: {listed(choices, 12)}.")
        return str(value)

    return check


def _within(low: float, high: float) -> _Check:
    def check(name: str, value: Any) -> float:
        if not low <= require_number(name, value) <= high:
            raise ArgumentError(f"{name} is {value}. Give a value from {low:g} to {high:g}.")
        return float(value)

    return check


_TOP_KEYS: dict[str, _Check] = {
    "name": _text,
    "utc_offset_hours": _within(-24, 24),
    "time_step_minutes": require_positive,
    "stamps": _one_of(STAMPS),
    "date_order": _one_of(DATE_ORDERS),
    "time_column": _text,
    "latitude": _within(-90, 90),
    "longitude": _within(-180, 360),
    "station": _text,
    "task43": _data_model,
    "location": _text,
    "tower": _table,
    "columns": _table,
}
_TOWER_KEYS: dict[str, _Check] = dict.fromkeys(
    ("width", "drag_coefficient", "sensor_distance"), require_positive
)
_PLACE_KEYS: dict[str, _Check] = {
    "height": require_positive,
    "boom_direction": _within(-360, 360),
    "sensor_distance": require_positive,
    "tower_width": require_positive,
    "tower_drag_coefficient": require_positive,
}
_COLUMN_KEYS = {
    "variable": _one_of([*READINGS, "quality", "ignore"]),
    "sensor": _text,
    "unit": _text,
}


@dataclass(eq=False)  # hashed by identity, so that it can be part of a cache's key
class Metadata:
    """A checked metadata file. The fields are its keys, and any Task 43 data model."""

    origin: str = "metadata"
    name: str | None = None
    utc_offset_hours: float | None = None
    time_step_minutes: float | None = None
    stamps: str | None = None
    date_order: str | None = None
    time_column: str | None = None
    #: The place to take from a grid, and the station or tower to take from a file of several.
    latitude: float | None = None
    longitude: float | None = None
    station: str | None = None
    tower: dict[str, float] = field(default_factory=dict)
    columns: dict[str, dict[str, Any]] = field(default_factory=dict)
    data_model: task43.DataModel | None = None

    def may_use(self, column: str) -> bool:
        """Tell whether this could make readings of a column whose name tells nothing."""
        is_named = self.columns.get(column, {}).get("variable", "ignore") != "ignore"
        return is_named or not self._modelled.isdisjoint([column, column.strip().casefold()])

    @functools.cached_property
    def _modelled(self) -> set[str]:
        stations = self.data_model.stations if self.data_model else []
        return {name for s in stations for c in s.columns for name in (c, c.casefold())}

    def apply(self, recordings: list[Recording], notes: Notes) -> None:
        """Override what the files say: first by the data model, then by windkern's own keys."""
        for recording in recordings:
            if self.stamps and not recording.is_converted:
                recording.stamps = self.stamps
        if self.data_model:
            step = self.time_step_minutes and 60 * self.time_step_minutes
            clock = task43.Logger(self.utc_offset_hours, self.stamps, step)
            location = task43.apply_data_model(self.data_model, recordings, clock, notes)
            self.name = self.name or location
        self._apply_keys(recordings)
        for channel in (c for r in recordings if not r.is_converted for c in r.channels):
            if channel.variable and not channel.unit and self.may_use(channel.name):
                kind = READINGS[channel.variable].unit_kind
                channel.unit = unit_in(channel.name, kind)
                if not channel.unit and channel.find_unit:
                    channel.unit = channel.find_unit(kind)

    def _apply_keys(self, recordings: list[Recording]) -> None:
        """A column that no file has is an error, unless only the data model names it."""
        channels = [channel for recording in recordings for channel in recording.channels]
        names = {name for c in channels for name in (c.name, c.parent) if name is not None}
        # A converted file no longer has the columns that were left out, nor its spreads' names.
        is_converted = any(recording.is_converted for recording in recordings)
        for column in self.columns.keys() - names:
            if self.data_model and not self.columns[column]:
                continue
            if is_converted and not self.columns[column].keys() & _PLACE_KEYS.keys():
                continue
            raise ReadError(
                f"{self.origin} describes the column '{column}', which the data does not have. "
                f"{_suggestion(column, sorted(names))}"
            )
        for recording in recordings:
            for channel in recording.channels:
                self._apply_to(channel, keep_unit=recording.is_converted)
        means = {(f"{c.variable}_std", c.sensor_name) for c in channels}
        entries = {channel.name: channel.entry for channel in channels}
        for channel in channels:
            is_spread = self.columns.get(channel.name, {}).get("variable", "").endswith("_std")
            if is_spread and entries.get(channel.sensor or "") and not channel.entry:
                raise ReadError(
                    f"{self.origin}: the mean '{channel.sensor}' is in the data model, so its "
                    f"spread '{channel.name}' must be too. Add it there, with the statistic sd."
                )
            if is_spread and (channel.variable, channel.sensor_name) not in means:
                raise ReadError(
                    f"{self.origin}: it is unclear whose spread '{channel.name}' is. "
                    'Name the column of the mean, as sensor = "NAME".'
                )

    def _apply_to(self, channel: Channel, *, keep_unit: bool) -> None:
        own = {**self.columns.get(channel.parent or "", {}), **self.columns.get(channel.name, {})}
        variable = own.get("variable", "quality" if channel.is_quality else channel.variable)
        if variable is None and own:
            raise ReadError(
                f"{self.origin} describes the column '{channel.name}', but its name does not tell "
                'what it holds. Add for example variable = "wind_speed".'
            )
        channel.variable = variable if variable in READINGS else None
        channel.is_quality = variable == "quality"
        channel.resembles = None if own else channel.resembles
        channel.sensor = own.get("sensor", channel.sensor)
        channel.unit = channel.unit if keep_unit else own.get("unit", channel.unit)
        shared = {k if k in _PLACE_KEYS else f"tower_{k}": v for k, v in self.tower.items()}
        channel.place |= shared | {key: own[key] for key in _PLACE_KEYS.keys() & own.keys()}


def load_metadata(source: MetadataSource) -> Metadata:
    """Check a TOML file or an IEA Task 43 JSON file, or a mapping of either shape."""
    if source is None:
        return Metadata()
    origin, content = _load(source, "metadata")
    if task43.is_data_model(content):
        return _with_data_model(Metadata(origin), task43.read_data_model(origin, content))
    if not content and not isinstance(source, Mapping):
        warn("minor", "empty_side_file", f"{origin} is empty, so it changes nothing.")
    try:
        top = _checked(content, _TOP_KEYS, "")
        top["tower"] = _checked(top.get("tower", {}), _TOWER_KEYS, "tower.")
        top["columns"] = {
            name: _checked(
                _table(f"columns.{name}", keys), _COLUMN_KEYS | _PLACE_KEYS, f"columns.{name}."
            )
            for name, keys in top.get("columns", {}).items()
        }
    except ArgumentError as error:
        raise ReadError(f"{origin}: {error}") from None
    linked, location = top.pop("task43", None), top.pop("location", None)
    if linked is None:
        if location is not None:
            raise ReadError(f'{origin}: location needs a data model. Add task43 = "PATH".')
        return Metadata(origin, **top)
    if not isinstance(linked, Mapping) and not isinstance(source, Mapping):
        linked = Path(origin).parent / as_path(linked, "task43")
    model = task43.read_data_model(*_load(linked, "task43"), location)
    return _with_data_model(Metadata(origin, **top), model)


def _with_data_model(metadata: Metadata, model: task43.DataModel) -> Metadata:
    """Readers look for the header row, and for files of interest, by the described columns."""
    described: dict[str, dict[str, Any]] = {
        column: {} for station in model.stations for column in station.columns
    }
    return replace(metadata, data_model=model, columns=described | metadata.columns)


def _load(source: PathLike | Mapping[str, Any], name: str) -> tuple[str, Mapping[str, Any]]:
    if isinstance(source, Mapping):
        return name, source
    is_content = isinstance(source, str) and task43.is_json(source) and '"' in source
    if is_content or isinstance(source, list | tuple | bytes):
        # Not quoted: this may be a data model's content, with its PINs.
        raise ArgumentError(f"{name} is neither a path nor a mapping. Give one of them.")
    path = as_path(source, name)
    text = read_text(path, task43.MOST_JSON_BYTES)
    if task43.is_json(text):
        return str(path), task43.parse_json(str(path), text)
    return str(path), parse_toml(
        path, text, "Nor does it start with a brace, as JSON does. See docs/metadata.md for both."
    )


def as_path(source: object, name: str) -> Path:
    """A path with ``~`` expanded, or an error for anything that is no path."""
    if not isinstance(source, str | os.PathLike) or "\0" in os.fspath(source) or source == "":
        raise ArgumentError(f"{name} is {source!r:.60}. Give the path of a file.")
    return Path(os.path.expanduser(source))  # noqa: PTH111 (Path.expanduser raises on "~$x.csv")


def _checked(table: Mapping[str, Any], checks: Mapping[str, _Check], prefix: str) -> dict[str, Any]:
    for key in table:
        if key not in checks:
            raise ArgumentError(
                f"the key {prefix}{key} is unknown. {_suggestion(str(key), checks)}"
            )
    return {key: checks[key](prefix + key, value) for key, value in table.items()}


def _suggestion(word: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(word[:200], known, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {listed(known, 12)}."
