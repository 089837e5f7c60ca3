"""Flags to tables as a skilled user would write them in NumPy, for a mast with pairs of cups.

It works in float32. Its flags are of the same kinds as windkern's with simpler rules, and it keeps
no counts: both favour it.
"""

import baselines
import numpy as np
from job_baselines import annual_energy, look_up, pattern, power, shadow_table

HOUR = 6  # records


def flags_to_tables(mast, fit, hub, curve):
    """Flags, a fitted shadow, blend, α, energy and the study's tables."""
    names = "wind_speed", "wind_speed_std", "wind_from_direction", "wind_from_direction_std"
    speed, deviation, direction, spread = (np.asarray(mast[n].values, np.float32) for n in names)
    cold = mast["air_temperature"].values[0] <= 275.15 if "air_temperature" in mast else False
    heights = np.unique(mast["anemometer_height"].values)
    pairs = [np.flatnonzero(mast["anemometer_height"].values == z) for z in heights]
    speed = _good_speeds(speed, deviation, cold, pairs)
    direction = _good_directions(direction, spread, cold, np.fmax(*speed[pairs[0]]))

    levels, turbulence, winds = [], [], []
    for height, cups in zip(heights, pairs, strict=True):
        wind, swing = _wind_at(height, mast["vane_height"].values, direction, spread, fit)
        models, booms = fit.isel(anemometer=cups), fit["boom_direction"].values[cups].tolist()
        free = [
            speed[cup] / _fitted_factor(models.isel(anemometer=n), speed[cup], wind, swing)
            for n, cup in enumerate(cups)
        ]
        winds.append(wind)
        blend_at = np.where(np.isnan(wind), np.float32(sum(booms) / 2), wind)  # gives the mean
        levels.append(baselines.blend_numpy(*free, blend_at, *booms))
        turbulence.append(baselines.blend_numpy(*deviation[cups], blend_at, *booms))

    time = mast.indexes["time"]
    month, hour = time.month.to_numpy() - 1, time.hour.to_numpy()
    energy = annual_energy(power(curve, _to_hub(levels, heights, hub)), month)
    return energy, _study(
        levels, heights, curve, [month, hour, levels[0], np.abs(winds[0] / 22.5 + 0.5)]
    )


def _lasting(marked, least):
    """The spells of so many records or more."""
    starts = np.flatnonzero(marked[1:] != marked[:-1]) + 1
    lengths = np.diff(starts, prepend=0, append=marked.size)
    return np.repeat(lengths >= least, lengths) & marked


def _stuck(values):
    stuck = _lasting(np.append(values[1:] == values[:-1], False), HOUR - 1)
    stuck[1:] |= stuck[:-1].copy()
    return stuck


