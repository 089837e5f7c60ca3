"""Takes the tower's shadow out of each anemometer's readings."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.averaging import choose_averaging
from windkern._arrays.bins import BinnedSums
from windkern._arrays.threads import side_by_side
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
from windkern._steps.core.chunks import Chunks, Halo, Variables
from windkern._steps.core.median import median_of
from windkern._steps.core.sensors import SHADOW_MIN_SPEED, Vanes, levels_of
from windkern._steps.core.trees import for_each_mast
from windkern._steps.shadow import geometry
from windkern._steps.shadow.model import CupModel, Shape
from windkern._steps.shadow.stored import as_fit, cup_models, vane_model
from windkern._steps.shadow.vanes import LONGEST_REST, Wind
from windkern._types import Floats
from windkern.kernels._correction import count_corrections_loop, divide_loop

# The trend of methods B and C takes two records on either side, and their assumed spread three.
_NEIGHBOURS = 8
# A wake costs some 3% of the mean, so leaving it in this share of the records costs 0.3%.
_NOTABLE_BLIND_SHARE = 0.1
_COUNTS = ("uncorrected_count", "assumed_spread_count", "light_count", "corrected_count")


class _Piece(NamedTuple):
    mast: xr.Dataset
    vanes: Vanes


class _Level(NamedTuple):
    """The cups that share a wind, and their models by position."""

    wind: Callable[[xr.Dataset, Vanes], Wind]
    cups: dict[int, CupModel]


class _Survey(NamedTuple):
    """What must be known of the whole record."""

    has_direction: bool
    has_spread: bool
    #: Records with a speed, and those of them without a direction.
    measured: int
    blind: int
    #: By height, for the published model.
    spreads: dict[float, BinnedSums]


@for_each_mast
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

    A chunked mast takes one streaming pass to survey its vanes, and the result is lazy.

    Parameters
    ----------
    mast
        A mast that has not been corrected yet.
    fit
        From `fit_shadow`, on these or on earlier records; sensors are matched by name and height,
        and the corrected mast takes its boom directions. Or a `Tower`, for the published model;
        by default that of the mast's own ``tower_width`` and ``tower_drag_coefficient``.
        For a tree of masts: one for all, or a tree with a fit for each.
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
    is_fitted = isinstance(fit, xr.Dataset)
    halo = Halo(_NEIGHBOURS + LONGEST_REST * is_fitted)
    chunks = Chunks(mast, functools.partial(_with_vanes, is_fitted), halo)
    survey = chunks.total(functools.partial(_survey, is_fitted))
    geometry.require_direction(survey.has_direction)
    if isinstance(fit, xr.Dataset):
        if sensor_distance is not None:
            raise ArgumentError("A fit has its own geometry. Give sensor_distance to fit_shadow.")
        averaging = choose_averaging(averaging, has_spread=True)
        levels, model = _fitted(mast, as_fit(fit), survey), "fitted"
    else:
        averaging = choose_averaging(averaging, has_spread=survey.has_spread)
        mast = geometry.with_geometry(mast, fit, sensor_distance)
        as_printed = bool(fit and fit.as_printed)
        levels = _published(mast, survey, as_printed)
        model = "as printed" if as_printed else "published"
    found = chunks.map(functools.partial(_apply, levels, averaging))
    (dims, light), (_, done) = found.pop("light_count"), found.pop("corrected_count")
    found["light_wind_share"] = dims, light / np.maximum(done, 1)
    corrected = _with_booms(mast.assign(found), levels)
    return record_step(corrected, "correct_shadow", model=model, averaging=averaging)


def _with_vanes(is_fitted: bool, mast: xr.Dataset) -> _Piece:
    return _Piece(mast, geometry.sound_vanes(mast, drop_stuck=is_fitted))


def _survey(is_fitted: bool, piece: _Piece, own: slice) -> _Survey:
    mast, vanes = piece
    measured = ~np.isnan(mast["wind_speed"].values[:, own]).all(axis=0)
    blind = np.isnan(vanes.direction[:, own]).all(axis=0)
    heights = [] if is_fitted else np.unique(np.nan_to_num(mast["anemometer_height"])).tolist()
    return _Survey(
        has_direction=not blind.all(),
        has_spread=not is_fitted and vanes.spread is not None and not np.isnan(vanes.spread).all(),
        measured=int(np.count_nonzero(measured)),
        blind=int(np.count_nonzero(blind & measured)),
        spreads={height: vanes.spread_histogram(height or np.nan, own) for height in heights},
    )


def _fitted(mast: xr.Dataset, fit: xr.Dataset, survey: _Survey) -> list[_Level]:
    names = mast["anemometer"].values
    fitted = fit.indexes["anemometer"].get_indexer(names)
    heights = fit["anemometer_height"].values[fitted], mast["anemometer_height"].values
    is_known = (fitted >= 0) & np.isclose(*heights, rtol=0.01)
    if not is_known.any():
        raise ArgumentError(
            f"The fit is for {listed(fit['anemometer'].values)}, and the mast has none of them at "
            f"the same height: {listed(names)}. Fit this mast, or rename its sensors."
        )
    if (new := ~is_known & np.isfinite(mast["anemometer_height"].values)).any():
        warn(f"{listed(names[new])}: not in the fit at this height, so not corrected for shadow.")
    if strangers := set(mast["vane"].values.tolist()) - set(fit["vane"].values.tolist()):
        warn(f"{listed(sorted(strangers))}: not in the fit, so used last and with no offset.")
    if survey.blind > _NOTABLE_BLIND_SHARE * survey.measured:
        warn(
            f"{survey.blind / survey.measured:.0%} of the records have no wind direction, so the "
            "tower's shadow stays in them and lowers the mean speed. Add a vane for that time."
        )
    is_applied, model = is_known & (fit["applied"].values[fitted] == 1), vane_model(fit)
    cup_fits = cup_models(fit)
    return [
        _Level(
            functools.partial(model.wind_at, level.height),
            {cup: cup_fits[fitted[cup]] for cup in cups},
        )
        for level in levels_of(mast)
        if (cups := level.cups[is_applied[level.cups]].tolist())
    ]


def _published(mast: xr.Dataset, survey: _Survey, as_printed: bool) -> list[_Level]:
    booms, levels = mast["boom_direction"].values, []
    widths, drags, distances = _complete_geometry(mast)
    for cup in np.flatnonzero(np.isfinite(booms)).tolist():
        tower = Tower(widths[cup], drags[cup], as_printed=as_printed).parameters
        shape = Shape(booms[cup], tower.width / distances[cup], drags[cup], shadow_scale=1.0)
        shape = shape._replace(potential_strength=tower.potential_strength)
        height = float(mast["anemometer_height"][cup])
        median = median_of(survey.spreads[np.nan_to_num(height)])
        wind = functools.partial(_nearest_wind, height, median)
        levels.append(_Level(wind, {cup: CupModel(shape)}))
    return levels


def _nearest_wind(height: float, median_spread: float, mast: xr.Dataset, vanes: Vanes) -> Wind:
    spread, assumed = vanes.filled_spread_at(height, median_spread)
    dtype = mast["wind_speed"].dtype
    return Wind(vanes.direction_at(height).astype(dtype), spread.astype(dtype), assumed)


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


def _apply(levels: list[_Level], averaging: str, piece: _Piece, own: slice) -> Variables:
    """Divide by the factor where it is known, and count what had to be left or assumed."""
    mast, vanes = piece
    speed, dims = mast["wind_speed"].values, mast["wind_speed"].dims
    good, counts = good_readings(mast, "wind_speed"), np.zeros((len(_COUNTS), len(speed)), np.int64)
    free, factor = np.empty(speed.shape, speed.dtype), np.empty(speed.shape, speed.dtype)
    for cup in set(range(len(speed))).difference(*(level.cups for level in levels)):
        free[cup], factor[cup] = speed[cup], 1
        counts[0, cup] = np.count_nonzero(~np.isnan(good[cup, own]))

    def correct(level: _Level) -> None:
        wind = level.wind(mast, vanes)
        assumed = wind.assumed[own] & (averaging in ("gaussian", "combined"))
        for cup, model in level.cups.items():
            found = model.factor(mast, speed[cup], wind, averaging)
            divide_loop(speed[cup], found, free[cup], factor[cup])
            counts[:, cup] = count_corrections_loop(
                SHADOW_MIN_SPEED, good[cup, own], found[own], assumed
            )

    side_by_side(correct, levels, speed.shape[1])
    return {
        "wind_speed": (dims, free),
        "shadow_factor": (dims, factor),
        **{name: (dims[:1], count) for name, count in zip(_COUNTS, counts, strict=True)},
    }


def _with_booms(mast: xr.Dataset, levels: list[_Level]) -> xr.Dataset:
    """Mark the cups whose wake was taken out, and give them the models' boom directions."""
    booms = mast["boom_direction"].values.copy()
    has_wake = np.zeros(booms.size, np.int8)
    for level in levels:
        for cup, model in level.cups.items():
            if model.shape.shadow_scale > 0:
                has_wake[cup], booms[cup] = 1, model.shape.boom_direction
    return mast.assign_coords(
        shadow_corrected=("anemometer", has_wake), boom_direction=("anemometer", booms)
    )
