"""From sensors as logged to one value a level."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.blend import blend_booms
from windkern._arrays.circular import circular_difference
from windkern._arrays.containers import as_numbers
from windkern._model.attributes import Flag, record_step
from windkern._model.clock import time_step
from windkern._model.errors import (
    ArgumentError,
    InsufficientDataError,
    listed,
    require_number,
    warn,
)
from windkern._model.layouts import READINGS, as_mast, good_readings
from windkern._steps.sensors import (
    Level,
    Mask,
    Vanes,
    first_live,
    levels_of,
    nearest_first,
    require_heights,
    usable,
    without_stopped_cups,
)
from windkern.kernels._compile import Floats, Integers

#: In degrees.
WAKE_HALF_WIDTH = 30.0
_COMBINATIONS = ("blend", "mean", "upwind", "exclude")
#: For each cup, the middle and the half width of the sectors in which it is waked.
_Sectors = list[list[tuple[float, float]]]
_LONG_FAULT_DAYS = 3
# A reading counts for the first of these that it has.
_FAULTS = {
    Flag.STUCK: "stuck or dead",
    Flag.ICED: "iced",
    Flag.CUPS_DISAGREE: "at odds with its partner (check the units of both)",
}
_ENOUGH_TO_COMPARE, _LEAST_AGREEMENT = 144, 0.85


class _Blended(NamedTuple):
    """One level. The fields are named as the profile's variables."""

    wind_speed: Floats
    wind_speed_std: Floats | None
    stand_in_count: int
    waked_count: int
    unweighted_count: int


def to_profile(
    mast: xr.Dataset,
    *,
    combine: str = "blend",
    wake_half_width: float = WAKE_HALF_WIDTH,
    excluded_sectors: Mapping[str, Sequence[tuple[float, float]]] | None = None,
) -> xr.Dataset:
    """Blend the anemometers of each height into one speed in m/s, by `blend_booms`.

    Flagged readings are left out, and a level is NaN where it has no good one. The blend takes
    its direction from the nearest live vane; without a direction or booms it is the plain mean.
    An uncorrected cup within ``wake_half_width`` degrees of its wake's centre gets no weight
    while another is free; 0 gives the blend of Lubitz (2006) as published.

    Each level also gets the direction, temperature, pressure and humidity of the nearest such
    sensor, whose height is a coordinate. ``stand_in_count``, ``waked_count`` and
    ``unweighted_count`` say by level how often the full blend was not possible.

    Parameters
    ----------
    mast
        Best with flags, and corrected for tower shadow.
    combine
        ``"blend"``, or for comparison one of today's practices: ``"mean"`` of all cups; the cup
        most nearly ``"upwind"``; or ``"exclude"``, the mean of the cups outside their wakes and
        NaN if there is none.
    wake_half_width
        In degrees.
    excluded_sectors
        By anemometer, further sectors to treat as its wake, as (from, to) in degrees clockwise:
        behind a lightning rod, say.

    Examples
    --------
    >>> from windkern import simulate_mast
    >>> to_profile(simulate_mast(days=2))["height"].values
    array([40., 60., 80.])
    """
    if not 0 <= require_number("wake_half_width", wake_half_width, "degrees") <= 180:
        raise ArgumentError(f"wake_half_width is {wake_half_width:g}. Give 0 to 180 degrees.")
    if combine not in _COMBINATIONS:
        raise ArgumentError(f"combine is {combine!r:.60}. Choose from: {listed(_COMBINATIONS)}.")
    mast = as_mast(mast)
    require_heights(mast)
    sectors = _blocked_sectors(mast, combine, wake_half_width, excluded_sectors or {})
    vanes, levels = Vanes(mast), levels_of(mast)
    speed = without_stopped_cups(usable(mast, "wind_speed"))
    _report_failures(mast, speed, vanes)
    blends = [_blend(mast, level, speed, vanes, sectors, combine) for level in levels]

    heights = [level.height for level in levels]
    profile = xr.Dataset(coords={"height": heights, "time": mast["time"]}, attrs=dict(mast.attrs))
    for name, rows in zip(_Blended._fields, zip(*blends, strict=True), strict=True):
        if rows[0] is not None:
            profile[name] = ("height", "time")[: np.ndim(rows[0]) + 1], np.array(rows)
    _add_nearest(profile, mast, "wind_from_direction", vanes.direction, vanes.spread)
    for name in ("air_temperature", "air_pressure", "relative_humidity"):
        if name in mast:
            _add_nearest(profile, mast, name, good_readings(mast, name), None)
    return record_step(
        profile, "to_profile", combine=combine, wake_half_width=float(wake_half_width)
    )


