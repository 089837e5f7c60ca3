"""Takes the tower's shadow out of each anemometer's readings."""

from typing import Any

import numpy as np
import xarray as xr

from windkern._arrays.averaging import choose_averaging
from windkern._arrays.shadow import shadow_factor
from windkern._model.attributes import record_step
from windkern._model.clock import gap_ends
from windkern._model.errors import (
    ArgumentError,
    InsufficientDataError,
    LayoutError,
    collecting_warnings,
    listed,
    require_positive,
    warn,
)
from windkern._model.layouts import as_mast, good_readings
from windkern._model.tower import Tower, is_too_near
from windkern._steps.sensors import SHADOW_MIN_SPEED, Vanes
from windkern.kernels._compile import Floats

# Below this the model's wake all but stops the wind, and dividing by it gives nonsense.
_LEAST_FACTOR = 0.1


def correct_shadow(
    mast: xr.Dataset,
    fit: Tower | None = None,
    *,
    sensor_distance: float | None = None,
    averaging: str | None = None,
) -> xr.Dataset:
    """Return the mast with ``wind_speed`` = measured / ``shadow_factor``, in m/s.

    Each cup is corrected from its own reading and the nearest live vane. Light winds are
    corrected too. A reading without a direction, and a cup without a boom direction, keep the
    factor 1; NaN readings stay NaN. Counts by anemometer say how often that was. Source: Lubitz,
    "Effects of Tower Shadowing on Anemometer Data".

    Parameters
    ----------
    mast
        A mast that has not been corrected yet.
    fit
        The tower. By default the mast's own ``tower_width`` and ``tower_drag_coefficient``.
    sensor_distance
        From the tower's centre in m, for all cups. By default the mast's coordinate of that name.
    averaging
        As for `shadow_factor`. A missing spread is replaced by the median one.

    Examples
    --------
    >>> from windkern import simulate_mast
    >>> mast = correct_shadow(simulate_mast(days=30, noise=0), Tower(0.5, 0.6))
    >>> bool(abs(mast["wind_speed"] / mast["true_wind_speed"] - 1).mean() < 1e-3)
    True
    """
    mast = as_mast(mast)
    if "shadow_factor" in mast:
        raise LayoutError(
            "The mast is already corrected for tower shadow, and would be corrected twice. "
            "Start again from the measured mast."
        )
    vanes = Vanes(mast)
    if np.isnan(vanes.direction).all():
        raise InsufficientDataError(
            "The mast has no valid wind direction, so no reading can be placed in the tower's "
            "wake. Add a vane, or skip the shadow correction."
        )
    has_spread = vanes.spread is not None and bool(np.isfinite(vanes.spread).any())
    averaging = choose_averaging(averaging, has_spread=has_spread)
    if sensor_distance is not None:
        distance = require_positive("sensor_distance", sensor_distance, "m")
        mast.coords["sensor_distance"] = "anemometer", np.full(mast.sizes["anemometer"], distance)
    towers = _towers(mast, fit)

    speed = mast["wind_speed"].values
    factor = np.ones_like(speed)
    assumed = np.zeros(speed.shape, bool)
    for cup, tower in towers.items():
        height = mast["anemometer_height"].values[cup]
        spread = None
        if averaging in ("gaussian", "combined"):
            spread = vanes.spread_at(height)
            assumed[cup] = np.isnan(spread)
            spread[assumed[cup]] = np.nanmedian(spread) if assumed[cup].any() else 0
        with collecting_warnings():  # the geometry has had its warning, by name
            factor[cup] = _factor(mast, cup, tower, vanes.direction_at(height), spread, averaging)

    corrected = np.isin(np.arange(len(speed)), list(towers))
    mast = _apply(mast, factor, corrected, assumed)
    as_printed = fit is not None and fit.as_printed
    return record_step(mast, "correct_shadow", averaging=averaging, as_printed=as_printed)


