"""Cups of one level, and vanes, that contradict each other."""

import numpy as np

from windkern._steps.quality.slow import slow_outside_wakes
from windkern._steps.quality.spells import Spells
from windkern._steps.quality.witnesses import fastest, others_nearest_first
from windkern._steps.sensors import Level, Mask, Vanes, first_live
from windkern.kernels._compile import Floats
from windkern.kernels._quality import vanes_disagree_loop

# Cups within this ratio of heights are a pair: no shear parts them by more than 5%.
_PAIRED = 1.05
_TYPICAL_SHEAR = 0.2


def disagreeing_cups(
    speed: Floats, heights: Floats, vanes: Vanes, spells: Spells, limit: float, icy: Mask
) -> Mask:
    """Mark the cup at fault where one reads the share ``limit`` less than its partner.

    That is the slow one, as friction makes it, unless a third cup sides with it. Where it is
    ``icy`` the third may be slow as well, and has no say.
    """
    faulty = np.zeros(speed.shape, bool)
    for cup, readings in enumerate(speed):
        is_partner = np.abs(np.log(heights / heights[cup])) <= np.log(_PAIRED)
        is_partner[cup] = False
        if not is_partner.any():
            continue
        wind = fastest(speed, np.where(is_partner, 1.0, np.nan))
        slow = slow_outside_wakes(readings, wind, vanes.direction_at(heights[cup]), spells, limit)
        at = np.flatnonzero(slow)
        is_fast = is_partner[:, None] & (speed[:, at] == wind[at])
        third = _third_opinion(np.where(is_fast, np.nan, speed[:, at]), heights, cup)
        is_cleared = (np.abs(readings[at] - third) < limit / 2 * third) & ~icy[cup, at]
        is_cleared &= third < (1 - limit) * wind[at]
        faulty[cup, at] |= ~is_cleared
        faulty[:, at] |= is_fast & is_cleared
    return faulty


def _third_opinion(speed: Floats, heights: Floats, cup: int) -> Floats:
    """The wind at a cup by the fastest cup of the nearest height that has a live one."""
    others = others_nearest_first(heights, cup)
    speed = speed * (heights[cup] / heights[:, None]) ** _TYPICAL_SHEAR
    speed[cup] = np.nan
    by_height = [np.fmax.reduce(speed[heights == z], initial=np.nan) for z in heights[others]]
    return first_live(np.array(by_height), range(len(others)))[0]


def disagreeing_vanes(
    direction: Floats, speed: Floats, levels: list[Level], limit: float, min_speed: float
) -> Mask:
    """Mark all live vanes of the records in which two differ by over the limit (Lubitz 2006)."""
    disagree = np.empty(direction.shape[1], bool)
    vanes_disagree_loop(limit, direction, disagree)
    at = np.flatnonzero(disagree)
    # The faster cup of a level is the one outside the wake.
    groups = [level.cups for level in levels] or [np.arange(len(speed))]
    by_level = np.stack([np.fmax.reduce(speed[:, at][cups]) for cups in groups])
    disagree[at] = first_live(by_level, range(len(by_level)))[0] >= min_speed
    return np.asarray(disagree & ~np.isnan(direction))
