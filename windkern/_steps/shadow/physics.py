"""Fits the paper's wake and potential flow to a level's binned log ratios.

A pair shows only differences. Two things fix the rest: the gains have a geometric mean of 1, and
the distortion that the cups share is whatever the fitted tower implies.
"""

from typing import NamedTuple

import numpy as np

from windkern._steps.shadow.bins import SECTORS, PairBins
from windkern._steps.shadow.booms import Dip
from windkern._steps.shadow.model import Shape
from windkern._types import Floats

FINE = np.arange(4 * SECTORS) * (90 / SECTORS)
_BIN_VARIANCE = (360 / SECTORS) ** 2 / 12
# What the model cannot follow however many records there are: a floor, and a share of the wake.
_MISFIT, _MISFIT_OF_WAKE = 0.004, 0.05
_CLUSTER = 10  # bins whose misfit is taken as one
_SHARED = 5
_TYPICAL_WIDTH_OVER_DISTANCE = 0.15


class Known(NamedTuple):
    """What is stated about a level's geometry; NaN where nothing is."""

    booms: Floats
    width_over_distance: float
    drag_coefficient: float
    hold_booms: bool
    hold_tower: bool
    has_spread: bool


class Physics(NamedTuple):
    """The fitted shapes by cup, and their errors."""

    shapes: list[Shape]
    #: ``[cup, field, mode]``: the change for one standard deviation of each independent mode.
    errors: Floats


def averaged(patterns: Floats, spread: Floats) -> Floats:
    """Method A on the bins: ``[..., direction]`` on a finer grid becomes ``[..., spread, bin]``."""
    spectrum = np.fft.rfft(patterns, norm="forward")[..., None, : SECTORS + 1]
    variance = np.radians(1) ** 2 * (spread[..., None] ** 2 + _BIN_VARIANCE)
    damping = np.exp(-np.minimum(variance * np.arange(spectrum.shape[-1]) ** 2 / 2, 60))
    return np.fft.irfft(spectrum * damping, 2 * SECTORS, norm="forward")[..., ::2]


def mean_factors(shapes: list[Shape], bins: PairBins) -> Floats:
    """Each cup's factor, without its gain, as ``[cup, spread, direction]``."""
    patterns = np.array([shape.factor(FINE) for shape in shapes])
    return np.maximum(averaged(patterns, bins.spread * shapes[0].spread_scale), 0.05)


def log_ratios(shapes: list[Shape], bins: PairBins) -> Floats:
    """What the shapes predict for the bins."""
    logs = np.log(mean_factors(shapes, bins) * np.array([s.gain for s in shapes])[:, None, None])
    return np.array([logs[a] - logs[b] for a, b in bins.pairs])


