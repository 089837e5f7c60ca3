"""What each column was taken for, and the same as a metadata file to edit."""

import json
from typing import Any, NamedTuple

from windkern._io.core.recording import Recording
from windkern._io.tables.names import left_out_as


class Column(NamedTuple):
    """One column as it was read. The fields from ``variable`` on are keys of a metadata file."""

    name: str
    #: For a column that is left out, what it seems to hold.
    left_out_as: str | None
    variable: str
    sensor: str | None = None
    unit: str | None = None
    height: float | None = None
    boom_direction: float | None = None


def columns_of(recordings: list[Recording]) -> list[Column]:
    """Each name once. What differs between files is left unsaid, so that each keeps its own."""
    found: dict[str, Column] = {}
    for channel in (c for recording in recordings for c in recording.channels):
        if channel.is_quality:
            height = channel.place.get("height")
            found[channel.name] = Column(channel.name, None, "quality", None, channel.unit, height)
            continue
        if channel.variable is None:
            name = channel.parent or channel.name
            found.setdefault(name, Column(name, left_out_as(name), "ignore"))
            continue
        is_spread = channel.variable.endswith("_std")
        place = {} if is_spread else channel.place
        column = Column(
            channel.name,
            None,
            channel.variable,
            channel.sensor if is_spread else None,
            channel.unit,
            place.get("height"),
            place.get("boom_direction"),
        )
        earlier = found.get(channel.name)
        if earlier and earlier.left_out_as is None:
            agreed = zip(column._fields[3:], column[3:], earlier[3:], strict=True)
            differing: dict[str, Any] = {key: None for key, new, old in agreed if new != old}
            column = earlier._replace(**differing)
        found[channel.name] = column
    return list(found.values())


def as_metadata(columns: list[Column]) -> str:
    """TOML that reads the same files the same way."""
    lines = ["# Edit what is wrong or missing, and give this file as --metadata."]
    for column in columns:
        lines += ["", f"[columns.{_quoted(column.name)}]"]
        for key, value in zip(column._fields[2:], column[2:], strict=True):
            if value is not None and (key != "height" or value != 0):
                lines.append(f"{key} = {_quoted(value) if isinstance(value, str) else value}")
            elif key == "height" and column.variable in ("wind_speed", "wind_from_direction"):
                lines.append("# height = 80  # m above ground")
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    # TOML takes JSON's escapes, and wants one for the delete character too.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
