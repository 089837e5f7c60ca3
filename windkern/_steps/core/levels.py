"""The levels of a profile that have wind."""

import xarray as xr

from windkern._model.errors import InsufficientDataError, listed, warn
from windkern._model.layouts import as_profile
from windkern._steps.core.chunks import Chunks
from windkern._steps.core.readings import Readings
from windkern._steps.core.sensors import Activity


def live_profile(dataset: xr.Dataset, *, keep_lazy: bool = False) -> Readings:
    """Check a user's profile, and keep its `live_levels`."""
    return live_levels(Readings(as_profile(dataset, keep_lazy=keep_lazy)))


def live_levels(profile: Readings) -> Readings:
    """The profile without impossible speeds, and without the levels that have none at all.

    A chunked profile takes one streaming pass, and stays lazy.
    """
    chunks = Chunks(profile, lambda piece: piece.speed, only=["wind_speed"])
    activity = chunks.total(lambda speed, own: Activity.of(speed))
    live, dataset = activity.live, profile.dataset
    if (stopped := activity.stopped).any():
        heights = listed(f"{height:g}" for height in profile.heights[stopped])
        warn(
            "serious",
            "dead_level",
            f"The level at {heights} m is dead: it never reaches 1 m/s, and is left out.",
        )
    if not live.any():
        raise InsufficientDataError(
            f"No level has a valid wind speed ({listed(profile.heights)} m). "
            "Check the file and its flags with `windkern info`."
        )
    _, speed = chunks.map(lambda speed, own: {"speed": (("height", "time"), speed)})["speed"]
    if speed is not dataset["wind_speed"].data:
        dataset = dataset.assign(wind_speed=dataset["wind_speed"].copy(data=speed))
    if live.all():
        return profile.relabelled(dataset)
    return Readings(dataset.isel(height=live), profile.timeline)