def _blocked_sectors(
    mast: xr.Dataset,
    combine: str,
    wake_half_width: float,
    excluded: Mapping[str, Sequence[tuple[float, float]]],
) -> _Sectors:
    names = mast["anemometer"].values.tolist()
    if unknown := excluded.keys() - set(names):
        raise ArgumentError(
            f"excluded_sectors names {listed(unknown)}. The mast has {listed(names)}."
        )
    corrected = mast.coords.get("shadow_corrected", xr.zeros_like(mast["boom_direction"])).values
    sectors: _Sectors = []
    for name, boom, is_corrected in zip(
        names, mast["boom_direction"].values, corrected, strict=True
    ):
        has_wake = wake_half_width and (combine == "exclude" or not is_corrected)
        sectors.append([(float(boom) + 180, wake_half_width)] if has_wake else [])
        edges = as_numbers(f"excluded_sectors of {name}", excluded.get(name, []))
        if edges.size % 2:
            raise ArgumentError(f"excluded_sectors of {name}: give pairs of (from, to) in degrees.")
        for start, end in edges.reshape(-1, 2).tolist():
            sectors[-1].append((start + (end - start) % 360 / 2, (end - start) % 360 / 2))
    return sectors


def _report_failures(mast: xr.Dataset, speed: Floats, vanes: Vanes) -> None:
    if np.isnan(speed).all():
        raise InsufficientDataError(
            f"No anemometer has a good reading ({listed(mast['anemometer'].values)}): all are "
            "missing or flagged. Check the file and its units with `windkern info`."
        )
    dead = []
    for name, values in (("wind_speed", speed), ("wind_from_direction", vanes.direction)):
        for row, readings in enumerate(values):
            sensor = mast[READINGS[name].sensor].values[row]
            flags = mast[f"{name}_flag"].values[row] if f"{name}_flag" in mast else np.zeros(1, int)
            if np.isnan(readings).all():
                dead.append(sensor)
            else:
                _report_long_faults(sensor, flags, time_step(mast) or 0)
    if len(dead) == 1:
        warn(f"{dead[0]} is dead: it has no good reading, so the work goes on without it.")
    elif dead:
        warn(
            f"{dead[0]} is dead, and likewise {listed(dead[1:], 40)}: they have no good reading, "
            "so the work goes on without them."
        )


def _report_long_faults(sensor: str, flags: Integers, step_seconds: float) -> None:
    flags, faults = flags[flags != 0], []
    for flag, fault in _FAULTS.items():
        has_fault = flags & flag.value != 0
        if (days := np.count_nonzero(has_fault) * step_seconds / 86400) >= _LONG_FAULT_DAYS:
            faults.append(f"{fault} for {days:,.0f} days")
        flags = flags[~has_fault]
    if faults:
        warn(f"{sensor} is {' and '.join(faults)}; those readings are left out.")


