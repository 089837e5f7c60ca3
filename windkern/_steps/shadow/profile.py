"""From sensors as logged to one value a level."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.blend import blend_booms, blend_pair
from windkern._arrays.circular import circular_difference
from windkern._arrays.containers import as_numbers
from windkern._arrays.threads import side_by_side
from windkern._model.attributes import record_step
from windkern._model.errors import (
    ArgumentError,
    listed,
    require_number,
)
from windkern._model.layouts import MEANS, READINGS, as_mast, blanked, good_readings
from windkern._steps.core.chunks import Chunks, Variables
from windkern._steps.core.sensors import (
    Activity,
    Mask,
    Positions,
    Vanes,
    first_live,
    levels_of,
    nearest_first,
    require_heights,
    rows_of,
    usable,
    without_stopped_cups,
)
from windkern._steps.core.trees import for_each_mast
from windkern._steps.quality.health import Health
from windkern._types import Floats

#: In degrees.
WAKE_HALF_WIDTH = 30.0
_COMBINATIONS = ("blend", "mean", "upwind", "exclude")
#: For each cup, the middle and the half width of the sectors in which it is waked.
_Sectors = list[list[tuple[float, float]]]


class _Piece(NamedTuple):
    mast: xr.Dataset
    vanes: Vanes
    #: The good readings of each kind of sensor, by variable.
    good: dict[str, Floats]


class _Nearest(NamedTuple):
    """The live sensors of one kind at the height nearest a level."""

    height: float
    rows: Positions


class _Counts(NamedTuple):
    """Of one level. The fields are named as the profile's variables."""

    stand_in_count: int
    waked_count: int
    unweighted_count: int


@for_each_mast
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

    A chunked mast takes one streaming pass to find its dead sensors, and the result is lazy.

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
    chunks = Chunks(mast, _with_good_readings)
    health = chunks.total(lambda piece, own: Health.of(piece.mast, piece.good))
    health.report(mast)

    heights = [level.height for level in levels_of(mast)]
    nearest = {
        name: _nearest_sensors(mast[f"{READINGS[name].sensor}_height"].values, live, heights)
        for name, live in health.others.items()
        if live.any()
    }
    variables = chunks.map(functools.partial(_levels, sectors, combine, health.cups, nearest))
    profile = xr.Dataset(variables, {"height": heights, "time": mast["time"]}, dict(mast.attrs))
    for name, by_level in nearest.items():
        coordinate = f"{READINGS[name].sensor}_height"
        profile.coords[coordinate] = "height", [sensors.height for sensors in by_level]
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


def _with_good_readings(mast: xr.Dataset) -> _Piece:
    vanes = Vanes.of(mast)
    good = {"wind_speed": usable(mast, "wind_speed")}
    for name in (name for name in MEANS if name in mast and name not in good):
        good[name] = vanes.direction if name == "wind_from_direction" else good_readings(mast, name)
    return _Piece(mast, vanes, good)


def _levels(
    sectors: _Sectors,
    combine: str,
    activity: Activity,
    nearest: dict[str, list[_Nearest]],
    piece: _Piece,
    own: slice,
) -> Variables:
    mast, vanes, good = piece
    by_cup = {"wind_speed": without_stopped_cups(good["wind_speed"], activity)}
    if "wind_speed_std" in mast:
        by_cup["wind_speed_std"] = mast["wind_speed_std"].values
    by_sensor = {name: {name: good[name]} for name in nearest}
    if "wind_from_direction" in nearest and vanes.spread is not None:
        by_sensor["wind_from_direction"]["wind_from_direction_std"] = vanes.spread
    levels, booms = levels_of(mast), mast["boom_direction"].values % 360
    series = {
        name: np.empty((len(levels), values.shape[1]), values.dtype)
        for group in (by_cup, *by_sensor.values())
        for name, values in group.items()
    }

    def fill(row: int) -> _Counts:
        for kind, group in by_sensor.items():
            mean, *spread = group.values()
            first_live(mean, nearest[kind][row].rows, *spread, out=[series[n][row] for n in group])
        height, cups = levels[row]
        speed = rows_of(by_cup["wind_speed"], cups)
        direction = vanes.direction_at(height).astype(speed.dtype, copy=False)
        blocked = [sectors[cup] for cup in cups]
        used, counts = _choose_cups(speed, booms[cups], direction, blocked, combine)
        weighing = booms[cups] if combine == "blend" else np.full(cups.size, np.nan)
        for name, values in by_cup.items():
            combine_cups(rows_of(values, cups), used, weighing, direction, series[name][row])
        return counts

    counts = np.array(side_by_side(fill, range(len(levels)), mast.sizes["time"]))
    return {
        **{name: (("height", "time"), values) for name, values in series.items()},
        **{name: (("height",), counts[:, n]) for n, name in enumerate(_Counts._fields)},
    }