def _with_thaw(iced):
    edges = np.flatnonzero(iced[1:] != iced[:-1])
    iced[np.clip(edges[:, None] + np.arange(-HOUR // 2, HOUR + 1), 0, iced.size - 1)] = True
    return iced


def _good_speeds(speed, deviation, cold, pairs):
    """Range, spikes, stuck, iced and slow cups."""
    good, step = speed.copy(), np.diff(speed)
    wind = np.fmax.reduce(speed)
    for cup, row in enumerate(speed):
        bad = (row < 0) | (row > 75) | (_stuck(row) & (wind > 1))
        up, down = step[cup, :-1], step[cup, 1:]
        leaps = 1 + np.flatnonzero((np.minimum(up, -down) > 5) | (np.maximum(up, -down) < -5))
        bad[leaps] |= np.abs(row[leaps] - np.median(speed[:, leaps], axis=0)) > 5
        frozen = ((deviation[cup] <= 0.05) & (wind >= 1)) | ((row < 0.35 * wind) & (wind >= 2))
        good[cup, bad | _with_thaw(_lasting(frozen & cold, HOUR // 2))] = np.nan
    for cups in pairs:
        for cup, partner in (cups, cups[::-1]):  # a wake takes less than a third
            slow = (good[cup] < 0.65 * good[partner]) & (good[partner] > 4)
            good[cup, _lasting(slow, HOUR)] = np.nan
    return good


def _good_directions(direction, spread, cold, lowest_speed):
    """Range, stuck and iced vanes, and the test of one against another."""
    good = direction.copy()
    for vane, row in enumerate(direction):
        iced = _lasting((spread[vane] < 0.5) & cold & (lowest_speed >= 2), HOUR // 2)
        good[vane, (row < 0) | (row > 360) | _stuck(row) | _with_thaw(iced)] = np.nan
    wrong = np.zeros(good.shape[1], bool)
    for first in range(1, len(good)):
        turn = np.abs(good[:first] - good[first])
        wrong |= ((turn > 60) & (turn < 300)).any(axis=0)
    good[:, wrong & (lowest_speed >= 3.5)] = np.nan
    return good


def _wind_at(height, vane_heights, direction, spread, fit):
    """The nearest live vane, less its offset from the level's own."""
    own, *others = np.argsort(np.abs(vane_heights - height))
    wind, swing, offset = direction[own].copy(), spread[own].copy(), fit["vane_offset"].values
    for other in others:
        gaps = np.flatnonzero(np.isnan(wind))
        reading = direction[other].take(gaps)
        sector = (np.nan_to_num(reading) / 2).astype(np.intp)
        wind[gaps] = reading + (offset[own] - offset[other]).take(sector, mode="wrap")
        swing[gaps] = spread[other].take(gaps)
    return wind, np.nan_to_num(swing, copy=False)


def _fitted_factor(cup, speed, direction, spread):
    names = "width_over_distance", "drag_coefficient", "wake_growth", "potential_strength"
    plain = 1 + float(cup["shadow_scale"]) * (pattern(*(float(cup[name]) for name in names)) - 1)
    boom, angles = float(cup["boom_direction"]), np.arange(plain.size) * 360 / plain.size
    residual = np.interp(angles + boom, cup["direction"], cup["residual"], period=360)
    table = shadow_table(float(cup["gain"]) * (plain + residual))
    factor = look_up(table, direction - boom, spread * float(cup["spread_scale"]))
    factor *= np.interp(speed, cup["speed"], cup["speed_response"])
    return np.nan_to_num(factor, copy=False, nan=1)


def _to_hub(levels, heights, hub):
    """α of the two highest live levels for each record, and its median in light wind."""
    high, low = levels[-1].copy(), levels[-2].copy()
    top, below = (np.full(high.size, z, np.float32) for z in heights[:-3:-1])
    for level, height in zip(levels[-3::-1], heights[-3::-1], strict=True):
        gaps = np.flatnonzero(np.isnan(high))
        high[gaps], top[gaps], low[gaps] = low[gaps], below[gaps], np.nan
        gaps = np.flatnonzero(np.isnan(low))
        low[gaps], below[gaps] = level[gaps], height
    with np.errstate(divide="ignore", invalid="ignore"):
        alpha = np.log(high / low) / np.log(top / below)
    light = np.minimum(low, high) <= 3
    alpha[light] = np.median(alpha[~light & ~np.isnan(alpha)])
    return high * np.exp(alpha * np.log(np.float32(hub) / top))


def _study(levels, heights, curve, groupings):
    with np.errstate(divide="ignore", invalid="ignore"):
        alpha = np.log(levels[1] / levels[0]) * np.float32(1 / np.log(heights[1] / heights[0]))
        alpha[np.minimum(levels[0], levels[1]) <= 4] = np.nan
        series, tables = [alpha], {}
        for level in range(2, heights.size):
            predicted = levels[1] * np.exp(alpha * np.float32(np.log(heights[level] / heights[1])))
            series += [error := predicted - levels[level], np.abs(error)]
            scored = ~np.isnan(error)
            tables[level] = [power(curve, u[scored]).sum() for u in (predicted, levels[level])]
        indices = [np.nan_to_num(index, nan=99).astype(np.intp) for index in groupings]
        indices[-1][indices[-1] == 16] = 0
        for n, values in enumerate(series):
            valid = ~np.isnan(values)
            values = np.where(valid, values, 0)
            tables[f"series {n}"] = [
                np.bincount(i, values) / np.bincount(i, valid) for i in indices
            ]
    return tables
