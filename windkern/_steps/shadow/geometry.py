"""The tower's geometry as the user states it."""

from dataclasses import replace

import numpy as np
import xarray as xr

from windkern._model.errors import (
    ArgumentError,
    InsufficientDataError,
    listed,
    require_positive,
    warn,
)
from windkern._model.tower import Tower, is_too_near
from windkern._steps.core.readings import Readings
from windkern._steps.core.sensors import Vanes
from windkern._steps.shadow.model import Shape
from windkern._steps.shadow.vanes import LONGEST_REST, without_stuck
from windkern._types import Floats
from windkern.kernels._correction import LEAST_FACTOR

NAMES = ("tower_width", "tower_drag_coefficient", "sensor_distance")


def with_geometry(
    mast: xr.Dataset, tower: Tower | None, sensor_distance: float | None
) -> xr.Dataset:
    """The mast with the arguments in place of its own coordinates."""
    given = {}
    if isinstance(tower, Tower):
        given = {"tower_width": tower.width, "tower_drag_coefficient": tower.drag_coefficient}
    elif tower is not None:
        raise ArgumentError(
            f"{tower!r:.60} is no tower. Give windkern.Tower(width, drag_coefficient)."
        )
    if sensor_distance is not None:
        given["sensor_distance"] = require_positive("sensor_distance", sensor_distance, "m")
    cups = mast.sizes["anemometer"]
    return mast.assign_coords({n: ("anemometer", np.full(cups, v)) for n, v in given.items()})


def stated(mast: xr.Dataset) -> list[Floats]:
    """Width, drag coefficient and distance by anemometer; NaN where unknown."""
    unknown = np.full(mast.sizes["anemometer"], np.nan)
    return [mast[name].values if name in mast.coords else unknown for name in NAMES]


def live_vanes(mast: xr.Dataset) -> Vanes:
    """The mast's vanes, of which one at least must have a reading."""
    vanes = Vanes.of(mast)
    require_direction(not np.isnan(vanes.direction).all())
    return vanes


def sound_vanes(mast: Readings, *, drop_stuck: bool) -> Vanes:
    """The mast's vanes, if asked without their long runs of one value."""
    vanes = mast.vanes
    if not drop_stuck or vanes.direction.size == 0:
        return vanes
    names = mast.dataset["vane"].values
    moving = without_stuck(vanes.direction, names, lambda: np.fmax.reduce(mast.speed), LONGEST_REST)
    return replace(vanes, direction=moving)


def require_direction(has_direction: bool) -> None:
    """Refuse a mast whose vanes have no reading at all."""
    if not has_direction:
        raise InsufficientDataError(
            "The mast has no valid wind direction, so no reading can be placed in the tower's "
            "wake. Add a vane, or skip the shadow correction."
        )


def check_distances(mast: xr.Dataset) -> None:
    """Warn of cups too near the tower for the published model, and refuse those far too near."""
    names, (widths, drags, distances) = mast["anemometer"].values, stated(mast)
    if (near := is_too_near(widths, distances)).any():
        warn(
            "check",
            "sensor_near_tower",
            f"{listed(names[near])}: under 3 tower widths from the tower's centre, where the "
            "shadow model does not hold. Check sensor_distance and the tower's width.",
        )
    for cup in np.flatnonzero(np.isfinite(widths + drags + distances)):
        shape = Shape(0.0, widths[cup] / distances[cup], drags[cup], shadow_scale=1.0)
        if distances[cup] <= widths[cup] or shape.factor(np.array([180.0]))[0] <= LEAST_FACTOR:
            raise ArgumentError(
                f"{names[cup]} is {distances[cup]:g} m from the centre of a tower "
                f"{widths[cup]:g} m wide, too near for the shadow model to give a factor. "
                "Give both in m, and measure sensor_distance from the tower's centre."
            )
