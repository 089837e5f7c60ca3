"""Whole studies as a skilled user would write them in NumPy and SciPy, in float32 where it pays."""

import baselines
import numpy as np
from scipy import ndimage

SPREADS = 48


def power(curve, speed):
    return np.interp(speed, curve.speed, curve.power, left=0, right=0)


def sweep(speed, height, to_height, curve, alphas):
    """Capacity factor and idle records, a pass for each value."""
    speed, found = speed[~np.isnan(speed)], []
    for alpha in alphas:
        output = power(curve, speed * (to_height / height) ** alpha)
        found.append((output.mean() / curve.rated_power, output.size - np.count_nonzero(output)))
    return np.array(found).T


def shadow_table(pattern):
    """Method A by FFT for a pattern on an even grid, in the rows that `baselines` expects."""
    rows = np.linspace(0, 1, SPREADS)[:-1]
    spread = np.radians(np.append(8 * rows / (1 - rows), 1e4))
    spectrum = np.fft.rfft(pattern)
    table = np.fft.irfft(spectrum * np.exp(-0.5 * np.outer(spread, np.arange(spectrum.size)) ** 2))
    return np.hstack([table, table[:, :1]]).astype(np.float32)


def look_up(table, angle, spread):
    """Bilinear, and NaN without a direction. This beats SciPy's general routines."""
    row, column = baselines.table_coordinates(table, np.nan_to_num(angle), spread)
    upper, left = row.astype(np.intp), np.minimum(column.astype(np.intp), table.shape[1] - 2)
    place, flat = upper * table.shape[1] + left, table.ravel()
    across, down = column - left.astype(np.float32), row - upper.astype(np.float32)
    first = baselines.lerp(flat, place, across)
    return first + down * (baselines.lerp(flat, place + table.shape[1], across) - first) + 0 * angle


def pattern(ratio, drag, growth=0.173, strength=1 / (2 * np.pi), points=1440):
    """The shadow factor against the angle from the boom, for a tower of d/r = ``ratio``."""
    angle = np.arange(points) * 2 * np.pi / points
    z = -np.cos(angle) + 1j * np.sin(angle)
    potential = np.abs(1 + strength * drag * ratio * (0.53 / z - 0.27 / (z - ratio)))
    width = growth * np.sqrt(drag * ratio * np.maximum(z.real, 1e-9))
    wake = (
        drag
        * ratio
        / 2
        / width
        / np.sqrt(2 * np.pi)
        * np.exp(-np.minimum(z.imag**2 / 2 / width**2, 60))
    )
    return potential - wake * (z.real > 0)


def to_hub(low, high, heights, hub):
    """α for each record, and the median in light wind."""
    with np.errstate(divide="ignore", invalid="ignore"):
        alpha = np.log(high / low) * np.float32(1 / np.log(heights[1] / heights[0]))
    light = np.minimum(low, high) <= 3
    alpha[light] = np.median(alpha[~light & ~np.isnan(alpha)])
    return high * np.exp(alpha * np.float32(np.log(hub / heights[1])))


def annual_energy(output, month):
    valid = ~np.isnan(output)
    means = np.bincount(month, np.where(valid, output, 0), 12) / np.bincount(month, valid, 12)
    return means @ [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31] * 24 / 1000


def monte_carlo(mast, hub, curve, draws):
    """A pass for each draw, on a mast of two levels with two cups each and a stated tower."""
    speed, direction, spread = (
        mast[name].values
        for name in ("wind_speed", "wind_from_direction", "wind_from_direction_std")
    )
    month, found = mast["time"].dt.month.values - 1, []
    ratio = float(mast["tower_width"][0] / mast["sensor_distance"][0])
    for draw in draws:
        levels = []
        for level in (0, 1):
            drag, growth, strength = draw["tower"][3 * level : 3 * level + 3] * [0.2, 0.3, 0.3]
            drag = float(mast["tower_drag_coefficient"][0]) * np.exp(drag)
            table = shadow_table(
                pattern(ratio, drag, 0.173 * np.exp(growth), (1 + strength) / 2 / np.pi, 720)
            )
            cups = [2 * level, 2 * level + 1]
            booms = (mast["boom_direction"].values + draw["boom_direction"] - draw["vane_offset"])[
                cups
            ].tolist()
            free = [
                (speed[cup] * float(draw["gain"][cup]) + float(draw["offset"][cup]))
                / look_up(table, direction[level] - boom, spread[level])
                for cup, boom in zip(cups, booms, strict=True)
            ]
            levels.append(baselines.blend_numpy_tuned(*free, direction[level], *booms))
        heights = mast["vane_height"].values + draw["height"]
        found.append(annual_energy(power(curve, to_hub(*levels, heights, hub)), month))
    return np.array(found)


