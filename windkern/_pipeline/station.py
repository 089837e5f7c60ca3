"""The one series that a sweep starts from."""

import numpy as np
import xarray as xr

from windkern._model.clock import TIME_STEP, UTC_OFFSET
from windkern._model.errors import ArgumentError, listed, require_positive, warn
from windkern._model.layouts import as_mast
from windkern._steps.core.levels import live_profile
from windkern._steps.core.sensors import levels_of
from windkern._steps.shadow.profile import to_profile
from windkern._steps.shear.extrapolation import level_at


def with_height(mast: xr.Dataset, height: float | None) -> xr.Dataset:
    """A station that states no height, as weather archives do not, gets the given one."""
    mast = as_mast(mast)
    if levels_of(mast):
        return mast
    names = mast["anemometer"].values
    if height is None or names.size > 1:
        raise ArgumentError(
            f"The height of {listed(names)} is unknown. Give it as --height, or for several "
            "anemometers in a metadata file."
        )
    known = np.array([require_positive("--height", height, "m")])
    return mast.assign_coords(anemometer_height=("anemometer", known))


def level_speed(mast: xr.Dataset, height: float | None) -> xr.DataArray:
    """The blended speed at that height, or at the top level."""
    profile = live_profile(to_profile(mast)).dataset
    heights = profile["height"].values
    level = heights.size - 1 if height is None else level_at(heights, height)
    if level is None:
        raise ArgumentError(
            f"There is no live level at {height:g} m. Choose from: "
            f"{listed((f'{h:g}' for h in heights), 20)}."
        )
    logged = mast["wind_speed"].values[
        next(n.cups for n in levels_of(mast) if n.height == heights[level])
    ]
    is_lost = np.isnan(profile["wind_speed"].values[level]) & ~np.isnan(logged).all(axis=0)
    if is_lost.any():
        warn(
            "check",
            "flagged_records_as_gaps",
            f"{is_lost.sum():,} records at {heights[level]:g} m are flagged, and count as gaps. "
            "If they are true calms, the capacity factors are too high.",
        )
    return (
        profile["wind_speed"]
        .isel(height=level)
        .assign_attrs(
            {key: profile.attrs[key] for key in (UTC_OFFSET, TIME_STEP) if key in profile.attrs}
        )
    )
