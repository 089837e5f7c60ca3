"""From the measured levels to any other height."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windkern._arrays.containers import Values, as_numbers
from windkern._arrays.shear import extrapolate_two_levels, shear_exponent
from windkern._model.attributes import FLAG_TYPE, Origin, record_step
from windkern._model.clock import commonest_step
from windkern._model.errors import (
    ArgumentError,
    InsufficientDataError,
    require_not_negative,
    require_positive,
    warn,
)
from windkern._model.layouts import as_profile, is_chunked
from windkern._steps.core.chunks import Chunks, Variables
from windkern._steps.core.sensors import first_live, live_levels, nearest_first, usable
from windkern._steps.core.trees import for_each_mast
from windkern._steps.shear.catalogue import as_method
from windkern._steps.shear.chunked import FittedOnWhole, runs_in_chunks
from windkern._steps.shear.fixed import FixedAlpha, FixedRoughness
from windkern._steps.shear.method import (
    Levels,
    Method,
    Prediction,
    nearest_levels,
    predict,
    require_shear,
    spaced_levels,
)
from windkern._steps.shear.per_record import PerRecord, log_slope
from windkern._types import Floats

_MOST_LEVERAGE = 4.0


@for_each_mast
def extrapolate(
    profile: xr.Dataset,
    to_height: float | Sequence[float],
    method: str | Method = "per_record",
    *,
    reference: Values | None = None,
    alpha: float | None = None,
    roughness: float | None = None,
    min_speed: float | None = None,
    displacement: float = 0.0,
) -> xr.Dataset:
    """Return the profile at ``to_height``, on the same time axis.

    At a measured level the result is that level. Between two live levels it is the power law
    through them, whatever the method. Beyond them the method starts from the nearest live level;
    a record without the levels that it needs is NaN. ``wind_speed_origin`` tells which it was for
    each record (see `Origin`), and ``base_height`` the level. Source: Lubitz (2006), equations 1
    to 3; docs/extrapolation.md has each method's own.

    A chunked profile is streamed for the facts of the whole record, and the result is lazy, with
    the per-record, fixed and mean-profile methods. Other methods, or a ``reference``, load it.

    Parameters
    ----------
    profile
        From `to_profile`, or built by hand.
    to_height
        One height or several, in m.
    method
        From each record: ``"per_record"``, u = u2 (z / z2)^α with the α of its two nearest live
        levels; ``"per_record_all"``, ``"per_record_log"``, ``"per_record_log_all"``. From the
        mean profile: ``"mean_profile"``, ``"by_sector"``, ``"by_speed"``, ``"by_month_hour"``,
        ``"willis_1"``. Given: ``"fixed_alpha"`` (1/7), ``"fixed_roughness"`` (0.03 m),
        ``"willis_2"``. From ``reference``: ``"calibrated"``, ``"hubk1"``, ``"hubk2"``, and
        ``"learned"``, which adds a 90% interval as ``wind_speed_lower`` and ``wind_speed_upper``.
        Or an object from `windkern.methods`, or your own.
    reference
        The speed measured at ``to_height`` in m/s, NaN where it was not. The result then holds
        ``wind_speed_error``, predicted less measured.
    alpha, roughness
        For the fixed methods, z0 in m. Giving one of them selects its method.
    min_speed
        In m/s, for the methods that set light winds apart; 3 as a rule.
    displacement
        In m. The laws then work on the height above this, as over a forest.

    Examples
    --------
    >>> from windkern import simulate_mast, to_profile
    >>> hub = extrapolate(to_profile(simulate_mast(days=2)), 100)
    >>> hub["wind_speed"].sizes["height"], hub["wind_speed"].attrs["units"]
    (1, 'm s-1')
    """
    several = np.ravel(np.array(to_height, object)).tolist()
    asked = [require_positive("The height to extrapolate to", height, "m") for height in several]
    targets = sorted(set(asked))
    if not targets:
        raise ArgumentError("to_height is empty. Give at least one height in m.")
    name, chosen = choose_method(method, alpha, roughness, min_speed)
    live = live_levels(as_profile(profile, keep_lazy=reference is None and runs_in_chunks(chosen)))
    result = xr.Dataset(coords={"height": targets, "time": live["time"]}, attrs=dict(live.attrs))
    measured = None if reference is None else _reference_speeds(reference, profile, asked, result)

    lifted = displaced(live, displacement, targets[0])
    heights = [height - displacement for height in targets]
    methods = [_for_height(chosen, lifted, height) for height in heights]
    found: dict[str, float] = {}

    def at_heights(piece: xr.Dataset, own: slice) -> Variables:
        rows = []
        for n, height in enumerate(heights):
            row, more = _at_height(
                piece, height, methods[n], None if measured is None else measured[n]
            )
            rows.append(row | {"base_height": row["base_height"] + float(displacement)})
            found.update(more)  # alike in all pieces, since the methods are fitted on the whole
        absent = np.full_like(rows[0]["wind_speed"], np.nan)
        return {
            variable: (("height", "time"), np.array([row.get(variable, absent) for row in rows]))
            for variable in {variable: None for row in rows for variable in row}
        }

    result.update(Chunks(lifted, xr.Dataset.copy).map(at_heights))
    if measured is not None:
        speed = result["wind_speed"].values
        result["wind_speed_error"] = ("height", "time"), speed - measured.astype(speed.dtype)
    settings = {"to_height": targets, "method": name, "displacement": float(displacement)}
    return record_step(result, "extrapolate", **settings | found)


def choose_method(
    method: str | Method, alpha: Any = None, roughness: Any = None, min_speed: Any = None
) -> tuple[str, Method]:
    """The method's name, and the method with these settings."""
    if alpha is not None and roughness is not None:
        raise ArgumentError(
            "Both alpha and roughness are given, and each fixes the shear. Give one."
        )
    name, chosen = as_method(method)
    for key, value, kind in (
        ("alpha", alpha, FixedAlpha),
        ("roughness", roughness, FixedRoughness),
    ):
        if value is not None:
            if name not in ("per_record", f"fixed_{key}"):
                raise ArgumentError(
                    f"{key} and the method 'fixed_{key}' go together, but the method is '{name}'. "
                    "Give both or neither."
                )
            name, chosen = f"fixed_{key}", kind(value)
    if min_speed is not None:
        if not isinstance(method, str) or not hasattr(chosen, "min_speed"):
            raise ArgumentError(f"The method '{name}' takes no min_speed here. Leave it out.")
        chosen = replace(chosen, min_speed=min_speed)  # type: ignore[type-var]
    return name, chosen