def _towers(mast: xr.Dataset, given: Tower | None) -> dict[int, Tower]:
    """The tower beside each cup that can be corrected. A given one is noted on the mast."""
    names, count = mast["anemometer"].values, mast.sizes["anemometer"]
    if isinstance(given, Tower):
        mast.coords["tower_width"] = "anemometer", np.full(count, given.width)
        mast.coords["tower_drag_coefficient"] = "anemometer", np.full(count, given.drag_coefficient)
    elif given is not None:
        raise ArgumentError(f"fit is {given!r:.60}. Give windkern.Tower(width, drag_coefficient).")

    on_boom = np.isfinite(mast["boom_direction"].values)
    if not on_boom.any():
        raise InsufficientDataError(
            f"No boom direction is known for {listed(names)}. Give it in a metadata file, as "
            "boom_direction under [columns.NAME], or as the coordinate boom_direction."
        )
    if not on_boom.all():
        warn(f"{listed(names[~on_boom])}: no boom direction, so not corrected for tower shadow.")
    geometry = {}
    for name in ("tower_width", "tower_drag_coefficient", "sensor_distance"):
        geometry[name] = mast[name].values if name in mast.coords else np.full(count, np.nan)
        if (unknown := on_boom & np.isnan(geometry[name])).any():
            raise InsufficientDataError(
                f"The {name} of {listed(names[unknown])} is unknown. Give it in a metadata file, "
                f"as {name.removeprefix('tower_')} under [tower], or pass it to correct_shadow."
            )

    widths, drags, distances = geometry.values()
    if (near := on_boom & is_too_near(widths, distances)).any():
        warn(
            f"{listed(names[near])}: under 3 tower widths from the tower's centre, "
            "where the shadow model does not hold. Check sensor_distance and the tower's width."
        )
    as_printed = given is not None and given.as_printed
    return {
        int(cup): Tower(widths[cup], drags[cup], as_printed=as_printed)
        for cup in np.flatnonzero(on_boom)
    }


def _factor(
    mast: xr.Dataset, cup: int, tower: Tower, direction: Floats, spread: Any, averaging: str
) -> Floats:
    boom, distance = (
        float(mast[name].values[cup]) for name in ("boom_direction", "sensor_distance")
    )
    deepest = shadow_factor(np.array([boom + 180], direction.dtype), tower, boom, distance)[0]
    if distance <= tower.width or not deepest > _LEAST_FACTOR:
        raise ArgumentError(
            f"{mast['anemometer'].values[cup]} is {distance:g} m from the centre of a tower "
            f"{tower.width:g} m wide, too near for the shadow model to give a factor. Give both in "
            "m, and measure sensor_distance from the tower's centre."
        )
    # A NaN at each jump in time keeps methods B and C from reading a trend across it.
    gaps = gap_ends(mast) if averaging in ("polynomial", "combined") else np.empty(0, np.intp)
    direction = np.insert(direction, gaps, np.nan)
    spread = None if spread is None else np.insert(spread, gaps, np.nan)
    factor = shadow_factor(
        direction, tower, boom, distance, direction_std=spread, averaging=averaging
    )
    return np.delete(factor, gaps + np.arange(gaps.size))


def _apply(mast: xr.Dataset, factor: Floats, corrected: Any, assumed: Any) -> xr.Dataset:
    """Divide by the factor where it is known, and count what had to be left or assumed."""
    dims, measured = mast["wind_speed"].dims, good_readings(mast, "wind_speed")
    good, unknown = ~np.isnan(measured), np.isnan(factor)
    factor[unknown] = 1
    done = good & ~unknown & corrected[:, None]
    light = (done & (measured <= SHADOW_MIN_SPEED)).sum(axis=1)
    return mast.assign(
        wind_speed=(dims, mast["wind_speed"].values / factor),
        shadow_factor=(dims, factor),
        uncorrected_count=("anemometer", (good & ~done).sum(axis=1)),
        assumed_spread_count=("anemometer", (done & assumed).sum(axis=1)),
        light_wind_share=("anemometer", light / np.maximum(done.sum(axis=1), 1)),
    ).assign_coords(shadow_corrected=("anemometer", corrected.astype(np.int8)))
