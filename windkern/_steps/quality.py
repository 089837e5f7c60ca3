"""Flags for readings that cannot be right."""

import math
from typing import Any

import numpy as np
import xarray as xr

from windkern._arrays.bins import binned_sums
from windkern._model.attributes import FLAG_TYPE, Flag, record_step
from windkern._model.clock import time_step
from windkern._model.errors import require_count, require_positive
from windkern._model.layouts import as_mast, good_readings
from windkern._steps.sensors import Mask, first_live, levels_of, nearest_first
from windkern.kernels._compile import Floats
from windkern.kernels._quality import number_runs_loop, vanes_disagree_loop

# m/s. A stopped cup reads its calibration offset, which is below the first. In a wind above the
# second, every sound cup and vane moves.
_CALM, _BREEZE = 1.0, 3.0
# m/s. No wake or gust makes one cup read a calm while its neighbour reads this.
_STOPPED_WIND = 4.0
_LONGEST_CALM_SECONDS = 86400
# A coarse logger repeats values by chance. A run counts as stuck only if it is this unlikely.
_CHANCE, _LONGEST_CHANCE_RUN = 1e-6, 144


def check_quality(
    mast: xr.Dataset,
    *,
    max_speed: float = 75.0,
    stuck_records: int = 6,
    max_vane_difference: float = 60.0,
    vane_min_speed: float = 3.5,
) -> xr.Dataset:
    """Return the mast with ``wind_speed_flag`` and ``wind_from_direction_flag``.

    The readings stay as they are, and so do flags that were set before. A NaN reading gets no
    flag. The bits are those of `Flag`:

    ``OUT_OF_RANGE``
        A speed outside 0 to ``max_speed`` m/s, or a direction outside 0 to 360°.
    ``STUCK``
        A run of ``stuck_records`` or more equal readings, or of more where the logger's
        resolution makes repeats common. A vane at rest, or a cup below 1 m/s, is in a true calm
        and passes, unless the nearest other cup averages 3 m/s or the run lasts over a day.
        Also a cup below 1 m/s, however it flickers, while the nearest other reads 4 m/s.
    ``VANES_DISAGREE``
        All live vanes of a record in which two differ by more than ``max_vane_difference``
        degrees while the lowest level reads ``vane_min_speed`` m/s or more (Lubitz 2006).
        Vanes with another flag are taken out first.

    Examples
    --------
    >>> from windkern import simulate_mast
    >>> mast = simulate_mast(days=2, gap_share=0)
    >>> mast["wind_speed"][0, :10] = 7.0
    >>> int((check_quality(mast)["wind_speed_flag"] == Flag.STUCK).sum())
    10
    """
    settings = {
        "max_speed": require_positive("max_speed", max_speed, "m/s"),
        "stuck_records": require_count("stuck_records", stuck_records, 2, 1_000_000),
        "max_vane_difference": require_positive("max_vane_difference", max_vane_difference, "°"),
        "vane_min_speed": require_positive("vane_min_speed", vane_min_speed, "m/s"),
    }
    mast = as_mast(mast)
    longest_calm = _LONGEST_CALM_SECONDS / (time_step(mast) or 1.0)
    heights = mast["anemometer_height"].values

    _flag_range(mast, "wind_speed", max_speed)
    speed = good_readings(mast, "wind_speed")
    if "shadow_factor" in mast:  # a stuck cup shows only in what it logged
        speed = np.round(speed * mast["shadow_factor"].values, 4)
    stuck = np.zeros(speed.shape, bool)
    for cup, readings in enumerate(speed):
        others = [int(other) for other in nearest_first(heights, heights[cup]) if other != cup]
        stuck[cup] = _stuck(readings, _CALM, speed, others, stuck_records, longest_calm)
        stuck[cup] |= _stopped(speed, heights, cup, others)
    _raise_flag(mast, "wind_speed", Flag.STUCK, stuck)

    if "wind_from_direction" in mast:
        _flag_range(mast, "wind_from_direction", 360)
        speed = good_readings(mast, "wind_speed")
        direction = good_readings(mast, "wind_from_direction")
        stuck = np.zeros(direction.shape, bool)
        for vane, height in enumerate(mast["vane_height"].values):
            cups = nearest_first(heights, height)
            stuck[vane] = _stuck(direction[vane], np.inf, speed, cups, stuck_records, longest_calm)
        _raise_flag(mast, "wind_from_direction", Flag.STUCK, stuck)
        _flag_disagreement(mast, speed, max_vane_difference, vane_min_speed)
    return record_step(mast, "check_quality", **settings)


