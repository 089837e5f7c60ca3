"""Whole studies as a skilled user would write them in NumPy and SciPy, in float32 where it pays."""

import baselines
import numpy as np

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


def sorted_sweep(speed, height, to_height, curve, alphas):
    """The capacity factors by windkern's algorithm: one sort, and a search for each knot."""
    speed = np.sort(speed[~np.isnan(speed)]).astype(float)
    totals, scale = np.append(0, np.cumsum(speed)), (to_height / height) ** alphas
    ends = speed.searchsorted(curve.speed[:, None] / scale)
    slope = np.diff(curve.power) / np.diff(curve.speed)
    at_rest = curve.power[:-1] - slope * curve.speed[:-1]
    output = at_rest @ np.diff(ends, axis=0) + slope @ np.diff(totals[ends], axis=0) * scale
    return output / speed.size / curve.rated_power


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
            levels.append(baselines.blend_numpy(*free, direction[level], *booms))
        heights = mast["vane_height"].values + draw["height"]
        found.append(annual_energy(power(curve, to_hub(*levels, heights, hub)), month))
    return np.array(found)
