"""Speed and direction from the two horizontal components of the wind in a table."""

import re
from collections.abc import Iterable

import numpy as np

from windkern._io.core.recording import Channel, Notes, Recording
from windkern._io.tables.names import Meaning
from windkern._io.tables.values import is_speed_code
from windkern._model.clock import TIME_METHOD
from windkern._model.errors import ReadError
from windkern._model.units import to_standard

_ERA5_NAME = re.compile(r"u100?|100?u|100?m_u_component_of_wind")
_MERRA_NAME = re.compile(r"U(2|10|50)M")
# In so many records, one of two real components turns negative.
_ENOUGH_FOR_SIGNS = 2000


def combine_components(
    recording: Recording, meanings: Iterable[tuple[str, Meaning]], notes: Notes
) -> None:
    """Replace each pair of components by a speed, at the heights that have no other."""
    pairs: dict[tuple[object, ...], dict[str, str]] = {}
    for name, meaning in meanings:
        if meaning.axis:
            pairs.setdefault(meaning.stem, {})[meaning.axis] = name
    channels = {channel.name: channel for channel in recording.channels} if pairs else {}
    measured = [(c.variable, c.place.get("height")) for c in channels.values()]

    def is_measured(variable: str, height: float | None) -> bool:
        heights = {own for other, own in measured if other == variable}
        return bool(heights) and (height is None or not heights.isdisjoint([height, None]))

    for pair in pairs.values():
        both = [channels[name] for _, name in sorted(pair.items()) if name in channels]
        if len(both) != 2 or is_measured("wind_speed", height := both[0].place.get("height")):
            continue
        first, second = both
        if min(np.count_nonzero(c.values >= 0) for c in both) > _ENOUGH_FOR_SIGNS and not any(
            ((c.values < 0) & ~is_speed_code(c.values, c.unit)).any() for c in both
        ):
            first.resembles = second.resembles = "wind_speed"
            continue
        has_direction = "u" in pair and not is_measured("wind_from_direction", height)
        derived = _wind(recording, first, second)[: 1 + has_direction]
        kept = [c for c in recording.channels if c is not first and c is not second]
        recording.channels = kept + derived
        notes.add(
            f"{first.name} and {second.name} are taken as "
            + ("the eastward and northward wind. " if has_direction else "components of the wind. ")
            + "The length of a mean vector is a little less than the mean speed that a cup gives."
        )
        _apply_reanalysis_clock(recording, first.name)


def _wind(recording: Recording, east: Channel, north: Channel) -> list[Channel]:
    """The speed, in the unit of the first component, and the direction that the wind comes from."""
    unit, other = (c.unit or (c.find_unit and c.find_unit("speed")) for c in (east, north))
    sizes = [
        to_standard(1.0, own, "speed", f"{recording.path}: {channel.name}", error=ReadError)
        for own, channel in ((unit or other, east), (other or unit, north))
    ]
    is_coded = is_speed_code(east.values, unit) | is_speed_code(north.values, other)
    u, v = east.values, north.values * (sizes[1] / sizes[0])
    speed = np.hypot(u, v)
    direction = np.where(speed > 0, np.degrees(np.arctan2(u, v)) + 180, np.nan)
    # As the usual code, so that they are counted with the others.
    speed[is_coded] = direction[is_coded] = -999.0
    names, unreadable = f"({east.name},{north.name})", east.unreadable + north.unreadable
    return [
        Channel(
            f"speed{names}",
            speed,
            "wind_speed",
            unit=unit or other,
            place=dict(east.place),
            unreadable=unreadable,
        ),
        Channel(
            f"direction{names}",
            np.where(direction == 360, 0.0, direction),
            "wind_from_direction",
            unit="degree",
            place=dict(east.place),
        ),
    ]


def _apply_reanalysis_clock(recording: Recording, name: str) -> None:
    """ERA5's winds are instants on the hour. MERRA-2 stamps its hourly means at half past."""
    name = re.split(r"\s*[(\[]", name)[0]
    minutes = recording.time.astype("M8[m]").astype(np.int64) % 60
    if recording.stamps != "start":
        return
    if _ERA5_NAME.fullmatch(name) and (minutes == minutes[0]).all():
        recording.attrs[TIME_METHOD] = "point"
    elif _MERRA_NAME.fullmatch(name) and (minutes == 30).all():
        recording.stamps, recording.step_seconds = "middle", recording.step_seconds or 3600.0
