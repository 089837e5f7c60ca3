"""Cups and vanes that ice has stopped or slowed."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from windkern._steps.core.sensors import Mask, Vanes, first_live, nearest_first
from windkern._steps.quality.slow import slow_outside_wakes
from windkern._steps.quality.spells import DAY, Spells
from windkern._steps.quality.witnesses import BREEZE, CALM, DEEPEST_WAKE, least_wind
from windkern._types import Floats
from windkern.kernels._quality import steady_loop

#: K. A thermometer that reads beyond these is broken or unplugged.
COLDEST, HOTTEST = 200.0, 335.0
# The most that a frozen sensor varies, within a record or between two.
_STILL_CUP, _STILL_VANE = 0.05, 1.0  # m/s, degrees
_MOVING_RECORDS = 3
# m/s. Above this a free cup or vane does not rest for long, and a day below it is rare.
_LIGHT_AIR = 2.0
_LEAST_HOURS, _LAST_CUP_HOURS = 0.5, 3.0
# Shares of the wind that a cup lacks when it counts as slowed, and until it counts as recovered.
_SLOWED, _RECOVERED = 0.2, 0.1


class Readings(NamedTuple):
    """The sensors of one kind, stuck ones included."""

    mean: Floats
    #: NaN where none is logged.
    spread: Floats
    heights: Floats
    cold: Mask


def cold_at(mast: xr.Dataset, heights: Floats, limit: float | None) -> Mask:
    """Where the nearest working thermometer reads ``limit`` K or less; nowhere without one."""
    cold = np.zeros((heights.size, mast.sizes["time"]), bool)
    if limit is not None and "air_temperature" in mast:
        logged = mast["air_temperature"].values
        possible = np.where((logged > COLDEST) & (logged < HOTTEST), logged, np.nan)
        for row, height in enumerate(heights):
            order = nearest_first(mast["thermometer_height"].values, height)
            cold[row] = first_live(possible, order)[0] <= limit
    return cold


def iced_cups(
    cups: Readings, running: Floats, vanes: Vanes, spells: Spells, thaw_hours: float
) -> Mask:
    """Mark cups that stop or lag in the cold, until they recover. ``running`` has no stuck cup."""
    iced = np.zeros(cups.mean.shape, bool)
    for cup in np.flatnonzero(cups.cold.any(axis=1)).tolist():
        readings, cold = cups.mean[cup], cups.cold[cup]
        wind = least_wind(running, cups.heights, cup)
        direction = vanes.direction_at(cups.heights[cup])
        seeds = slow_outside_wakes(running[cup], wind, direction, spells, _SLOWED) & cold
        outrun = cold & (wind >= _LIGHT_AIR) & (readings < DEEPEST_WAKE * wind)
        frozen = _frozen_cup(readings, cups.spread[cup], cold, wind, spells)
        seeds |= spells.lasting(outrun, _LEAST_HOURS) | frozen
        iced[cup] = spells.extend(seeds, (readings < CALM) | (readings < (1 - _RECOVERED) * wind))
    if not iced.any():
        return iced
    # No cup is left to outrun one that still creeps, or the last that stops.
    any_iced = iced.any(axis=0)
    for cup, creeping in enumerate(cups.cold & (cups.mean < _LIGHT_AIR)):
        iced[cup] |= spells.lasting(creeping, DAY) & any_iced
    is_last = any_iced & ((~iced & ~np.isnan(running)).sum(axis=0) == 1)
    for cup, stopped in enumerate(cups.cold & (cups.mean < CALM) & is_last):
        stopped = spells.lasting(stopped, _LAST_CUP_HOURS)
        iced[cup] = _with_thaw(iced[cup] | stopped, spells, thaw_hours)
    return np.asarray(iced & ~np.isnan(cups.mean))


def _frozen_cup(readings: Floats, spread: Floats, cold: Mask, wind: Floats, spells: Spells) -> Mask:
    """Mark a cold cup without spread, where something shows that this is no calm."""
    has_no_spread = (spread <= _STILL_CUP) | (np.isnan(spread) & (readings < CALM))
    still = _still(readings, cold & has_no_spread, _STILL_CUP, spells)
    still = spells.lasting(still, _LEAST_HOURS)
    if not still.any():
        return still
    # A wind dies away, but ice can stop all cups at once, and lets them go at once.
    is_abrupt = spells.extend(readings >= BREEZE, before=_LEAST_HOURS / 2, after=_LEAST_HOURS / 2)
    is_no_calm = (wind >= CALM) | is_abrupt | spells.lasting(still, DAY)
    return spells.extend(still & is_no_calm, still)


def iced_vanes(
    vanes: Readings, cups: Readings, cups_iced: Mask, spells: Spells, thaw_hours: float
) -> Mask:
    """Mark cold vanes without spread, while the nearest cup shows wind or is iced itself."""
    iced = np.zeros(vanes.mean.shape, bool)
    speed = np.where(cups_iced, np.inf, cups.mean)
    for vane in np.flatnonzero(vanes.cold.any(axis=1)).tolist():
        still = _still(vanes.mean[vane], vanes.spread[vane] < _STILL_VANE / 2, _STILL_VANE, spells)
        wind = first_live(speed, nearest_first(cups.heights, vanes.heights[vane]))[0]
        seeds = spells.lasting(still & vanes.cold[vane] & (wind >= _LIGHT_AIR), _LEAST_HOURS)
        iced[vane] = _with_thaw(spells.extend(seeds, still), spells, thaw_hours)
    return np.asarray(iced & ~np.isnan(vanes.mean))


def _still(values: Floats, has_no_spread: Mask, limit: float, spells: Spells) -> Mask:
    """Mark the records without spread whose mean stays within the limit too."""
    steady = np.empty(values.size, bool)
    steady_loop(limit, values, spells.follows, steady)
    # A logger that does not measure the spread may write zeros, while the mean moves on.
    moving = spells.lasting(has_no_spread & ~steady, spells.hours(_MOVING_RECORDS))
    return np.asarray(has_no_spread & steady & ~spells.extend(moving, has_no_spread))


def _with_thaw(iced: Mask, spells: Spells, hours: float) -> Mask:
    """Ice builds up before it shows, and lingers after."""
    return spells.extend(iced, before=hours / 2, after=hours)