def displaced(profile: xr.Dataset, displacement: float, to_height: float) -> xr.Dataset:
    """The profile with its heights taken from the displacement height."""
    lowest = min(float(profile["height"][0]), to_height)
    if require_not_negative("displacement", displacement, "m") >= lowest:
        raise ArgumentError(
            f"displacement is {displacement:g} m, and must lie below {lowest:g} m. "
            "Give a lower one, or leave out the levels within the canopy."
        )
    return (
        profile.assign_coords(height=profile["height"] - displacement) if displacement else profile
    )


def level_at(heights: Floats, height: float) -> int | None:
    """The position of the level at this height, if there is one."""
    # Heights that went through float32 or feet differ from what the user types.
    matches = np.flatnonzero(np.isclose(heights, height, rtol=1e-6, atol=0))
    return int(matches[0]) if matches.size else None


def _for_height(method: Method, profile: xr.Dataset, height: float) -> Method:
    """The method as each piece of the profile takes it."""
    heights = profile["height"].values
    if level_at(heights, height) is not None:
        return method
    is_spanned = heights[0] < height < heights[-1]
    if isinstance(method, PerRecord) and method.levels == "two" and not is_spanned:
        _warn_of_leverage(heights, height)
    return FittedOnWhole.of(method, profile, height) if is_chunked(profile) else method


