"""A sodar's or lidar's own rating of its readings."""

import collections

import numpy as np

from windkern._io.core.recording import Channel, Notes, Recording
from windkern._model.errors import listed

#: The least quality factor and the least share of valid samples in a record, in percent.
_LEAST_QUALITY, _LEAST_AVAILABILITY = 90, 80


def blank_poor_quality(recordings: list[Recording], notes: Notes) -> None:
    """Turn the wind readings that their instrument rates as poor into NaN."""
    ratings: dict[str, list[tuple[Channel, Recording]]] = {}
    for recording in recordings:
        for channel in (c for c in recording.channels if c.is_quality):
            ratings.setdefault(channel.name, []).append((channel, recording))
    counts: collections.Counter[str] = collections.Counter()
    limits, unclear = set(), []
    for name, pieces in ratings.items():
        values = np.concatenate([rating.values for rating, _ in pieces])
        values = values[(values >= 0) & (values < 999)]
        if not values.size:
            continue
        scale = _percent_in_unit(values, pieces[0][0].unit)
        least = _LEAST_AVAILABILITY if "avail" in name.lower() else _LEAST_QUALITY
        for rating, recording in pieces:
            if not scale or not (rated := _rated_by(rating, recording)):
                unclear += [name] * bool(np.ptp(values))
                continue
            is_poor = (rating.values >= 0) & (rating.values * scale < least - 1e-9)
            for channel in rated:
                if count := int(np.count_nonzero(is_poor & ~np.isnan(channel.values))):
                    channel.values = np.where(is_poor, np.nan, channel.values)
                    counts[channel.name] += count
                    limits.add(least)
    if counts:
        notes.warn(
            "minor",
            "poor_quality_readings",
            f"{counts.total():,} readings count as missing, as the instrument rates them under "
            f"{' or '.join(f'{least}%' for least in sorted(limits))}, in {listed(counts)}. To "
            'keep them, give the quality column variable = "ignore" in a metadata file.',
        )
    if unclear:
        notes.warn(
            "check",
            "quality_not_applied",
            f"{listed(dict.fromkeys(unclear))} may mark poor readings, but is not applied: its "
            'scale or its level is unclear. Give its height and unit = "%" in a metadata file, or '
            "list the poor records in a cleaning log.",
        )


def _percent_in_unit(values: np.ndarray, unit: str | None) -> float | None:
    """What makes the values percent. None for codes, of which 0 may be the best or the worst."""
    if unit:
        return {"%": 1.0, "percent": 1.0, "fraction": 100.0}.get(unit)
    if values.max() <= 1 and (values != np.rint(values)).any():
        return 100.0
    return 1.0 if values.max() <= 100 and np.median(values) > 50 else None


def _rated_by(rating: Channel, recording: Recording) -> list[Channel]:
    """The wind at the rating's height, or all the wind of a file with one level."""
    wind = [c for c in recording.channels if (c.variable or "").startswith("wind")]
    if "height" in rating.place:
        return [c for c in wind if c.place.get("height") == rating.place["height"]]
    return wind if len({c.place.get("height") for c in wind}) == 1 else []
