"""A few thousand records that stand for a long series in every draw."""

import numpy as np

from windkern._steps.shadow.bins import direction_index
from windkern._steps.uncertainty.case import Case
from windkern._types import Floats, Integers
from windkern.kernels._draws import systematic_sample_loop

SAMPLE_SIZE = 4096
_STEPS_PER_METRE, _HIGHEST_SPEED = 8, 32
_STEPS_PER_CLASS, _SECTORS, _CUP_PATTERNS = 8, 72, 31
# The change of speed whose effect on the power sets a record's chance.
_TYPICAL_CHANGE = 1.05
# Records at which the power does not change still count for the mean speed.
_LEAST_CHANCE = 0.15


def stratified_sample(case: Case, weight: Floats) -> tuple[Integers, Floats]:
    """The records, and the weight that each stands for. A record of weight 0 is never taken.

    They are spread evenly over the live cups, the hub's speed and the direction. A record is taken
    the more readily, the more a change of its speed changes the power: most of all near cut-out.
    """
    curve, speed, steps = case.turbine.curve, case.hub.speed[0], _STEPS_PER_METRE * _HIGHEST_SPEED
    if case.turbine.density_gain.size:
        speed = speed * case.turbine.density_gain
    step = np.fmin(speed * _STEPS_PER_METRE, steps - 1).astype(np.int32)
    middle = (np.arange(steps) + 0.5) / _STEPS_PER_METRE
    effect = np.abs(curve(middle * _TYPICAL_CHANGE) - curve(middle / _TYPICAL_CHANGE))
    usual = effect @ np.bincount(step[::16], minlength=steps) / step[::16].size
    chance = weight * (effect + (_LEAST_CHANCE * usual or 1.0)).astype(np.float32).take(step)
    chance *= np.float32(SAMPLE_SIZE / chance.sum(dtype=float))
    np.minimum(chance, 1, out=chance)

    pattern = np.zeros(speed.size, np.uint8)
    for cup, readings in enumerate(case.measured.speed):  # two patterns may share a number
        pattern += np.isnan(readings).view(np.uint8) * np.uint8(pow(3, cup, _CUP_PATTERNS))
    stratum = (pattern % np.uint8(_CUP_PATTERNS)).astype(np.int32) * (steps // _STEPS_PER_CLASS)
    stratum += step // _STEPS_PER_CLASS
    if "wind_from_direction" in case.hub.dataset:
        direction = case.hub.good("wind_from_direction")[0]
        stratum = stratum * (_SECTORS + 1) + direction_index(direction, _SECTORS) + 1
    totals = np.bincount(stratum, chance)
    is_taken = np.empty(speed.size, bool)
    systematic_sample_loop(stratum, chance, 0.5 + np.cumsum(totals) - totals, is_taken)
    records = np.flatnonzero(is_taken)
    return records, weight[records] / chance[records]
