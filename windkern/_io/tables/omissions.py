"""Warnings of what a file leaves unsaid, where that can move the answer by 1%."""

from collections.abc import Mapping

import numpy as np

from windkern._io.core.recording import Channel, Notes, Recording
from windkern._model.errors import listed
from windkern._model.layouts import READINGS
from windkern._model.units import scale_of

_ENGLISH = {"speed": ("mph", "ft/s"), "temperature": ("degF",), "pressure": ("inHg",)}
# A mean in m/s that hardly a site reaches over a month of records, and hardly a storm over a day.
_HIGH_MEAN, _MONTH, _STORM_MEAN = 13.0, 4000, 22.0
_FEWEST, _ENOUGH_WHOLE_NUMBERS = 6, 100
# The pressure near sea level in mmHg, as it would be misread: in Pa, from hPa.
_LIKE_MM_OF_MERCURY = (70_000, 78_500)
_HOTTEST_AIR = 273.15 + 50
_WORDS = {
    "wind_speed": "a wind speed",
    "wind_from_direction": "a wind direction",
    "air_temperature": "the air's temperature",
    "air_pressure": "the air's pressure",
}


def warn_of_assumed_units(
    recordings: list[Recording], assumed: list[Channel], notes: Notes
) -> None:
    """Warn where the files give a reason to doubt the unit that these channels were given."""
    means: dict[tuple[str, str, str], list[Channel]] = {}
    for channel in assumed:
        if channel.variable in ("wind_speed", "air_temperature", "air_pressure"):
            key = channel.name, READINGS[channel.variable].unit_kind, str(channel.unit)
            means.setdefault(key, []).append(channel)
    if not means:
        return
    channels = (c for recording in recordings for c in recording.channels)
    units = {(READINGS[c.variable].unit_kind, c.unit) for c in channels if c.variable}
    is_english = any(
        scale_of(unit, kind) == scale_of(english, kind)
        for kind, unit in units
        for english in _ENGLISH.get(kind, ())
    )
    is_mixed = any(
        kind == "speed" and scale_of(unit, kind) not in (1, None) for kind, unit in units
    )
    doubted: dict[tuple[str, str], list[str]] = {}
    for (name, kind, unit), pieces in means.items():
        if kind == "speed" and is_mixed:
            reason: str | None = "other speeds are in another unit"
        elif is_english and unit in ("m/s", "degC"):
            reason = "other columns are in English units"
        else:
            reason = _doubt_from_values(pieces, kind, unit)
        if reason:
            doubted.setdefault((unit, reason), []).append(name)
    for (unit, reason), names in doubted.items():
        notes.warn(
            "check",
            "unit_assumed",
            f"{listed(names, 6)}: no unit is stated and {unit} is assumed, but {reason}. Give the "
            "unit under [columns.NAME] in a metadata file.",
        )


def _doubt_from_values(pieces: list[Channel], kind: str, unit: str) -> str | None:
    # A few thousand values of each sensor tell as much as all of them.
    stride = 1 + sum(piece.values.size for piece in pieces) // (4 * _MONTH)
    values = np.concatenate([piece.values[::stride] for piece in pieces])
    if not (values := values[np.isfinite(values)]).size:
        return None
    mean = float(values.mean())
    if kind == "speed":
        if values.size >= _FEWEST and mean > (_HIGH_MEAN if values.size >= _MONTH else _STORM_MEAN):
            return "the mean is high enough for km/h, mph or knots"
        is_whole = values.size >= _ENOUGH_WHOLE_NUMBERS and (values == np.rint(values)).all()
        if is_whole and np.unique(values).size > 5:
            return "whole numbers are more usual for knots, km/h or mph"
    if unit == "degF":
        return "a faulty sensor in degC could give the same values"
    if unit == "degC" and np.mean(values > _HOTTEST_AIR) > 0.05:
        return "many values are high enough for degF"
    if unit == "hPa" and _LIKE_MM_OF_MERCURY[0] < mean < _LIKE_MM_OF_MERCURY[1]:
        return "the values would also fit mmHg"
    return None


def warn_of_columns_left_out(
    recordings: list[Recording], impossible: Mapping[str, int], notes: Notes
) -> None:
    """Warn of any unused speed, and of other quantities if the mast has no sensor for them."""
    channels = [channel for recording in recordings for channel in recording.channels]
    present = {channel.variable for channel in channels} - {"wind_speed"}
    has_speed = any(channel.variable == "wind_speed" for channel in channels)
    for variable, words in _WORDS.items():
        names = dict.fromkeys(
            c.name for c in channels if not c.variable and c.resembles == variable
        )
        if names and has_speed and variable not in present:
            notes.warn(
                "check",
                "column_left_out",
                f"{listed(names, 6)}: left out for an unknown name, but may hold {words}. Give "
                f'variable = "{variable}" and the height, or variable = "ignore", under '
                "[columns.NAME] in a metadata file.",
            )
    for name in impossible:
        pieces = [channel for channel in channels if channel.name == name]
        if pieces[0].variable in _WORDS and all(np.isnan(c.values).all() for c in pieces):
            notes.warn(
                "check",
                "column_left_out",
                f"{name} is left out: in {pieces[0].unit}, none of its values can be "
                f'{_WORDS[pieces[0].variable]}. Give its unit, or variable = "ignore", under '
                "[columns.NAME] in a metadata file.",
            )