def fit_physics(bins: PairBins, dips: list[Dip], known: Known, has_wake: list[bool]) -> Physics:
    """Weighted least squares with a soft-L1 loss, and weak priors where the data says little."""
    from scipy.optimize import least_squares

    start, centre, width, low, high = _parameters(dips, known, has_wake).T
    free = width > 0
    used = bins.ratio.weight > 0
    measured = bins.ratio.mean[used]
    typical = [
        np.median(m[u]) if u.any() else 0 for m, u in zip(bins.ratio.mean, used, strict=True)
    ]
    in_wake = (bins.ratio.mean - np.reshape(typical, (-1, 1, 1)))[used]
    error = np.sqrt(bins.ratio.variance[used] + _MISFIT**2 + (_MISFIT_OF_WAKE * in_wake) ** 2)

    def shapes(values: Floats) -> list[Shape]:
        whole = start.copy()
        whole[free] = values
        return _shapes(whole)

    def residuals(values: Floats) -> Floats:
        misfit = (log_ratios(shapes(values), bins)[used] - measured) / error
        softened = misfit * np.sqrt(2 / (1 + np.sqrt(1 + misfit**2)))
        return np.concatenate([softened, (values - centre[free]) / width[free]])

    limits = low[free], high[free]
    begin = np.clip(start[free], *limits)
    found = least_squares(
        residuals, begin, bounds=limits, x_scale=width[free], ftol=1e-4, max_nfev=40
    )
    covariance = _covariance(found.jac, found.fun, np.nonzero(used)[2] // _CLUSTER)
    best = shapes(found.x)
    # Carry the covariance over to the fields, which are not the solver's own parameters.
    steps = 1e-4 * np.diag(width[free])
    slopes = np.array([(np.array(shapes(found.x + s)) - best) / s.sum() for s in steps])
    errors = np.einsum("pcf,pm->cfm", slopes, np.linalg.cholesky(covariance))
    turned = [shape._replace(boom_direction=shape.boom_direction % 360) for shape in best]
    return Physics(turned, errors)


def _parameters(dips: list[Dip], known: Known, has_wake: list[bool]) -> Floats:
    """For each parameter: start, prior centre, prior width (0 holds it), and limits.

    The wake's area Cd·d/r stands for Cd, since the data fixes it far better than either factor.
    """
    is_known = bool(np.isfinite(known.width_over_distance * known.drag_coefficient))
    ratio = known.width_over_distance if is_known else _TYPICAL_WIDTH_OVER_DISTANCE
    seen_area = 0.7 * max(0.01, *(dip.depth for dip in dips))
    area = ratio * known.drag_coefficient if is_known else seen_area
    is_held = is_known and known.hold_tower
    first_area = area if is_held or not any(dip.depth for dip in dips) else seen_area
    growth, published = np.radians(6) / np.sqrt(first_area), Shape()
    wake, tower = float(any(has_wake)), float(any(has_wake) and not is_held)
    rows: list[tuple[float, ...]] = [
        (
            np.log(first_area),
            np.log(area),
            tower * (0.7 if is_known else 1.5),
            -9,
            max(0.5, np.log(first_area)),
        ),
        (
            np.log(ratio),
            np.log(ratio),
            tower * (0.2 if is_known else 0.4),
            -6,
            np.log(max(0.6, ratio)),
        ),
        (np.log(growth), np.log(published.wake_growth), wake * 0.7, -3, 2),
        (published.potential_strength, published.potential_strength, wake * 0.15, 0, 1.5),
        (0, 0, wake * (0.2 if known.has_spread else 0.4), -2, 1.5),
    ]
    for dip, stated, modelled in zip(dips, known.booms, has_wake, strict=True):
        holds_boom = known.hold_booms and np.isfinite(stated)
        boom = stated if holds_boom or dip.depth == 0 else dip.boom
        rows += [
            (boom, boom, (modelled and not holds_boom) * 8.0, boom - 45, boom + 45),
            (float(modelled), 1, (modelled and not is_held) * 0.15, 1e-3, 3),
            (0, 0, 0.02, -1, 1),
        ]
    return np.array(rows, float)


def _shapes(parameters: Floats) -> list[Shape]:
    area, ratio, growth, _, spread_scale = np.exp(parameters[:_SHARED])
    booms, scales, gains = parameters[_SHARED:].reshape(-1, 3).T
    tower = ratio, area / ratio, growth, parameters[3]
    return [
        Shape(boom, *tower, scale, spread_scale, gain)
        for boom, scale, gain in zip(booms, scales, np.exp(gains - gains.mean()), strict=True)
    ]


def _covariance(jacobian: Floats, residuals: Floats, cluster: np.ndarray) -> Floats:
    """The usual estimate, plus a sandwich for the misfit that neighbouring bins share."""
    plain = np.linalg.inv(jacobian.T @ jacobian)
    pulls = np.zeros((SECTORS // _CLUSTER, len(plain)))
    np.add.at(pulls, cluster, (jacobian * residuals[:, None])[: cluster.size])
    return np.asarray(plain + plain @ pulls.T @ pulls @ plain)
