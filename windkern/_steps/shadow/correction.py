"""Takes the tower's shadow out of each anemometer's readings."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from windkern._arrays.averaging import choose_averaging
from windkern._model.attributes import record_step
from windkern._model.errors import (
    ArgumentError,
    InsufficientDataError,
    LayoutError,
    listed,
    warn,
)
from windkern._model.layouts import as_mast, good_readings
from windkern._model.tower import Tower
from windkern._steps.sensors import SHADOW_MIN_SPEED, Mask, Vanes, levels_of
from windkern._steps.shadow import geometry
from windkern._steps.shadow.model import CupModel, Shape
from windkern._steps.shadow.stored import as_fit, cup_model, vane_model
from windkern._steps.shadow.vanes import Wind
from windkern.kernels._compile import Floats

#: The position of a cup, its model, and the wind at its height.
_Cup = tuple[int, CupModel, Wind]
# A wake costs some 3% of the mean, so leaving it in this share of the records costs 0.3%.
_NOTABLE_BLIND_SHARE = 0.1


def correct_shadow(
    mast: xr.Dataset,
    fit: xr.Dataset | Tower | None = None,
    *,
    sensor_distance: float | None = None,
    averaging: str | None = None,
) -> xr.Dataset:
    """Return the mast with ``wind_speed`` = measured / ``shadow_factor``, in m/s.

    Each cup is corrected from its own reading and the nearest live vane, so a failed partner does
    not matter. Light winds are corrected too. A reading without a direction, and a cup without a
    model, keep the factor 1; NaN readings stay NaN. Counts by anemometer say how often that was.
    Source: Lubitz, "Effects of Tower Shadowing on Anemometer Data".

    Parameters
    ----------
    mast
        A mast that has not been corrected yet.
    fit
        From `fit_shadow`, on these or on earlier records; sensors are matched by name and height,
        and the corrected mast takes its boom directions. Or a `Tower`, for the published model;
        by default that of the mast's own ``tower_width`` and ``tower_drag_coefficient``.
    sensor_distance
        With a tower: from its centre in m. By default the mast's coordinate of that name.
    averaging
        As for `shadow_factor`. A missing spread is estimated.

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
    vanes = geometry.live_vanes(mast, drop_stuck=isinstance(fit, xr.Dataset))
    if isinstance(fit, xr.Dataset):
        if sensor_distance is not None:
            raise ArgumentError("A fit has its own geometry. Give sensor_distance to fit_shadow.")
        averaging = choose_averaging(averaging, has_spread=True)
        cups, model = _fitted(mast, as_fit(fit), vanes), "fitted"
    else:
        has_spread = vanes.spread is not None and bool(np.isfinite(vanes.spread).any())
        averaging = choose_averaging(averaging, has_spread=has_spread)
        mast, as_printed = (
            geometry.with_geometry(mast, fit, sensor_distance),
            bool(fit and fit.as_printed),
        )
        cups, model = (
            _published(mast, vanes, as_printed),
            "as printed" if as_printed else "published",
        )
    return record_step(
        _apply(mast, cups, averaging), "correct_shadow", model=model, averaging=averaging
    )


def _fitted(mast: xr.Dataset, fit: xr.Dataset, vanes: Vanes) -> Iterator[_Cup]:
    names = mast["anemometer"].values
    own = fit.reindex(anemometer=names)
    is_known = np.isclose(own["anemometer_height"], mast["anemometer_height"], rtol=0.01)
    if not is_known.any():
        raise ArgumentError(
            f"The fit is for {listed(fit['anemometer'].values)}, and the mast has none of them at "
            f"the same height: {listed(names)}. Fit this mast, or rename its sensors."
        )
    if (new := ~is_known & np.isfinite(mast["anemometer_height"].values)).any():
        warn(f"{listed(names[new])}: not in the fit at this height, so not corrected for shadow.")
    if strangers := set(mast["vane"].values.tolist()) - set(fit["vane"].values.tolist()):
        warn(f"{listed(sorted(strangers))}: not in the fit, so used last and with no offset.")
    measured = ~np.isnan(mast["wind_speed"].values).all(axis=0)
    blind = np.isnan(vanes.direction).all(axis=0) & measured
    if blind.sum() > _NOTABLE_BLIND_SHARE * measured.sum():
        warn(
            f"{blind.sum() / measured.sum():.0%} of the records have no wind direction, so the "
            "tower's shadow stays in them and lowers the mean speed. Add a vane for that time."
        )
    is_applied, model = is_known & (own["applied"].values == 1), vane_model(fit)
    for level in levels_of(mast):
        if (cups := level.cups[is_applied[level.cups]]).size:
            wind = model.wind_at(level.height, mast, vanes)
            yield from ((cup, cup_model(own.isel(anemometer=cup)), wind) for cup in cups)


