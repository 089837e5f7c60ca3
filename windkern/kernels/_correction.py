"""A cup's shadow factor under a fitted or a stated model, and the wind that it is read at."""

from typing import NamedTuple

import numpy as np

from windkern._types import Floats, Integers
from windkern.kernels._circular import circular_difference, on_compass
from windkern.kernels._compile import BLOCK, Loop, scalar
from windkern.kernels._power import block_power
from windkern.kernels._primitives import clamp, like
from windkern.kernels._shadow import TowerParameters, shadow_factor

#: No factor is smaller; dividing by less would give nonsense.
LEAST_FACTOR = 0.1
# A vane counts as free of the wake while its spread is inflated by no more than this.
_FREE_INFLATION = 1.15
_SAME_HEIGHT = 5.0  # m, within which veer does not matter


@Loop
def pattern_loop(shapes: Floats, residuals: Floats, direction: Floats, out: Floats) -> None:
    """``out[n]`` = gain · (1 + shadow_scale · (shadow_factor − 1) + residual), at each direction.

    A row of ``shapes`` has the fields of a fit's `Shape` and then a turn, which moves the wake and
    the residual clockwise. The rows take the ``residuals``, curves from 0 to 360°, in turn.
    """
    for n in range(len(out)):
        shape, residual, factor = shapes[n], residuals[n % len(residuals)], out[n]
        tower = TowerParameters(shape[1], shape[2], shape[4], shape[3])
        one, least = like(direction[0], 1), like(direction[0], LEAST_FACTOR)
        boom, scale = like(one, shape[0] + shape[8]), like(one, shape[5])
        gain, turn = like(one, shape[7]), like(one, shape[8])
        for i in range(factor.size):
            plain = clamp(shadow_factor(direction[i], tower, boom, one), 0, np.inf)
            factor[i] = max(one + scale * (plain - one), least)
        for i in range(factor.size):
            total = factor[i] + on_compass(residual, direction[i] - turn)
            factor[i] = gain * (least if total < least else total)


@scalar
def block_response(
    speeds: Floats, response: Floats, speed: Floats, held: Floats, out: Floats
) -> None:
    """Linear between the points and level beyond them. A NaN speed takes the first."""
    for i in range(out.size):
        held[i] = clamp(like(speeds[0], speed[i]), speeds[0], speeds[-1])
    block_power(speeds, response, held, out)


@Loop
def response_loop(speeds: Floats, response: Floats, speed: Floats, out: Floats) -> None:
    held = np.empty(BLOCK, out.dtype)
    for start in range(0, out.size, BLOCK):
        block_response(speeds, response, speed[start:], held, out[start : start + BLOCK])


class VaneOrder(NamedTuple):
    """The vanes that serve a level, best first. Curves run from 0 to 360°."""

    #: Each one's row among the readings, and how far above the level it is in m.
    rows: Integers
    rise: Floats
    #: Its readings less those of a common reference; NaN if they are taken as they are.
    offset: Floats
    #: The same for the level's own vane, in whose frame the wakes were fitted.
    own_offset: Floats
    #: How many times too large its spread is.
    inflation: Floats


@scalar
def _stand_in(vanes: VaneOrder, direction: Floats, i: int, side: float) -> tuple[float, float]:
    """The first live vane's reading as the own vane's, and its rise; on one ``side`` unless 0."""
    for n in range(vanes.rows.size):
        reading = float(direction[vanes.rows[n], i])
        if reading == reading and (side == 0 or side * vanes.rise[n] > _SAME_HEIGHT):
            if vanes.offset[n, 0] == vanes.offset[n, 0]:
                reading -= on_compass(vanes.offset[n], reading)
                # That curve runs along the own vane's reading, which a first step estimates.
                estimate = reading + on_compass(vanes.own_offset, reading)
                reading += on_compass(vanes.own_offset, estimate)
            return reading, vanes.rise[n]
    return np.nan, 0.0


@Loop
def level_wind_loop(
    vanes: VaneOrder, direction: Floats, spread: Floats, out_direction: Floats, out_spread: Floats
) -> None:
    """The direction as the level's own vane would read it, and the spread of the free wind."""
    own = direction[vanes.rows[0]]
    has_own = vanes.offset[0, 0] != vanes.offset[0, 0]
    for i in range(out_direction.size):
        if has_own and own[i] == own[i]:
            out_direction[i] = own[i]
            continue
        reading, rise = _stand_in(vanes, direction, i, 0.0)
        if abs(rise) > _SAME_HEIGHT:
            # Veer is the error of a stand-in, and one from the other side cancels most of it.
            second, second_rise = _stand_in(vanes, direction, i, -1.0 if rise > 0 else 1.0)
            if second == second:
                reading += rise / (rise - second_rise) * circular_difference(second, reading)
        out_direction[i] = reading
    for i in range(out_spread.size):
        out_spread[i] = np.nan
    # The nearest free vane gives the spread, and failing that a waked one, scaled down.
    for n in range(vanes.rows.size if len(spread) else 0):
        curve, angles, logged = vanes.inflation[n], direction[vanes.rows[n]], spread[vanes.rows[n]]
        for i in range(out_spread.size):
            if not out_spread[i] >= 0 and logged[i] + angles[i] == logged[i] + angles[i]:
                inflation = on_compass(curve, angles[i])
                if inflation <= _FREE_INFLATION:
                    out_spread[i] = logged[i] / inflation
                elif out_spread[i] != out_spread[i]:  # negative until a free vane is found
                    out_spread[i] = min(-logged[i] / inflation, -1e-30)
    for i in range(out_spread.size):
        out_spread[i] = abs(out_spread[i])
