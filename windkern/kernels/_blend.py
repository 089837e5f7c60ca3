"""The cos²/sin² blend of anemometers on different booms (Lubitz 2006, appendix)."""

import numpy as np

from windkern.kernels._circular import wrap_direction
from windkern.kernels._compile import BLOCK, Floats, Loop, Operand, scalar
from windkern.kernels._elementary import sin_cos
from windkern.kernels._primitives import at, like, multiply_add


@scalar
def _blend_across_arc(speed_1: float, speed_2: float, share_of_arc: float) -> float:
    """Weigh the first by cos²(π D / 2 D_arc), for ``share_of_arc`` = D / D_arc."""
    sine, _ = sin_cos(like(share_of_arc, 90) * share_of_arc)
    blended = multiply_add(sine * sine, speed_2 - speed_1, speed_1)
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
    arc = wrap_direction(boom_2 - boom_1)
    angle = wrap_direction(direction - boom_1)
    turn = like(angle, 360)
    within = angle <= arc
    share = (angle if within else turn - angle) / (arc if within else turn - arc)
    share = like(share, 0.5) if (arc == like(arc, 0)) & (angle == angle) else share
    return _blend_across_arc(speed_1, speed_2, share)


@Loop
def blend_pair_loop(
    speed_1: Operand,
    speed_2: Operand,
    direction: Operand,
    boom_1: Operand,
    boom_2: Operand,
    out: Floats,
) -> None:
    for i in range(out.size):
        out[i] = blend_pair(
            at(speed_1, i), at(speed_2, i), at(direction, i), at(boom_1, i), at(boom_2, i)
        )


@Loop
def blend_booms_loop(boom: Floats, direction: Floats, speed: Floats, out: Floats) -> None:
    """Blend the nearest live cup on either side of the wind, from ``speed[cup, record]``."""
    zero, one, turn = like(boom[0], 0), like(boom[0], 1), like(boom[0], 360)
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
                angle, reading = wrap_direction(wind[i] - cup_boom), readings[i]
                live, first = reading == reading, count[i] == zero
                lower = live & (first | (angle < least[i]))
                higher = live & (first | (angle > most[i]))
                least[i] = angle if lower else least[i]
                least_speed[i] = reading if lower else least_speed[i]
                most[i] = angle if higher else most[i]
                most_speed[i] = reading if higher else most_speed[i]
                count[i] += one if live else zero
        for i in range(block.size):
            share = least[i] / (least[i] + turn - most[i])
            blended = _blend_across_arc(least_speed[i], most_speed[i], share)
            block[i] = blended if count[i] > one else least_speed[i]
