"""Which two levels of a profile serve a height, record by record."""

import numpy as np

from windkern._types import Floats, Integers
from windkern.kernels._compile import Loop
from windkern.kernels._primitives import is_speed, like


@Loop
def choose_levels_loop(
    order: Integers,
    height: Floats,
    to_height: float,
    least_ratio: float,
    speed: Floats,
    out_speed: Floats,
    out_height: Floats,
    out_partner_speed: Floats,
    out_partner_height: Floats,
) -> None:
    """Find the nearest live level and its partner; ``order`` has the nearest level first.

    The partner is the nearest live level on the other side of ``to_height``. Failing that it is
    the nearest whose height differs by a factor of ``least_ratio`` or more. NaN where none is.
    """
    target, ratio = like(height[0], to_height), like(height[0], least_ratio)
    for out in (out_speed, out_height, out_partner_speed, out_partner_height):
        out[:] = np.nan
    for level in order:
        z, readings = height[level], speed[level]
        for i in range(readings.size):
            reading, nearest, partner = readings[i], out_height[i], out_partner_height[i]
            is_nearest = is_speed(reading) & (nearest != nearest)
            across = ((z > target) != (nearest > target)) & (nearest == nearest)
            bracketed = ((partner > target) != (nearest > target)) & (partner == partner)
            apart = (z >= nearest * ratio) | (z * ratio <= nearest)
            is_partner = is_speed(reading) & (
                (across & ~bracketed) | (apart & (partner != partner))
            )
            out_speed[i] = reading if is_nearest else out_speed[i]
            out_height[i] = z if is_nearest else nearest
            out_partner_speed[i] = reading if is_partner else out_partner_speed[i]
            out_partner_height[i] = z if is_partner else partner
