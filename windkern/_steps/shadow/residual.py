"""What the physics leaves over, by direction and by speed, shrunk to nothing where data is thin."""

from collections.abc import Callable

import numpy as np

from windkern._arrays.circular import circular_difference
from windkern._steps.shadow.bins import (
    DIRECTIONS,
    SECTORS,
    PairBins,
    class_index,
    convolved,
    robust_means,
)
from windkern._steps.shadow.model import SPEEDS, Shape
from windkern._steps.shadow.physics import FINE, averaged, mean_factors
from windkern._types import Floats

# The prior of each cup's residual: a broad and a fine part everywhere, in shares of the free
# speed, and a fine part that grows with the depth of its wake. Lengths are in degrees.
_BROAD, _BROAD_LENGTH = 0.004, 20.0
_FINE, _FINE_LENGTH = 0.004, 3.0
_OF_WAKE, _WAKE_HALF_WIDTH = 0.3, 22.0
_BIN_FLOOR, _FLOOR_OF_WAKE = 0.002, 0.04
_RESPONSE_PRIOR = 0.01
# One bin's part of a curve that is linear between the bins.
_HAT = np.maximum(1 - np.minimum(FINE, 360 - FINE) / DIRECTIONS[1], 0)
# A filter ends where it has fallen to this share of its centre.
_FAINTEST_TAP = 1e-5
# The solver stops when its error over all bins together is under this many standard deviations.
_TOLERANCE, _MOST_ITERATIONS = 0.5, 1000


def fit_residuals(shapes: list[Shape], bins: PairBins) -> Floats:
    """A curve on `DIRECTIONS` for each cup, by Gaussian-process regression.

    The prior is what anchors it. In a wake the waked cup takes nearly all of a difference, and
    its free partner is trusted. Elsewhere the cups share it equally, so their mean stays.
    """
    factors = mean_factors(shapes, bins)
    logs, gains = np.log(factors), np.log([shape.gain for shape in shapes])
    first, second = np.transpose(bins.pairs)
    deficit = logs[first] - logs[second]
    misfit = bins.ratio.mean - deficit - (gains[first] - gains[second])[:, None, None]
    # Without a floor the fit would ring, to sharpen what the averaging has blurred.
    precision = 1 / (bins.ratio.variance + _BIN_FLOOR**2 + (_FLOOR_OF_WAKE * deficit) ** 2)
    # How each pair's log ratio changes with each cup's averaged residual.
    contrast = np.eye(len(shapes))[first] - np.eye(len(shapes))[second]
    slopes = contrast[:, None, :, None] / factors.swapaxes(0, 1)
    coupling = np.einsum("psad,psbd->sabd", slopes * precision[:, :, None], slopes, order="C")
    pull = np.einsum("psad,psd->sad", slopes, precision * misfit, order="C")

    # Averaging and the prior are both convolutions, so no matrix need be formed.
    blurs = _taps(averaged(_HAT, bins.spread * shapes[0].spread_scale))
    correlations = _taps(np.exp(-((DIRECTIONS / [[_FINE_LENGTH], [_BROAD_LENGTH]]) ** 2) / 2))
    fine = [_fine_size(shape, 1 - f.min()) for shape, f in zip(shapes, factors, strict=True)]
    sizes = np.array([fine, np.full_like(fine, _BROAD)])

    def times_data_precision(curves: Floats) -> Floats:
        weighted = (coupling * convolved(blurs, curves[None])[:, None]).sum(axis=2)
        return np.asarray(convolved(blurs, weighted).sum(axis=0))

    def times_prior(curves: Floats) -> Floats:
        fine_part, broad_part = sizes * convolved(correlations, sizes * curves)
        return np.asarray(fine_part + broad_part)

    return _posterior_mean(times_data_precision, times_prior, convolved(blurs, pull).sum(axis=0))


def _taps(filters: Floats) -> Floats:
    """One side of symmetric filters on `DIRECTIONS`, as `convolved` takes it."""
    taps = filters[:, : SECTORS // 2 + 1].copy()
    taps[:, -1] /= 2  # the opposite direction is reached from both sides
    taps[taps < _FAINTEST_TAP * taps[:, :1]] = 0
    return taps


def _fine_size(shape: Shape, depth: float) -> Floats:
    """The prior's standard deviation of the fine part, on `DIRECTIONS`."""
    size = np.full(SECTORS, _FINE)
    if shape.shadow_scale > 0:
        angle = circular_difference(DIRECTIONS, shape.boom_direction + 180) / _WAKE_HALF_WIDTH
        size += _OF_WAKE * max(depth, 0) * np.exp(-(angle**2) / 2)
    return size


def _posterior_mean(
    times_data_precision: Callable[[Floats], Floats],
    times_prior: Callable[[Floats], Floats],
    pull: Floats,
) -> Floats:
    """Solve (K⁻¹ + N) x = pull by conjugate gradients, preconditioned with the prior K.

    K is nearly singular. K⁻¹ times the search direction is therefore carried along, not solved for.
    """
    solution, remainder = np.zeros_like(pull), pull
    direction, direction_over_prior = times_prior(pull), pull
    size = np.vdot(remainder, direction)
    for _ in range(_MOST_ITERATIONS):
        if size <= _TOLERANCE**2:
            break
        change = direction_over_prior + times_data_precision(direction)
        length = size / np.vdot(direction, change)
        solution += length * direction
        remainder = remainder - length * change
        smoothed = times_prior(remainder)
        previous, size = size, np.vdot(remainder, smoothed)
        direction = smoothed + size / previous * direction
        direction_over_prior = remainder + size / previous * direction_over_prior
    return solution


def fit_responses(
    log_speed: Floats, misfit: Floats, pairs: list[tuple[int, int]], step: int
) -> Floats:
    """How each cup reads against the others on `SPEEDS`; the cups' curves add up to 0.

    ``misfit[cup, record]`` is the log of the corrected speed, and ``step`` the `thinning_step`.
    """
    cups, edges = len(misfit), np.log(SPEEDS[1:] * SPEEDS[:-1])
    normal, pull = (
        np.tile(np.eye(cups) / _RESPONSE_PRIOR**2, (SPEEDS.size, 1, 1)),
        np.zeros((SPEEDS.size, cups)),
    )
    for a, b in pairs:
        index = class_index(log_speed[a] + log_speed[b], edges.tolist())
        ratio = misfit[a] - misfit[b]
        means = robust_means(ratio, index, SPEEDS.size, least_scatter=1e-3, step=step)
        # Strong winds come in few storms, whose errors are far from independent.
        precision, contrast = 1 / (10 * means.variance), np.eye(cups)[a] - np.eye(cups)[b]
        normal += precision[:, None, None] * np.outer(contrast, contrast)
        pull += (precision * means.mean)[:, None] * contrast
    return np.asarray(np.linalg.solve(normal, pull[..., None])[..., 0].T)
