"""The energy of sorted speeds under any common factor, from a search for each knot of the curve."""

import numpy as np

from windkern._types import Floats
from windkern.kernels._compile import Loop, scalar


@scalar
def _count_below(speeds: Floats, scale: float, edge: float, guess: int) -> int:
    """How many ``speeds * scale`` lie below the edge. The search widens from the last answer."""
    low, high, step = guess, guess, 1
    while low > 0 and speeds[low - 1] * scale >= edge:
        low, high, step = max(low - step, 0), low - 1, 2 * step
    while high < speeds.size and speeds[high] * scale < edge:
        low, high, step = high + 1, min(high + step, speeds.size), 2 * step
    while low < high:
        middle = (low + high) >> 1
        # The product is the one that a pass over the records would form, so ties fall alike.
        is_below = speeds[middle] * scale < edge
        low, high = (middle + 1 if is_below else low), (high if is_below else middle)
    return low


@Loop
def scaled_power_loop(
    speeds: Floats,
    running: Floats,
    pieces: Floats,
    scale: Floats,
    out_power: Floats,
    out_producing: Floats,
) -> None:
    """Sum the power, and count the records with any, for each scale.

    ``running[n]`` is the sum of the first n speeds. A row of ``pieces`` holds the speed at which
    the piece starts, its power there, its slope, and 1 if it produces; the last only ends them.
    """
    counts = np.zeros(len(pieces), np.int64)
    for n in range(scale.size):
        for knot in range(len(pieces)):
            counts[knot] = _count_below(speeds, scale[n], pieces[knot, 0], counts[knot])
        power = producing = 0.0
        for knot in range(len(pieces) - 1):
            count = counts[knot + 1] - counts[knot]
            total = scale[n] * (running[counts[knot + 1]] - running[counts[knot]])
            power += count * pieces[knot, 1] + pieces[knot, 2] * (total - count * pieces[knot, 0])
            producing += count * pieces[knot, 3]
        out_power[n], out_producing[n] = power, producing