def _blend(
    mast: xr.Dataset,
    level: Level,
    all_speeds: Floats,
    vanes: Vanes,
    sectors: _Sectors,
    combine: str,
) -> _Blended:
    speed, booms = all_speeds[level.cups], mast["boom_direction"].values[level.cups] % 360
    direction = vanes.direction_at(level.height).astype(speed.dtype, copy=False)
    live = ~np.isnan(speed)
    _compare_cups(mast["anemometer"].values[level.cups], speed, live)

    waked = np.zeros_like(live)
    for row, cup in enumerate(level.cups):
        for middle, half_width in sectors[cup]:
            waked[row] |= np.abs(circular_difference(direction, middle)) <= half_width
    free = live & ~waked
    any_live, any_free = live.any(axis=0), free.any(axis=0)
    used = {"mean": live, "exclude": free}.get(combine, free | (live & ~any_free))
    if combine == "upwind":
        angle = np.where(used, np.abs(circular_difference(direction, booms[:, None])), np.nan)
        nearest = np.fmin.reduce(angle)
        used &= (angle == nearest) | np.isnan(nearest)
    weighted = used[np.isfinite(booms)].any(axis=0) & ~np.isnan(direction)
    booms = booms if combine == "blend" else np.full_like(booms, np.nan)

    std = None
    if "wind_speed_std" in mast:
        std = combine_cups(
            good_readings(mast, "wind_speed_std")[level.cups], used, booms, direction
        )
    return _Blended(
        wind_speed=combine_cups(speed, used, booms, direction),
        wind_speed_std=std,
        stand_in_count=int(np.count_nonzero(any_live & ~live.all(axis=0))),
        waked_count=int(np.count_nonzero(any_live & ~any_free)),
        unweighted_count=int(np.count_nonzero((used.sum(axis=0) > 1) & ~weighted)),
    )


def _compare_cups(names: np.ndarray, speed: Floats, live: Mask) -> None:
    """No wake parts two means this far, but a wrong unit or a mistaken column does."""
    common = live.all(axis=0)
    if len(speed) > 1 and np.count_nonzero(common) >= _ENOUGH_TO_COMPARE:
        means = speed.mean(axis=1, where=common, dtype=np.float64)
        if means.min() < _LEAST_AGREEMENT * means.max():
            warn(
                f"{names[means.argmin()]} averages {means.min():.1f} m/s and "
                f"{names[means.argmax()]}, at the same height, {means.max():.1f} m/s, yet both are "
                "blended. Check their units, and that both are mean speeds of one mast."
            )


def combine_cups(values: Floats, used: Mask, booms: Floats, direction: Floats) -> Floats:
    """The blend of the cups on known booms, and failing that the mean of all that are used."""
    values = np.where(used, values, np.nan)
    distinct = np.unique(booms[np.isfinite(booms)])
    if len(values) == 1 or distinct.size == 0:
        return _mean(values)
    by_boom = [_mean(values[booms == boom]) for boom in distinct]
    blended: Floats = blend_booms(by_boom, direction.astype(values.dtype, copy=False), distinct)
    missing = np.flatnonzero(np.isnan(blended))
    blended[missing] = _mean(values[:, missing])
    return blended


def _mean(rows: Floats) -> Floats:
    if len(rows) == 1:
        return np.asarray(rows[0])
    count = np.count_nonzero(~np.isnan(rows), axis=0).astype(rows.dtype)
    return np.asarray(np.nansum(rows, axis=0) / np.where(count > 0, count, np.nan))


def _add_nearest(
    profile: xr.Dataset, mast: xr.Dataset, name: str, values: Floats, std: Floats | None
) -> None:
    """Give each level the nearest sensor's readings, unfilled, so that veer stays as measured."""
    live = np.flatnonzero(~np.isnan(values).all(axis=1))
    if live.size == 0:
        return
    coordinate = f"{READINGS[name].sensor}_height"
    heights = mast[coordinate].values[live]
    chosen, rows = [], []
    for height in profile["height"].values:
        chosen.append(heights[nearest_first(heights, height)[0]])
        alike = live[np.isclose(heights, chosen[-1], equal_nan=True)]
        rows.append(first_live(values, alike, *([] if std is None else [std])))
    for variable, stack in zip((name, f"{name}_std"), zip(*rows, strict=True), strict=False):
        profile[variable] = ("height", "time"), np.array(stack)
    profile.coords[coordinate] = "height", chosen