def _published(mast: xr.Dataset, vanes: Vanes, as_printed: bool) -> Iterator[_Cup]:
    booms = mast["boom_direction"].values
    widths, drags, distances = _complete_geometry(mast)
    for cup in np.flatnonzero(np.isfinite(booms)).tolist():
        tower = Tower(widths[cup], drags[cup], as_printed=as_printed).parameters
        shape = Shape(booms[cup], tower.width / distances[cup], drags[cup], shadow_scale=1.0)
        shape = shape._replace(potential_strength=tower.potential_strength)
        height, dtype = mast["anemometer_height"].values[cup], mast["wind_speed"].dtype
        spread, assumed = vanes.filled_spread_at(height)
        direction = vanes.direction_at(height).astype(dtype)
        yield cup, CupModel(shape), Wind(direction, spread.astype(dtype), assumed)


def _complete_geometry(mast: xr.Dataset) -> list[Floats]:
    """Width, drag coefficient and distance, which every cup on a boom must have."""
    names, on_boom = mast["anemometer"].values, np.isfinite(mast["boom_direction"].values)
    if not on_boom.any():
        raise InsufficientDataError(
            f"No boom direction is known for {listed(names)}. Give it in a metadata file, as "
            "boom_direction under [columns.NAME], or let windkern.fit_shadow find it."
        )
    if not on_boom.all():
        warn(f"{listed(names[~on_boom])}: no boom direction, so not corrected for tower shadow.")
    stated = geometry.stated(mast)
    for name, values in zip(geometry.NAMES, stated, strict=True):
        if (unknown := on_boom & np.isnan(values)).any():
            raise InsufficientDataError(
                f"The {name} of {listed(names[unknown])} is unknown. Give it in a metadata file, "
                f"as {name.removeprefix('tower_')} under [tower], or pass it to correct_shadow."
            )
    geometry.check_distances(mast)
    return stated


def _apply(mast: xr.Dataset, cups: Iterator[_Cup], averaging: str) -> xr.Dataset:
    """Divide by the factor where it is known, and count what had to be left or assumed."""
    speed, dims = mast["wind_speed"].values, mast["wind_speed"].dims
    factor, booms = np.full_like(speed, np.nan), mast["boom_direction"].values.copy()
    assumed: Mask = np.zeros(speed.shape, bool)
    has_wake = np.zeros(len(speed), np.int8)
    for cup, model, wind in cups:
        factor[cup] = model.factor(mast, speed[cup], wind, averaging)
        assumed[cup] = wind.assumed & (averaging in ("gaussian", "combined"))
        if model.shape.shadow_scale > 0:
            has_wake[cup], booms[cup] = 1, model.shape.boom_direction

    measured, unknown = good_readings(mast, "wind_speed"), np.isnan(factor)
    good = ~np.isnan(measured)
    done = good & ~unknown
    factor[unknown] = 1
    light = (done & (measured <= SHADOW_MIN_SPEED)).sum(axis=1)
    return mast.assign(
        wind_speed=(dims, speed / factor),
        shadow_factor=(dims, factor),
        uncorrected_count=("anemometer", (good & unknown).sum(axis=1)),
        assumed_spread_count=("anemometer", (done & assumed).sum(axis=1)),
        light_wind_share=("anemometer", light / np.maximum(done.sum(axis=1), 1)),
    ).assign_coords(shadow_corrected=("anemometer", has_wake), boom_direction=("anemometer", booms))
