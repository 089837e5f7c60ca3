"""The records of a draw: all, or a few thousand that stand for a long series."""

from typing import NamedTuple

import numpy as np

from windkern._arrays.power import PowerCurve
from windkern._steps.shadow.bins import direction_index
from windkern._steps.uncertainty.case import Case
from windkern._steps.uncertainty.period import Period
from windkern._types import Floats, Integers
from windkern.kernels._draws import systematic_sample_loop

SAMPLE_SIZE = 4096
#: From so many records on, a sample pays.
LONG_SERIES = 5 * SAMPLE_SIZE
_STEPS_PER_METRE, _HIGHEST_SPEED = 8, 32
_STEPS_PER_CLASS, _SECTORS, _CUP_PATTERNS = 8, 120, 31
# The changes of speed whose effect on the power sets a record's chance.
_TYPICAL_CHANGES = np.array([[1.02], [1.05], [1.1], [1.15]])
# Half the width of a ramp, as a share of the speed.
_RAMP = 0.05
# Records at which the power does not change still count for the mean speed.
_LEAST_CHANCE = 0.15
_LONE_CUP_CHANCE = 3.0


class Taken(NamedTuple):
    """The records that each draw goes through. All have a hub speed."""

    records: Integers
    #: Their weights in the annual figures, and in the mean profile.
    weight: Floats
    profile_weight: Floats
    #: The block of time whose weight multiplies theirs.
    block: Integers
    dtype: np.dtype
    is_sample: bool


def every_record(case: Case, period: Period) -> Taken:
    """All records. A long series is taken in float32, whose rounding its sums even out."""
    records = np.flatnonzero(period.record_weight)
    weight, block = period.record_weight[records], np.repeat(period.block, np.diff(period.edges))
    dtype = np.dtype(np.float32) if records.size > LONG_SERIES else case.hub.speed.dtype
    return Taken(records, weight, weight, block[records], dtype, is_sample=False)


def stratified_sample(case: Case, period: Period) -> Taken:
    """About `SAMPLE_SIZE` records, each with the weight of those that it stands for.

    They are spread evenly over the live cups, the direction and the hub's speed. A record is taken
    the more readily, the more a change of its speed changes the power: most of all near cut-out.
    """
    curve, speed, steps = case.turbine.curve, case.hub.speed[0], _STEPS_PER_METRE * _HIGHEST_SPEED
    if case.turbine.density_gain.size:
        speed = speed * case.turbine.density_gain
    step = np.fmin(speed * _STEPS_PER_METRE, steps - 1).astype(np.int32)
    middle = (np.arange(steps) + 0.5) / _STEPS_PER_METRE
    changes = curve(middle * _TYPICAL_CHANGES) - curve(middle / _TYPICAL_CHANGES)
    effect = (np.abs(changes) / np.log(_TYPICAL_CHANGES)).mean(axis=0)
    usual = effect @ np.bincount(step[::16], minlength=steps) / step[::16].size
    shares = period.block_weight[period.block].astype(np.float32)
    weight = period.record_weight * np.repeat(shares, np.diff(period.edges))
    chance = weight * (effect + (_LEAST_CHANCE * usual or 1.0)).astype(np.float32).take(step)
    pattern = np.zeros(speed.size, np.uint8)
    for cup, readings in enumerate(case.measured.speed):  # two patterns may share a number
        pattern += np.isnan(readings).view(np.uint8) * np.uint8(pow(3, cup, _CUP_PATTERNS))
    pattern %= np.uint8(_CUP_PATTERNS)
    # Where a cup is missing, its partner may stand in while waked, and a draw changes that most.
    np.multiply(chance, _LONE_CUP_CHANCE, out=chance, where=pattern > 0)
    chance *= np.float32(SAMPLE_SIZE / chance.sum(dtype=float))
    np.minimum(chance, 1, out=chance)

    stratum = pattern.astype(np.int32)
    if "wind_from_direction" in case.hub.dataset:
        direction = case.hub.good("wind_from_direction")[0]
        stratum = stratum * (_SECTORS + 1) + direction_index(direction, _SECTORS) + 1
    stratum = stratum * (steps // _STEPS_PER_CLASS) + step // _STEPS_PER_CLASS
    totals = np.bincount(stratum, chance)
    is_taken = np.empty(speed.size, bool)
    systematic_sample_loop(stratum, chance, 0.5 + np.cumsum(totals) - totals, is_taken)
    records = np.flatnonzero(is_taken)
    annual, plain = (values[records] / chance[records] for values in (weight, period.record_weight))
    block = np.zeros_like(records)
    return Taken(records, annual, plain, block, np.dtype(np.float32), is_sample=True)


def with_ramps(curve: PowerCurve) -> PowerCurve:
    """The curve for a sample, with ramps in place of its steps at cut-in and cut-out.

    A whole series crosses a step record by record, and a sample would do so in jumps.
    """
    first, last = curve.speed[0], curve.speed[-1]
    ramp = min(_RAMP, (last - first) / (last + first) / 2)
    start, end = (1 + ramp) * first, (1 - ramp) * last
    inner = curve.speed[(curve.speed > start) & (curve.speed < end)]
    speeds = np.unique([(1 - ramp) * first, start, *inner, end, (1 + ramp) * last])
    return PowerCurve(speeds, curve(speeds))
