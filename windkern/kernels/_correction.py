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
    """The vanes that serve a level, best first. Curves run from 0 to 360° of a vane's reading."""

    #: Each one's row among the readings, and how far above the level it is in m.
    rows: Integers
    rise: Floats
    #: What the level's own vane would read more; NaN for a vane that is taken as it is.
    shift: Floats
    #: How many times too large its spread is.
    inflation: Floats


@scalar
def _level_direction(
    vanes: VaneOrder, direction: Floats, start: int, room: Floats, out: Floats
) -> None:
    """The first live vane. Veer is a stand-in's error, so one from the other side joins it."""
    reading, rise, second, second_rise = room[0], room[1], room[2], room[3]
    for i in range(out.size):
        out[i] = rise[i] = second[i] = second_rise[i] = np.nan
    missing, above, below = out.size, 0, 0
    for n in range(vanes.rows.size):
        height, shift, logged = vanes.rise[n], vanes.shift[n], direction[vanes.rows[n], start:]
        if not (missing or (above and height < -_SAME_HEIGHT) or (below and height > _SAME_HEIGHT)):
            continue
        for i in range(out.size):
            reading[i] = logged[i]
        for i in range(out.size if shift[0] == shift[0] else 0):
            reading[i] += on_compass(shift, reading[i])
        missing = above = below = 0
        for i in range(out.size):
            value, first, own, other, other_rise = (
                reading[i],
                out[i],
                rise[i],
                second[i],
                second_rise[i],
            )
            is_across = (min(abs(own), abs(height)) > _SAME_HEIGHT) & (own * height < 0)
            is_first, is_second = (value == value) & (first != first), is_across & (other != other)
            out[i], rise[i] = first, own = (value, height) if is_first else (first, own)
            second[i] = other = value if is_second else other
            second_rise[i] = height if is_second else other_rise
            missing += first != first
            above += (own > _SAME_HEIGHT) & (other != other)
            below += (own < -_SAME_HEIGHT) & (other != other)
    for i in range(out.size):
        step = rise[i] / (rise[i] - second_rise[i]) * circular_difference(second[i], out[i])
        out[i] += step if step == step else like(step, 0)


@scalar
def _level_spread(
    vanes: VaneOrder, direction: Floats, spread: Floats, start: int, inflation: Floats, out: Floats
) -> None:
    """The nearest free vane gives the spread, and failing that a waked one, scaled down."""
    for i in range(out.size):
        out[i] = np.nan
    for n in range(vanes.rows.size if len(spread) else 0):
        curve, row, unsettled = vanes.inflation[n], vanes.rows[n], 0
        angles, logged = direction[row, start:], spread[row, start:]
        for i in range(out.size):
            inflation[i] = angles[i]
        for i in range(out.size):
            inflation[i] = on_compass(curve, inflation[i])
        for i in range(out.size):
            scaled, so_far = like(out[i], logged[i]) / inflation[i], out[i]
            is_free = (inflation[i] <= _FREE_INFLATION) & (scaled == scaled)
            waked = -scaled - like(scaled, 1e-30)  # negative until a free vane is found
            best = scaled if is_free else so_far if so_far == so_far else waked
            out[i] = best = so_far if so_far >= 0 else best
            unsettled += not best >= 0
        if unsettled == 0:
            break
    for i in range(out.size):
        out[i] = abs(out[i])


@Loop
def level_wind_loop(
    vanes: VaneOrder, direction: Floats, spread: Floats, out_direction: Floats, out_spread: Floats
) -> None:
    """The direction as the level's own vane would read it, and the spread of the free wind."""
    room = np.empty((4, BLOCK), out_direction.dtype)
    for start in range(0, out_direction.size, BLOCK):
        _level_direction(vanes, direction, start, room, out_direction[start : start + BLOCK])
        _level_spread(vanes, direction, spread, start, room[0], out_spread[start : start + BLOCK])
