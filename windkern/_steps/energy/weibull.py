"""The Weibull distribution that keeps the wind's power density."""

import math
from typing import NamedTuple

import numpy as np

from windkern._types import Floats, Integers
from windkern.kernels._climate import around_mean_loop, moments_loop

_LEAST_RECORDS = 30
_SHAPES = 0.2, 50.0


class Distribution(NamedTuple):
    """Of the speeds in each group of records. The fields are variables of `wind_climate`."""

    mean_speed: Floats
    power_density: Floats
    weibull_scale: Floats
    weibull_shape: Floats
    record_count: Integers


def distributions(
    speed: Floats, density: Floats, weight: Floats, group: Integers, groups: int
) -> Distribution:
    """For each group from 0; −1 is none. NaN speeds are left out."""
    sums, sides = np.zeros((groups, 5)), np.tile([np.inf, 0, 0], (groups, 2, 1))
    moments_loop(speed, density, weight, group, sums)
    records, total = sums[:, 0], np.where(sums[:, 1] > 0, sums[:, 1], np.nan)
    mean, mean_cube, flux = np.ascontiguousarray(sums[:, 2:].T / total)
    around_mean_loop(speed, weight, group, mean, sides)
    fits = [
        _fit_weibull(mean[n], mean_cube[n], _share_above_mean(sides[n]))
        if records[n] >= _LEAST_RECORDS
        else (math.nan, math.nan)
        for n in range(groups)
    ]
    return Distribution(mean, flux / 2, *np.transpose(fits), records.astype(np.int64))  # type: ignore[call-arg]


def _fit_weibull(mean: float, mean_cube: float, share_above: float) -> tuple[float, float]:
    """Scale A in m/s and shape k by the method of the European Wind Atlas, which WAsP uses.

    The distribution has the records' mean cube, A³ Γ(1 + 3/k), and their share of speeds above
    their mean ū, exp(−(ū/A)^k). Calms count like any speed, since no logarithm of one is taken.
    NaN if no k from 0.2 to 50 fits.
    """

    def scale(shape: float) -> float:
        return math.cbrt(mean_cube / math.gamma(1 + 3 / shape))

    def is_too_high(shape: float) -> bool:
        return shape * math.log(mean / scale(shape)) > math.log(-math.log(share_above))

    low, high = _SHAPES
    if not 0 < share_above < 1 or (at_low := is_too_high(low)) == is_too_high(high):
        return math.nan, math.nan
    while high - low > 1e-12:
        middle = (low + high) / 2
        low, high = (middle, high) if is_too_high(middle) == at_low else (low, middle)
    return scale(low), low


def weibull_density(speed: Floats, scale: float, shape: float) -> Floats:
    """Probability per m/s at speeds above zero."""
    return np.asarray(
        shape / speed * (speed / scale) ** shape * np.exp(-((speed / scale) ** shape))
    )


def _share_above_mean(sides: Floats) -> float:
    """Interpolated between the readings on either side, or whole knots would bias the shape."""
    (below, at_lower, lower_total), (above, at_upper, upper_total) = sides
    if not (lower_total > 0 and upper_total > 0):
        return math.nan
    weight = np.interp(0, [-below, above], [upper_total + at_lower / 2, upper_total - at_upper / 2])
    return float(weight / (lower_total + upper_total))
