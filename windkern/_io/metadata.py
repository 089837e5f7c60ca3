"""The TOML file that supplies or overrides what data files say about themselves."""

import difflib
import os
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from windkern._io.recording import Channel, Recording
from windkern._io.text import MEGABYTE, read_text
from windkern._io.timestamps import DATE_ORDERS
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
STAMPS = {"start": 0.0, "middle": 0.5, "end": 1.0}

_Check = Callable[[str, Any], Any]


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise ArgumentError(f"{name} is {value!r:.60}. Give text in quotes.")
    return value


def _table(name: str, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise ArgumentError(f"{name} is {value!r:.60}. Give a table, written [{name}].")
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
_COLUMN_KEYS = {"variable": _one_of([*READINGS, "ignore"]), "sensor": _text, "unit": _text}


@dataclass
class Metadata:
    """A checked metadata file. The fields are its keys."""

    origin: str = "metadata"
    name: str | None = None
    utc_offset_hours: float | None = None
    time_step_minutes: float | None = None
    stamps: str | None = None
    date_order: str | None = None
    time_column: str | None = None
    tower: dict[str, float] = field(default_factory=dict)
    columns: dict[str, dict[str, Any]] = field(default_factory=dict)

    def apply(self, recordings: list[Recording]) -> None:
        """Override what the files say. A column that no file has is an error."""
        channels = [channel for recording in recordings for channel in recording.channels]
        names = {name for c in channels for name in (c.name, c.parent) if name is not None}
        # A converted file no longer has the columns that were left out, nor its spreads' names.
        is_converted = any(recording.is_converted for recording in recordings)
        for column in self.columns.keys() - names:
            if is_converted and not self.columns[column].keys() & _PLACE_KEYS.keys():
                continue
            raise ReadError(
                f"{self.origin} describes the column '{column}', which the data does not have. "
                f"{_suggestion(column, sorted(names))}"
            )
        for recording in recordings:
            for channel in recording.channels:
                self._apply_to(channel, keep_unit=recording.is_converted)
        means = {(f"{c.variable}_std", c.name) for c in channels}
        for channel in channels:
            is_spread = self.columns.get(channel.name, {}).get("variable", "").endswith("_std")
            if is_spread and (channel.variable, channel.sensor) not in means:
                raise ReadError(
                    f"{self.origin}: it is unclear whose spread '{channel.name}' is. "
                    'Name the column of the mean, as sensor = "NAME".'
                )

    def _apply_to(self, channel: Channel, *, keep_unit: bool) -> None:
        own = {**self.columns.get(channel.parent or "", {}), **self.columns.get(channel.name, {})}
        variable = own.get("variable", channel.variable)
        if variable is None and own:
            raise ReadError(
                f"{self.origin} describes the column '{channel.name}', but its name does not tell "
                'what it holds. Add for example variable = "wind_speed".'
            )
        channel.variable = None if variable == "ignore" else variable
        channel.sensor = own.get("sensor", channel.sensor)
        channel.unit = channel.unit if keep_unit else own.get("unit", channel.unit)
        shared = {k if k in _PLACE_KEYS else f"tower_{k}": v for k, v in self.tower.items()}
        channel.place |= shared | {key: own[key] for key in _PLACE_KEYS.keys() & own.keys()}


def load_metadata(source: MetadataSource) -> Metadata:
    """Check a TOML file, or a mapping of the same shape."""
    if source is None:
        return Metadata()
    origin, content = ("metadata", source) if isinstance(source, Mapping) else _load_toml(source)
    if not content and not isinstance(source, Mapping):
        warn(f"{origin} is empty, so it changes nothing.")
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
    return Metadata(origin, **top)


def _load_toml(source: PathLike) -> tuple[str, dict[str, Any]]:
    path = as_path(source, "metadata")
    try:
        return str(path), tomllib.loads(read_text(path, MEGABYTE))
    except (ValueError, RecursionError) as error:
        cause = "it nests too deeply" if isinstance(error, RecursionError) else error
        raise ReadError(
            f"{path} is not valid TOML: {cause}. See docs/files.md for its keys."
        ) from None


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
