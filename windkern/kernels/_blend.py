"""The cos²/sin² blend of anemometers on different booms (Lubitz 2006, appendix)."""

import numpy as np

from windkern._types import Floats
from windkern.kernels._circular import in_turns
from windkern.kernels._compile import BLOCK, Loop, Operand, scalar
from windkern.kernels._elementary import sin_of_small
from windkern.kernels._primitives import at, like, multiply_add, nan_unless


@scalar
def _share_of_arc(direction: float, boom_1: float, boom_2: float) -> float:
    """D / D_arc: 0 with wind along the first boom, and 1 along the second."""
    arc = in_turns(boom_2 - boom_1)
    angle = in_turns(direction - boom_1)
    one = like(angle, 1)
    clockwise, anticlockwise = angle * (one / arc), (one - angle) * (one / (one - arc))
    share = clockwise if clockwise < anticlockwise else anticlockwise
    one_boom = (arc == like(arc, 0)) | (arc == one)
    return nan_unless(angle == angle, like(share, 0.5)) if one_boom else share


@scalar
def _blend_across_arc(speed_1: float, speed_2: float, share: float) -> float:
    """Weigh the first by cos²(π D / 2 D_arc), for ``share`` = D / D_arc."""
    # Starting from the nearer boom needs only small angles, and is exact at both ends.
    swap = share > like(share, 0.5)
    near, far = (speed_2 if swap else speed_1), (speed_1 if swap else speed_2)
    sine = sin_of_small(like(share, 90) * (like(share, 1) - share if swap else share))
    blended = multiply_add(sine * sine, far - near, near)
    blended = blended if speed_1 == speed_1 else speed_2
    return blended if speed_2 == speed_2 else speed_1


@scalar
def blend_pair(
    speed_1: float, speed_2: float, direction: float, boom_1: float, boom_2: float
) -> float:
    """Blend of two speeds in m/s that favours the upwind one; angles in degrees.

    The first weighs cos²(π D / 2 D_arc): D is the angle from its boom to the wind, and D_arc
    the arc between the booms that holds the wind. Equal booms give the mean. Where one speed
    is NaN the other stands in; otherwise NaN if an angle is.
    """
    return _blend_across_arc(speed_1, speed_2, _share_of_arc(direction, boom_1, boom_2))


@Loop
def blend_pair_loop(
    speed_1: Operand,
    speed_2: Operand,
    direction: Operand,
    boom_1: Operand,
    boom_2: Operand,
    out: Floats,
) -> None:
    for start in range(0, out.size, BLOCK):
        block = out[start : start + BLOCK]
        for k in range(block.size):
            i = start + k
            block[k] = _share_of_arc(at(direction, i), at(boom_1, i), at(boom_2, i))
        for k in range(block.size):
            block[k] = _blend_across_arc(at(speed_1, start + k), at(speed_2, start + k), block[k])


@Loop
def blend_booms_loop(boom: Floats, direction: Floats, speed: Floats, out: Floats) -> None:
    """Blend the nearest live cup on either side of the wind, from ``speed[cup, record]``."""
    zero, one = like(boom[0], 0), like(boom[0], 1)
    state = np.empty((5, BLOCK), out.dtype)
    # Clockwise angles from boom to wind: the least and the greatest flank the wind.
    least, least_speed, most, most_speed, count = state[0], state[1], state[2], state[3], state[4]
    for start in range(0, out.size, BLOCK):
        block, wind = out[start : start + BLOCK], direction[start : start + BLOCK]
        state[:] = np.nan
        count[:] = zero
        for cup in range(boom.size):
            readings, cup_boom = speed[cup, start : start + BLOCK], boom[cup]
            for i in range(block.size):
                angle, reading = in_turns(wind[i] - cup_boom), readings[i]
                live, first = reading == reading, count[i] == zero
                lower = live & (first | (angle < least[i]))
                higher = live & (first | (angle > most[i]))
                least[i] = angle if lower else least[i]
                least_speed[i] = reading if lower else least_speed[i]
                most[i] = angle if higher else most[i]
                most_speed[i] = reading if higher else most_speed[i]
                count[i] += one if live else zero
        for i in range(block.size):
            share = least[i] / (least[i] + one - most[i])
            blended = _blend_across_arc(least_speed[i], most_speed[i], share)
            block[i] = blended if count[i] > one else least_speed[i]
