"""From the measured levels to any other height."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from windkern._arrays.containers import Values, as_numbers
from windkern._arrays.shear import extrapolate_two_levels, log_law, power_law, shear_exponent
from windkern._model.attributes import Origin, record_step
from windkern._model.errors import (
    ArgumentError,
    InsufficientDataError,
    listed,
    require_number,
    require_positive,
    warn,
)
from windkern._model.layouts import as_profile
from windkern._steps.sensors import Mask, first_live, live_levels, nearest_first, usable
from windkern.kernels._compile import Floats
from windkern.kernels._levels import choose_levels_loop

METHODS = ("per_record", "fixed_alpha", "fixed_roughness")

#: Between levels closer than this ratio, 1% of error in a cup would move α by over 0.2.
LEAST_HEIGHT_RATIO = 1.05
_MOST_LEVERAGE = 4.0
_HIGHEST_SPEED = 75.0


class _Levels(NamedTuple):
    """For each record the nearest live level, and the one that gives the shear with it."""

    speed: Floats
    height: Floats
    partner_speed: Floats
    partner_height: Floats


class _Estimate(NamedTuple):
    speed: Floats
    alpha: Floats
    #: Where the record's own α was replaced.
    typical: Mask | bool = False


#: Takes the levels, the height, and the records that lie outside their levels.
_Method = Callable[[_Levels, float, Mask], _Estimate]


def extrapolate(
    profile: xr.Dataset,
    to_height: float | Sequence[float],
    method: str = "per_record",
    *,
    reference: Values | None = None,
    alpha: float | None = None,
    roughness: float | None = None,
    min_speed: float = 3.0,
) -> xr.Dataset:
    """Return the profile at ``to_height``, on the same time axis.

    At a measured level the result is that level. Between two live levels it is the power law
    through them, whatever the method. Beyond them the method starts from the nearest live level.
    ``wind_speed_origin`` tells which it was for each record (see `Origin`), and ``base_height``
    the level. Source: Lubitz (2006), equations 1 to 3.

    Parameters
    ----------
    profile
        From `to_profile`, or built by hand.
    to_height
        One height or several, in m.
    method
        ``"per_record"``: u = u2 (z / z2)^α with each record's α from its two nearest live levels
        at least 5% apart in height; NaN without two. ``"fixed_alpha"``: the power law with
        ``alpha``. ``"fixed_roughness"``: the log law with ``roughness`` in m.
    reference
        The speed measured at ``to_height`` in m/s, NaN where it was not. The result then holds
        ``wind_speed_error``, predicted less measured.
    alpha, roughness
        For the fixed methods. Giving one of them selects its method.
    min_speed
        In ``"per_record"``, a record with either speed at or below this, in m/s, gets the median
        α of the others. Its own α would be wild, and leaving it out would lift the mean.
        So does a record whose own α would lead to over 75 m/s.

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
    if method == "per_record" and (alpha is None) != (roughness is None):
        method = "fixed_alpha" if roughness is None else "fixed_roughness"
    given, profile = profile, live_levels(as_profile(profile))
    heights = profile["height"].values
    outside = [height for height in targets if not _is_spanned(heights, height)]
    chosen, settings = _choose(method, alpha, roughness, min_speed, heights, outside)
    rows = [_at_height(profile, height, chosen) for height in targets]

    result = xr.Dataset(
        {name: (("height", "time"), np.array([row[name] for row in rows])) for name in rows[0]},
        coords={"height": targets, "time": profile["time"]},
        attrs=dict(profile.attrs),
    )
    if reference is not None:
        measured = _reference_speeds(reference, given, asked, result)
        result["wind_speed_error"] = ("height", "time"), result["wind_speed"].values - measured
    return record_step(result, "extrapolate", to_height=targets, method=method, **settings)


def _level_at(heights: Floats, height: float) -> int | None:
    # Heights that went through float32 or feet differ from what the user types.
    matches = np.flatnonzero(np.isclose(heights, height, rtol=1e-6, atol=0))
    return int(matches[0]) if matches.size else None


def _is_spanned(heights: Floats, height: float) -> bool:
    return bool(heights[0] < height < heights[-1]) or _level_at(heights, height) is not None


def _choose(
    method: str, alpha: Any, roughness: Any, min_speed: Any, heights: Floats, outside: list[float]
) -> tuple[_Method, dict[str, float]]:
    """Check the method against its arguments and the levels."""
    if method not in METHODS:
        raise ArgumentError(f"The method is {method!r:.60}. Choose from: {listed(METHODS)}.")
    if alpha is not None and roughness is not None:
        raise ArgumentError(
            "Both alpha and roughness are given, and each fixes the shear. Give one."
        )
    for name, value in (("alpha", alpha), ("roughness", roughness)):
        if (value is None) == (method == f"fixed_{name}"):
            raise ArgumentError(
                f"{name} and the method 'fixed_{name}' go together, but the method is '{method}' "
                f"and {name} is {value}. Give both or neither."
            )
    if method == "fixed_alpha":
        if abs(alpha := require_number("alpha", alpha)) > 2:
            raise ArgumentError(f"alpha is {alpha:g}. Give the exponent itself, such as 0.14.")
        return functools.partial(_fixed_alpha, alpha), {"alpha": alpha}
    if method == "fixed_roughness":
        roughness, lowest = (
            require_positive("roughness", roughness, "m"),
            min([heights[0], *outside]),
        )
        if roughness >= lowest:
            raise ArgumentError(
                f"roughness is {roughness:g} m, and the log law holds only above it. "
                f"Give a roughness length below {lowest:g} m."
            )
        return functools.partial(_fixed_roughness, roughness), {"roughness": roughness}
    if (min_speed := require_number("min_speed", min_speed, "m/s")) < 0:
        raise ArgumentError(f"min_speed is {min_speed:g}. Give 0 m/s or more.")
    for height in outside:
        _check_shear_levels(heights, height)
    return functools.partial(_per_record, min_speed), {"min_speed": min_speed}


