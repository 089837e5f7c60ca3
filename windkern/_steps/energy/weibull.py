"""The Weibull distribution that keeps the wind's power density."""

import math

import numpy as np

from windkern._types import Floats

_LEAST_RECORDS = 30
_SHAPES = 0.2, 50.0


def fit_weibull(speed: Floats, weight: Floats) -> tuple[float, float]:
    """Scale A in m/s and shape k by the method of the European Wind Atlas, which WAsP uses.

    The distribution has the records' mean cube, A³ Γ(1 + 3/k), and their share of speeds above
    their mean ū, exp(−(ū/A)^k). Calms count like any speed, since no logarithm of one is taken.
    NaN for under 30 records, or if no k from 0.2 to 50 fits.
    """
    from scipy.optimize import brentq

    if speed.size < _LEAST_RECORDS:
        return math.nan, math.nan
    mean, mean_cube = (float(np.average(speed**n, weights=weight)) for n in (1, 3))
    if not speed.min() < mean < speed.max():
        return math.nan, math.nan
    target = math.log(-math.log(_share_above(mean, speed, weight)))

    def scale(shape: float) -> float:
        return math.cbrt(mean_cube / math.gamma(1 + 3 / shape))

    def misfit(shape: float) -> float:
        return shape * math.log(mean / scale(shape)) - target

    if misfit(_SHAPES[0]) * misfit(_SHAPES[1]) > 0:
        return math.nan, math.nan
    shape = float(brentq(misfit, *_SHAPES))
    return scale(shape), shape


def weibull_density(speed: Floats, scale: float, shape: float) -> Floats:
    """Probability per m/s at speeds above zero."""
    return np.asarray(
        shape / speed * (speed / scale) ** shape * np.exp(-((speed / scale) ** shape))
    )


def _share_above(limit: float, speed: Floats, weight: Floats) -> float:
    """Interpolated between the readings on either side, or whole knots would bias the shape."""
    sides = speed[speed <= limit].max(), speed[speed > limit].min()
    above = [weight[speed > side].sum() + weight[speed == side].sum() / 2 for side in sides]
    return float(np.interp(limit, sides, above) / weight.sum())
