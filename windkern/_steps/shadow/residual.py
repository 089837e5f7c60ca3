"""What the physics leaves over, by direction and by speed, shrunk to nothing where data is thin."""

import numpy as np

from windkern._arrays.circular import circular_difference
from windkern._steps.shadow.bins import DIRECTIONS, SECTORS, PairBins, robust_means
from windkern._steps.shadow.model import SPEEDS, Shape
from windkern._steps.shadow.physics import averaged, log_ratios, mean_factors
from windkern._types import Floats

# The prior of each cup's residual: a broad and a fine part everywhere, in shares of the free
# speed, and a fine part that grows with the depth of its wake. Lengths are in degrees.
_BROAD, _BROAD_LENGTH = 0.004, 20.0
_FINE, _FINE_LENGTH = 0.004, 3.0
_OF_WAKE, _WAKE_HALF_WIDTH = 0.3, 22.0
_BIN_FLOOR, _FLOOR_OF_WAKE = 0.002, 0.04
_RESPONSE_PRIOR = 0.01


def fit_residuals(shapes: list[Shape], bins: PairBins) -> Floats:
    """A curve on `DIRECTIONS` for each cup, by Gaussian-process regression.

    The prior is what anchors it. In a wake the waked cup takes nearly all of a difference, and
    its free partner is trusted. Elsewhere the cups share it equally, so their mean stays.
    """
    from scipy.linalg import block_diag, circulant, solve

    cups, factors = len(shapes), mean_factors(shapes, bins)
    misfit = bins.ratio.mean - log_ratios(shapes, bins)
    # Without a floor the fit would ring, to sharpen what the averaging has blurred.
    deficit = np.array([np.abs(np.log(factors[a] / factors[b])) for a, b in bins.pairs])
    precision = 1 / (bins.ratio.variance + _BIN_FLOOR**2 + (_FLOOR_OF_WAKE * deficit) ** 2)
    hat = np.maximum(1 - np.abs(circular_difference(np.arange(4 * SECTORS) / 2, 0.0)) / 2, 0)
    blurs = [circulant(row) for row in averaged(hat, bins.spread * shapes[0].spread_scale)]
    normal, pull = np.zeros((cups, SECTORS, cups, SECTORS)), np.zeros((cups, SECTORS))
    for n, pair in enumerate(bins.pairs):
        for rank in np.flatnonzero(precision[n].any(axis=1)):
            slopes = {
                c: sign * blurs[rank] / factors[c, rank, :, None]
                for c, sign in zip(pair, (1, -1), strict=True)
            }
            for cup, slope in slopes.items():
                weighted = slope.T * precision[n, rank]
                pull[cup] += weighted @ misfit[n, rank]
                for other, other_slope in slopes.items():
                    normal[cup, :, other] += weighted @ other_slope
    prior = block_diag(
        *[_prior(shape, 1 - f.min()) for shape, f in zip(shapes, factors, strict=True)]
    )
    system = np.eye(pull.size) + prior @ normal.reshape(pull.size, -1)
    return np.asarray(solve(system, prior @ pull.ravel()).reshape(cups, SECTORS))


def _prior(shape: Shape, depth: float) -> Floats:
    apart = circular_difference(DIRECTIONS[:, None], DIRECTIONS)
    size = np.full(SECTORS, _FINE)
    if shape.shadow_scale > 0:
        angle = circular_difference(DIRECTIONS, shape.boom_direction + 180) / _WAKE_HALF_WIDTH
        size += _OF_WAKE * max(depth, 0) * np.exp(-(angle**2) / 2)
    fine, broad = (np.exp(-((apart / length) ** 2) / 2) for length in (_FINE_LENGTH, _BROAD_LENGTH))
    return np.asarray(np.outer(size, size) * fine + _BROAD**2 * broad)


def fit_responses(log_speed: Floats, misfit: Floats, pairs: list[tuple[int, int]]) -> Floats:
    """How each cup reads against the others on `SPEEDS`; the cups' curves add up to 0.

    ``misfit[cup, record]`` is the log of the corrected speed, NaN for records to leave out.
    """
    cups, edges = len(misfit), np.log(SPEEDS[1:] * SPEEDS[:-1])
    normal, pull = (
        np.tile(np.eye(cups) / _RESPONSE_PRIOR**2, (SPEEDS.size, 1, 1)),
        np.zeros((SPEEDS.size, cups)),
    )
    for a, b in pairs:
        twice_mean, index = log_speed[a] + log_speed[b], np.zeros(misfit.shape[1], np.int32)
        for edge in edges.tolist():
            index += twice_mean > edge
        means = robust_means(misfit[a] - misfit[b], index, SPEEDS.size, least_scatter=1e-3)
        # Strong winds come in few storms, whose errors are far from independent.
        precision, contrast = 1 / (10 * means.variance), np.eye(cups)[a] - np.eye(cups)[b]
        normal += precision[:, None, None] * np.outer(contrast, contrast)
        pull += (precision * means.mean)[:, None] * contrast
    return np.asarray(np.linalg.solve(normal, pull[..., None])[..., 0].T)