def _at_height(
    profile: xr.Dataset, height: float, method: Method, reference: Floats | None
) -> tuple[dict[str, Any], dict[str, float]]:
    """The variables of one height, and the numbers that the method found."""
    heights = profile["height"].values
    level = level_at(heights, height)
    # Beside a measured level, one a metre away would give a wild α.
    used = slice(None) if level is None else sorted(spaced_levels(heights, height))
    levels = nearest_levels(profile.isel(height=used), height)
    between = (levels.height - height) * (levels.partner_height - height) < 0
    origin = np.full(between.size, Origin.MEASURED, FLAG_TYPE)
    if level is not None:
        found = Prediction(profile["wind_speed"].values[level])
        alpha = shear_exponent(levels.partner_speed, found.speed, levels.partner_height, height)
    else:
        found = _beyond(profile, height, method, reference, ~between & ~np.isnan(levels.speed))
        alpha = found.alpha
        if alpha is None:
            alpha = shear_exponent(levels.speed, found.speed, levels.height, height)
        if between.any():
            inner = Levels(*(part[between] for part in levels))
            found.speed[between], alpha[between] = _interpolate(inner, height)
        origin[:] = Origin.EXTRAPOLATED
        # Each overrules those before it.
        np.copyto(origin, Origin.FALLBACK.value, where=np.asarray(found.fallback, bool))
        np.copyto(origin, Origin.TYPICAL_ALPHA.value, where=np.asarray(found.typical, bool))
        origin[between] = Origin.INTERPOLATED

    missing = np.isnan(found.speed)
    origin[missing] = Origin.MISSING
    row = {
        "wind_speed": found.speed,
        "shear_exponent": np.where(missing, np.nan, alpha),
        "wind_speed_origin": origin,
        "base_height": np.where(missing, np.nan, levels.height),
    }
    for name, end in zip(
        ("wind_speed_lower", "wind_speed_upper"), found.interval or (), strict=False
    ):
        row[name] = np.where(between, np.nan, end)
    if "wind_from_direction" in profile:
        directions = usable(profile, "wind_from_direction")
        row["wind_from_direction"] = first_live(directions, nearest_first(heights, height))[0]
    return row, dict(found.found or {})


def _beyond(
    profile: xr.Dataset, height: float, method: Method, reference: Floats | None, wanted: Any
) -> Prediction:
    heights = profile["height"].values
    is_spanned = heights[0] < height < heights[-1]
    try:
        if wanted.any() or not is_spanned:
            return predict(method.fit(profile, height, reference), profile, height)
    except InsufficientDataError as error:
        if not is_spanned:
            raise
        warn(f"{np.count_nonzero(wanted):,} records lack a level on one side of the hub. {error}")
    return Prediction(np.full(wanted.size, np.nan, profile["wind_speed"].dtype))


def _warn_of_leverage(heights: Floats, height: float) -> None:
    nearest, partner = heights[list(require_shear(heights, height))]
    leverage = abs(math.log(height / nearest) / math.log(nearest / partner))
    if leverage > _MOST_LEVERAGE:
        warn(
            f"{height:g} m lies far from the levels that give the shear: an error of 1% between "
            f"their cups becomes {leverage:.0f}% there. Use levels further apart, or a fixed alpha."
        )


def _interpolate(levels: Levels, height: float) -> tuple[Floats, Floats]:
    speed, alpha = extrapolate_two_levels(
        levels.partner_speed, levels.speed, levels.partner_height, levels.height, height
    )
    # No power law passes through a dead calm, but a straight line in ln z does.
    calm = Levels(*(part[np.isnan(speed)] for part in levels))
    speed[np.isnan(speed)] = calm.speed + log_slope(calm) * np.log(height / calm.height)
    return speed, alpha


def _reference_speeds(
    reference: Any, given: xr.Dataset, asked: list[float], result: xr.Dataset
) -> Floats:
    """The reference on the result's axes. Without labels it follows the caller's own order."""
    if isinstance(reference, xr.Dataset) and "wind_speed" in reference:  # a node of a tree
        reference = reference["wind_speed"]
    if isinstance(reference, pd.Series) and isinstance(reference.index, pd.DatetimeIndex):
        reference = xr.DataArray(
            as_numbers("reference", reference), {"time": reference.index.rename(None)}, "time"
        )
    try:
        if not isinstance(reference, xr.DataArray):
            reference = xr.DataArray(
                np.atleast_2d(as_numbers("reference", reference)), dims=("height", "time")
            )
        axes = {
            "height": asked if "height" in reference.dims else asked[0],
            "time": given["time"].variable,
        }
        lacking = {name: labels for name, labels in axes.items() if name not in reference.coords}
        measured = as_profile(
            reference.assign_coords(lacking)
            .to_dataset(name="wind_speed")
            .drop_vars("anemometer", errors="ignore")
        )
        measured = measured.sel(height=result["height"].values, method="nearest", tolerance=1e-3)
        if not measured.indexes["time"].isin(result.indexes["time"]).any():
            raise ValueError
    except (ValueError, KeyError):
        raise ArgumentError(
            "reference does not match the profile's records. Give the speed measured at to_height, "
            "with the profile's time stamps or with one value for each record."
        ) from None
    own, theirs = (commonest_step(d["time"].values) for d in (result, measured))
    if own and theirs and own != theirs:
        raise ArgumentError(
            f"reference has a record every {theirs:g} s, and the profile every {own:g} s. "
            "Resample both to one time step, so that their means cover the same periods."
        )
    return usable(measured.reindex(time=result["time"]), "wind_speed")