def _stuck(values, least):
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=values.size)
    return np.repeat(lengths >= least, lengths)


def _flagged(speed, direction):
    """Range, stuck, spike, a slow cup, and the vane test: simpler rules than windkern's."""
    bad = (speed < 0) | (speed > 75) | np.array([_stuck(row, 6) for row in speed])
    step = np.diff(speed)
    bad[:, 1:-1] |= (np.minimum(step[:, :-1], -step[:, 1:]) > 5) | (
        np.maximum(step[:, :-1], -step[:, 1:]) < -5
    )
    partner = speed[np.arange(len(speed)) ^ 1]
    bad |= ndimage.minimum_filter1d((speed < 0.35 * partner) & (partner > 4), 6)
    wrong = (direction < 0) | (direction > 360) | np.array([_stuck(row, 6) for row in direction])
    for first in range(len(direction)):
        turn = np.abs(direction[:first] - direction[first])
        wrong |= ((turn > 60) & (turn < 300)).any(axis=0) & (speed[0] >= 3.5)
    return np.where(bad, np.nan, speed), np.where(wrong, np.nan, direction)


def whole_job(mast, fit, hub, curve):
    """Flags, a fitted shadow, blend, α, energy and the study's tables, for pairs of cups."""
    speed, direction = _flagged(mast["wind_speed"].values, mast["wind_from_direction"].values)
    spread, deviation = mast["wind_from_direction_std"].values, mast["wind_speed_std"].values
    heights, booms, levels, turbulence = (
        mast["vane_height"].values,
        fit["boom_direction"].values.tolist(),
        [],
        [],
    )
    for level in range(heights.size):
        wind, swing = direction[level].copy(), spread[level].copy()
        for other in np.argsort(np.abs(heights - heights[level]))[1:]:
            gaps = np.flatnonzero(np.isnan(wind))
            wind[gaps], swing[gaps] = direction[other, gaps], spread[other, gaps]
        cups, swing = [2 * level, 2 * level + 1], np.nan_to_num(swing)
        free = [
            speed[cup] / _fitted_factor(fit.isel(anemometer=cup), speed[cup], wind, swing)
            for cup in cups
        ]
        levels.append(baselines.blend_numpy_tuned(*free, wind, *booms[cups[0] : cups[1] + 1]))
        turbulence.append(
            baselines.blend_numpy_tuned(*deviation[cups], wind, *booms[cups[0] : cups[1] + 1])
        )

    time = mast.indexes["time"]
    month = time.month.to_numpy() - 1
    energy = annual_energy(power(curve, to_hub(*levels[-2:], heights[-2:], hub)), month)
    return energy, _study(
        levels,
        heights,
        curve,
        [month, time.hour.to_numpy(), levels[0], (direction[0] / 22.5 + 0.5) % 16],
    )


def _fitted_factor(cup, speed, direction, spread):
    names = "width_over_distance", "drag_coefficient", "wake_growth", "potential_strength"
    plain = 1 + float(cup["shadow_scale"]) * (pattern(*(float(cup[name]) for name in names)) - 1)
    boom, angles = float(cup["boom_direction"]), np.arange(plain.size) * 360 / plain.size
    residual = np.interp(angles + boom, cup["direction"], cup["residual"], period=360)
    table = shadow_table(float(cup["gain"]) * (plain + residual))
    factor = look_up(table, direction - boom, spread * float(cup["spread_scale"]))
    return np.nan_to_num(
        factor * np.interp(speed, cup["speed"], cup["speed_response"]).astype(np.float32), nan=1
    )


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
        for n, values in enumerate(series):
            valid = ~np.isnan(values)
            values = np.where(valid, values, 0)
            tables[f"series {n}"] = [
                np.bincount(i, values) / np.bincount(i, valid) for i in indices
            ]
    return tables
