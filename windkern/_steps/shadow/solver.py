"""Bounded least squares for a few parameters, by Gauss-Newton steps within a trust region.

Limits are handled by Coleman and Li's scaling: a parameter slows down as it nears the limit that
its gradient points to.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from windkern._types import Floats

_MOST_STEPS = 40
# The search ends when a step would lower the cost by less than this share.
_TOLERANCE = 5e-5
_FIRST_RADIUS = 20.0
# A step goes at most this share of the way to a limit.
_MOST_OF_THE_WAY = 0.995
_DAMPINGS = np.append(0, 1.5 ** np.arange(-10, 70))[:, None]


class Linearised(NamedTuple):
    """The cost ½ (Σ residual² + Σ parameter²) near one position.

    The second sum is a standard normal prior on each parameter.
    """

    position: Floats
    cost: float
    gradient: Floats
    curvature: Floats
    residuals: Floats
    jacobian: Floats

    @classmethod
    def of(cls, position: Floats, residuals: Floats, jacobian: Floats) -> "Linearised":
        """From residuals ``[..., n]`` and their slopes ``[..., parameter, n]``."""
        # Many small products keep BLAS from starting threads, which stall on a busy machine.
        blocks = jacobian.reshape(-1, *jacobian.shape[-2:])
        curvature = (blocks @ blocks.swapaxes(1, 2)).sum(axis=0) + np.eye(position.size)
        gradient = (blocks @ residuals.reshape(len(blocks), -1, 1)).sum(axis=0)[:, 0] + position
        cost = float(np.square(residuals).sum() + position @ position) / 2
        return cls(position, cost, gradient, curvature, residuals, jacobian)

    def expected_fall(self, step: Floats) -> float:
        """Of the cost, if the residuals were linear."""
        return -float(step @ (self.gradient + self.curvature @ step / 2))


def minimise(
    linearise: Callable[[Floats], Linearised], starts: list[Floats], low: Floats, high: Floats
) -> Linearised:
    """The least cost within the limits, searched from the best of the starts."""
    inside = [np.clip(start, low + 1e-9, high - 1e-9) for start in starts]
    best, radius = min(map(linearise, inside), key=lambda point: point.cost), _FIRST_RADIUS
    for _ in range(_MOST_STEPS):
        below, above = low - best.position, high - best.position
        scale = np.sqrt(np.where(best.gradient < 0, above, -below))
        scaled_step = _scaled_step(best, scale, radius)
        step, length = scale * scaled_step, float(np.linalg.norm(scaled_step))
        if best.expected_fall(step) <= _TOLERANCE * best.cost:
            break
        step = np.clip(step, _MOST_OF_THE_WAY * below, _MOST_OF_THE_WAY * above)
        trial = linearise(np.clip(best.position + step, low, high))
        expected, fall = best.expected_fall(step), best.cost - trial.cost
        if not fall > max(expected / 4, 0):
            radius = length / 4
        elif fall > expected * 3 / 4:
            radius = max(radius, 2 * length)
        if fall > 0:
            best = trial
    return best


def _scaled_step(point: Linearised, scale: Floats, radius: float) -> Floats:
    """The least damped step within the radius, in units of ``scale``."""
    curvature = scale[:, None] * point.curvature * scale + np.diag(np.abs(point.gradient))
    values, vectors = np.linalg.eigh(curvature)
    steps = -((scale * point.gradient) @ vectors) / (np.maximum(values, 1e-12) + _DAMPINGS)
    too_long = np.count_nonzero(np.square(steps).sum(axis=1) > radius**2)
    return np.asarray(vectors @ steps[min(too_long, len(steps) - 1)])
