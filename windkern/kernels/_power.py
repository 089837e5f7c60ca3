"""Look-up in a power curve."""

import numpy as np

from windkern._types import Floats
from windkern.kernels._compile import BLOCK, Loop, scalar
from windkern.kernels._primitives import like, multiply_add, nan_unless


@scalar
def _segment(speeds: Floats, powers: Floats, point: int) -> tuple[float, float, float]:
    """Start speed, start power and slope of the line from a point to the next."""
    slope = (powers[point + 1] - powers[point]) / (speeds[point + 1] - speeds[point])
    return speeds[point], powers[point], slope


@scalar
def _on_segment(speed: float, segment: tuple[float, float, float]) -> float:
    return multiply_add(speed - segment[0], segment[2], segment[1])


@scalar
def _with_ends(speed: float, power: float, speeds: Floats, powers: Floats) -> float:
    power = powers[-1] if speed == speeds[-1] else power
    running = (speed >= speeds[0]) & (speed <= speeds[-1])
    return nan_unless(speed == speed, power if running else like(power, 0))


@scalar
def turbine_power(speed: float, speeds: Floats, powers: Floats) -> float:
    """Power at a speed in m/s, in the unit of ``powers``; ``speeds`` must ascend.

    Linear between the curve's points, and zero below the first and above the last. NaN for NaN.
    """
    point = int(np.searchsorted(speeds[1:-1], speed, side="right"))
    return _with_ends(speed, _on_segment(speed, _segment(speeds, powers, point)), speeds, powers)


@scalar
def block_power(speeds: Floats, powers: Floats, speed: Floats, out: Floats) -> None:
    """For a block in the cache: a vector pass for each segment beats a search for each record."""
    out[:] = 0
    for point in range(speeds.size - 1):
        if point and powers[point - 1] == powers[point] == powers[point + 1]:
            continue  # the level line goes on
        segment = _segment(speeds, powers, point)
        for i in range(out.size):
            out[i] = _on_segment(speed[i], segment) if speed[i] >= segment[0] else out[i]
    for i in range(out.size):
        out[i] = _with_ends(speed[i], out[i], speeds, powers)


@Loop
def turbine_power_loop(speeds: Floats, powers: Floats, speed: Floats, out: Floats) -> None:
    for start in range(0, out.size, BLOCK):
        block_power(speeds, powers, speed[start : start + BLOCK], out[start : start + BLOCK])