def _check_shear_levels(heights: Floats, height: float) -> None:
    nearest = heights[nearest_first(heights, height)[0]]
    spans = np.abs(np.log(heights / nearest))
    spans = spans[spans >= math.log(LEAST_HEIGHT_RATIO) - 1e-9]
    if spans.size == 0:
        raise InsufficientDataError(
            f"The method 'per_record' needs two live levels at least 5% apart to reach "
            f"{height:g} m, but there is wind only at {listed(f'{h:g}' for h in heights)} m. "
            "Give a fixed alpha or roughness instead (--alpha, --roughness)."
        )
    leverage = abs(math.log(height / nearest)) / spans.min()
    if leverage > _MOST_LEVERAGE:
        warn(
            f"{height:g} m lies far from the levels that give the shear: an error of 1% between "
            f"their cups becomes {leverage:.0f}% there. Use levels further apart, or a fixed alpha."
        )


def _per_record(min_speed: float, levels: _Levels, height: float, outside: Mask) -> _Estimate:
    speed, alpha = extrapolate_two_levels(
        levels.partner_speed, levels.speed, levels.partner_height, levels.height, height
    )
    slower = np.minimum(levels.speed, levels.partner_speed)
    own = (slower > min_speed) & (speed <= _HIGHEST_SPEED)
    light = outside & ~own & ~np.isnan(slower)
    if light.any():
        typical = _typical_alpha(levels, alpha[own])
        alpha[light] = typical
        speed[light] = power_law(levels.speed[light], levels.height[light], height, typical)
    return _Estimate(speed, alpha, light)


def _typical_alpha(levels: _Levels, own_alpha: Floats) -> float:
    if own_alpha.size:
        return float(np.median(own_alpha))
    # Light wind throughout: the mean profile is the best that is left.
    paired = ~np.isnan(levels.partner_speed)
    speed, height, partner_speed, partner_height = (part[paired].mean() for part in levels)
    return float(shear_exponent(partner_speed, speed, partner_height, height))


def _fixed_alpha(alpha: float, levels: _Levels, height: float, _outside: Mask) -> _Estimate:
    speed = power_law(levels.speed, levels.height, height, alpha)
    return _Estimate(speed, np.full_like(speed, alpha))


def _fixed_roughness(roughness: float, levels: _Levels, height: float, _outside: Mask) -> _Estimate:
    gain = log_law(np.ones_like(levels.speed), levels.height, height, roughness)
    return _Estimate(levels.speed * gain, shear_exponent(1.0, gain, levels.height, height))


def _at_height(profile: xr.Dataset, height: float, method: _Method) -> dict[str, Any]:
    heights, speeds = profile["height"].values, profile["wind_speed"].values
    order = nearest_first(heights, height)
    levels = _Levels(*np.empty((4, speeds.shape[1]), speeds.dtype))
    ratio = LEAST_HEIGHT_RATIO * (1 - 1e-6)
    choose_levels_loop(heights[order].astype(speeds.dtype), height, ratio, speeds[order], *levels)

    if (level := _level_at(heights, height)) is not None:
        speed = speeds[level]
        alpha = shear_exponent(levels.partner_speed, speed, levels.partner_height, height)
        origin = np.full(speed.shape, Origin.MEASURED)
    else:
        between = (levels.height - height) * (levels.partner_height - height) < 0
        speed, alpha, typical = method(levels, height, ~between)
        if between.any():
            speed[between], alpha[between] = _interpolate(
                _Levels(*(p[between] for p in levels)), height
            )
        beyond = np.where(typical, Origin.TYPICAL_ALPHA, Origin.EXTRAPOLATED)
        origin = np.where(between, Origin.INTERPOLATED, beyond)

    missing = np.isnan(speed)
    row = {
        "wind_speed": speed,
        "shear_exponent": np.where(missing, np.nan, alpha),
        "wind_speed_origin": np.where(missing, Origin.MISSING, origin).astype(np.int16),
        "base_height": np.where(missing, np.nan, levels.height),
    }
    if "wind_from_direction" in profile:
        row["wind_from_direction"] = first_live(usable(profile, "wind_from_direction"), order)[0]
    return row


def _interpolate(levels: _Levels, height: float) -> tuple[Floats, Floats]:
    speed, alpha = extrapolate_two_levels(
        levels.partner_speed, levels.speed, levels.partner_height, levels.height, height
    )
    # No power law passes through a dead calm, but a straight line in ln z does.
    calm = np.isnan(speed)
    near, near_height, far, far_height = (part[calm] for part in levels)
    speed[calm] = near + (far - near) * np.log(height / near_height) / np.log(
        far_height / near_height
    )
    return speed, alpha


def _reference_speeds(
    reference: Any, given: xr.Dataset, asked: list[float], result: xr.Dataset
) -> Floats:
    """The reference on the result's axes. Without labels it follows the caller's own order."""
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
    speeds = usable(measured.reindex(time=result["time"]), "wind_speed")
    return speeds.astype(result["wind_speed"].dtype)
