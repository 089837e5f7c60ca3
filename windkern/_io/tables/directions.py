"""The ways to log a direction: from -180 to 180, in tens of degrees, and with marks for none."""

import collections
import math

import numpy as np

from windkern._io.core.recording import Channel, Notes, Recording
from windkern._model.errors import listed
from windkern._model.units import scale_of
from windkern._types import Floats

#: Beaufort 0 ends at this speed, in m/s.
_CALM_SPEED = 0.2
#: The WMO's code for a variable wind is 99 tens of degrees.
_VARIABLE = 990
# These are common codes for no reading, but also directions between -180 and 0.
_AMBIGUOUS = (-1, -9, -9.9, -9.99, -99, -99.9, -99.99)
# Fewer records may all lie in a narrow range by chance.
_ENOUGH_TO_TELL_UNIT = 100


def settle_directions(recordings: list[Recording], notes: Notes) -> None:
    """Find each vane's unit and range from all its files, since one day shows too little."""
    vanes: dict[tuple[str, str | None], list[Channel]] = {}
    for channel in (c for recording in recordings for c in recording.channels):
        if channel.variable == "wind_from_direction":
            vanes.setdefault((channel.name, channel.unit), []).append(channel)
    for (name, unit), channels in vanes.items():
        values = (
            np.concatenate([c.values for c in channels]) if channels[1:] else channels[0].values
        )
        if not unit and (unit := _small_unit(values)):
            notes.warn(
                "check",
                "unit_assumed",
                f"{name} states no unit, and its range is too small for degrees, so it is read in "
                f"{'radians' if unit == 'rad' else 'tens of degrees'}. If that is wrong, give its "
                "unit under [columns.NAME] in a metadata file.",
            )
            for channel in channels:
                channel.unit = unit
        scale = scale_of(unit, "angle") or 1.0
        if np.fmin.reduce(values, initial=0) < 0 and _is_signed(degrees := values * scale):
            notes.warn(
                "minor",
                "signed_directions",
                f"{name} runs from -180 to 180 degrees, so 360 is added to its negative values. "
                "Check that it counts clockwise from north.",
            )
            codes = [code for code in _AMBIGUOUS if _stands_out(degrees, code)]
            for channel in channels:
                own = channel.values * scale
                is_west = (own < 0) & (own >= -180.5) & ~np.isin(own, np.array(codes, own.dtype))
                channel.values = np.where(is_west, channel.values + 360 / scale, channel.values)


def _small_unit(values: Floats) -> str | None:
    """Radians or tens of degrees, if the values cover most of a circle in that unit."""
    if ((values[:1000] > 36) & (values[:1000] < 99)).any():
        return None
    values = values[(np.abs(values) <= 360) & (np.abs(values) != 99)]
    if values.size < _ENOUGH_TO_TELL_UNIT:
        return None
    low, high, is_whole = values.min(), values.max(), (values == np.rint(values)).all()
    if is_whole and low >= 0 and high <= 36 and high - low >= 18:
        return "10deg" if np.unique(values).size > 9 else None
    is_circle = low >= -3.15 and high <= 6.29 and 1.5 * math.pi < high - low < 6.31
    return "rad" if is_circle and not is_whole else None


def _is_signed(degrees: Floats) -> bool:
    """Tell westerly directions from codes, and from the few wild values of a faulty vane."""
    negative = degrees[(degrees < 0) & (degrees >= -180.5)]
    negative = negative[~np.isin(negative, np.array(_AMBIGUOUS, negative.dtype))]
    if not negative.size or negative.min() > -5:
        return False
    if not ((degrees > 180.5) & (degrees <= 360)).any():
        return True
    # The logger's convention may have changed during the campaign.
    is_common = negative.size > 0.01 * degrees.size
    return bool(is_common and np.ptp(negative) > 90 and np.unique(negative).size >= 10)


def _stands_out(degrees: Floats, code: float) -> bool:
    """Tell whether a value is far more common than the directions around it."""
    distinct, counts = np.unique(degrees[np.abs(degrees - code) <= 5], return_counts=True)
    is_code = np.isclose(distinct, code, rtol=1e-6)
    return bool(counts[is_code].sum() > 3 * counts[~is_code].max(initial=0))


def blank_calms(recordings: list[Recording], notes: Notes) -> None:
    """A calm or a variable wind has no direction. Values are in m/s and degrees by now."""
    counts: collections.Counter[str] = collections.Counter()
    for recording in recordings:
        cups = [c for c in recording.channels if c.variable == "wind_speed"]
        for vane in (c for c in recording.channels if c.variable == "wind_from_direction"):
            rows = np.flatnonzero((vane.values == 0) | (vane.values == _VARIABLE))
            if not rows.size:
                continue
            is_none = vane.values[rows] == _VARIABLE
            if cups:
                speed = np.fmax.reduce([cup.values[rows] for cup in _nearest(cups, vane)])
                is_none |= (speed >= 0) & (speed <= _CALM_SPEED)
            if is_none.any():
                vane.values = vane.values.copy()
                vane.values[rows[is_none]] = np.nan
                counts[vane.name] += int(is_none.sum())
    if counts:
        notes.add(
            f"{counts.total():,} directions mark a calm (0, with no wind) or a variable wind "
            f"({_VARIABLE}), and count as missing, in {listed(counts)}."
        )


def _nearest(cups: list[Channel], vane: Channel) -> list[Channel]:
    """The anemometers of the level nearest to a vane; all of them if a height is unknown."""
    gaps = np.abs([c.place.get("height", np.nan) - vane.place.get("height", np.nan) for c in cups])
    return [cup for cup, gap in zip(cups, gaps, strict=True) if not gap > gaps.min()]