def _choose_cups(
    speed: Floats, booms: Floats, direction: Floats, sectors: _Sectors, combine: str
) -> tuple[Mask, _Counts]:
    """``[cup, record]``: which of a level's readings are used."""
    live = speed == speed
    free = live.copy() if any(sectors) else live
    for row, blocked in zip(free, sectors, strict=True):
        for middle, half_width in blocked:
            row &= ~(np.abs(circular_difference(direction, middle)) <= half_width)
    any_live, any_free = live.any(axis=0), free.any(axis=0)
    if combine == "mean" or free is live:
        used = live
    else:
        used = free if combine == "exclude" else free | (live & ~any_free)
    if combine == "upwind":
        angle = np.where(used, np.abs(circular_difference(direction, booms[:, None])), np.nan)
        nearest = np.fmin.reduce(angle)
        used = used & ((angle == nearest) | np.isnan(nearest))
    unweighted = np.flatnonzero(~used[np.isfinite(booms)].any(axis=0) | np.isnan(direction))
    return used, _Counts(
        stand_in_count=int(np.count_nonzero(any_live & ~live.all(axis=0))),
        waked_count=int(np.count_nonzero(any_live & ~any_free)),
        unweighted_count=int(np.count_nonzero(used.take(unweighted, axis=1).sum(axis=0) > 1)),
    )


def combine_cups(
    values: Floats, used: Mask, booms: Floats, direction: Floats, out: Floats | None = None
) -> Floats:
    """The blend of the cups on known booms, and failing that the mean of all that are used."""
    values = blanked(values, (values == values) > used)
    out = np.empty(values.shape[1], values.dtype) if out is None else out
    distinct = np.unique(booms[np.isfinite(booms)])
    if len(values) == 1 or distinct.size == 0:
        out[:] = _mean(values)
        return out
    by_boom = [_mean(rows_of(values, np.flatnonzero(booms == boom))) for boom in distinct]
    direction = direction.astype(values.dtype, copy=False)
    if distinct.size == 2:
        blend_pair(by_boom[0], by_boom[1], direction, *distinct.tolist(), out=out)
    else:
        out[:] = blend_booms(by_boom, direction, distinct)
    missing = np.flatnonzero(np.isnan(out))
    out[missing] = _mean(values.take(missing, axis=1))
    return out


def _mean(rows: Floats) -> Floats:
    if len(rows) == 1:
        return np.asarray(rows[0])
    count = np.count_nonzero(~np.isnan(rows), axis=0).astype(rows.dtype)
    return np.asarray(np.nansum(rows, axis=0) / np.where(count > 0, count, np.nan))


def _nearest_sensors(heights: Floats, live: Mask, levels: list[float]) -> list[_Nearest]:
    """Sensors of other heights do not fill their gaps, so that veer stays as measured."""
    rows, heights = np.flatnonzero(live), heights[live]
    chosen = [heights[nearest_first(heights, level)[0]] for level in levels]
    return [_Nearest(z, rows[np.isclose(heights, z, equal_nan=True)]) for z in chosen]