def _raise_flag(mast: xr.Dataset, name: str, flag: Flag, where: Mask) -> None:
    bits = where * FLAG_TYPE(flag)
    if f"{name}_flag" in mast:
        bits |= mast[f"{name}_flag"].values
    mast[f"{name}_flag"] = mast[name].dims, bits


def _flag_range(mast: xr.Dataset, name: str, highest: float) -> None:
    values = mast[name].values
    _raise_flag(mast, name, Flag.OUT_OF_RANGE, (values < 0) | (values > highest))


def _stuck(
    readings: Floats, calm: float, speed: Floats, witnesses: Any, least: int, longest_calm: float
) -> Mask:
    """Mark long runs of one value. Those below ``calm`` need wind at the witnesses' cups."""
    run = np.empty(readings.size, np.int64)
    runs = number_runs_loop(readings, run)
    if runs == 0:
        return np.zeros(readings.size, bool)
    own = binned_sums(readings, run, runs)
    suspect = own.records >= max(least, _run_beyond_chance(own.records))
    at_rest = suspect & (own.mean < calm) & (own.records <= longest_calm)
    if at_rest.any():
        wind = binned_sums(first_live(speed, witnesses)[0], run, runs).mean
        suspect &= ~at_rest | (wind >= _BREEZE)
    return np.asarray(suspect[run] & (run >= 0))


def _stopped(speed: Floats, heights: Floats, cup: int, others: list[int]) -> Mask:
    """Mark a cup near rest in a wind that would turn it, even if its reading flickers."""
    at_rest = speed[cup] < _CALM
    resting = np.flatnonzero(at_rest)
    if not (resting.size and others):
        return np.zeros(at_rest.size, bool)
    # On a stable night a low cup can be becalmed under a wind aloft.
    shear = np.fmax(heights / heights[cup], 1)[:, None]
    wind = first_live(speed[:, resting] / shear, others)[0]
    spell = np.cumsum(np.diff(resting, prepend=-2) > 1) - 1
    is_windy = binned_sums(wind, spell, int(spell[-1]) + 1).mean >= _STOPPED_WIND
    at_rest[resting] = is_windy[spell] | (wind >= _STOPPED_WIND)
    return np.asarray(at_rest)


def _run_beyond_chance(lengths: Any) -> float:
    # Counting runs, not records, keeps one long fault from passing as a coarse logger.
    repeats = np.count_nonzero(lengths > 1) / (lengths.size + 20)
    if repeats == 0:
        return 0
    # Steady weather makes long runs commoner than independent repeats would, hence the divisor.
    return min((1 + math.log(_CHANCE) / math.log(repeats)) / (1 - repeats), _LONGEST_CHANCE_RUN)


def _flag_disagreement(mast: xr.Dataset, speed: Floats, limit: float, min_speed: float) -> None:
    direction = good_readings(mast, "wind_from_direction")
    disagree = np.empty(mast.sizes["time"], bool)
    vanes_disagree_loop(float(limit), np.ascontiguousarray(direction), disagree)
    # The faster cup of a level is the one outside the wake.
    groups = [level.cups for level in levels_of(mast)] or [np.arange(len(speed))]
    by_level = np.stack([np.fmax.reduce(speed[cups]) for cups in groups])
    disagree &= first_live(by_level, range(len(by_level)))[0] >= min_speed
    _raise_flag(mast, "wind_from_direction", Flag.VANES_DISAGREE, disagree & ~np.isnan(direction))
