"""Fits the paper's wake and potential flow to a level's binned log ratios.

A pair shows only differences. Two things fix the rest: the gains have a geometric mean of 1, and
the distortion that the cups share is whatever the fitted tower implies.
"""

from typing import NamedTuple

import numpy as np

from windkern._steps.shadow.bins import SECTORS, PairBins
from windkern._steps.shadow.booms import Dip
from windkern._steps.shadow.model import Shape
from windkern._steps.shadow.solver import Linearised, minimise
from windkern._types import Floats
from windkern.kernels._correction import LEAST_FACTOR
from windkern.kernels._shadow import shadow_factor_loop

#: Directions in steps of half a degree, on which a pattern is evaluated before it is averaged.
FINE = np.arange(4 * SECTORS) * (90 / SECTORS)
# Per degree, for the harmonics that matter after averaging over a bin.
_FREQUENCIES = np.radians(np.arange(SECTORS + 1))
_BIN_VARIANCE = (360 / SECTORS) ** 2 / 12
_LEAST_MEAN_FACTOR = 0.05
# What the model cannot follow however many records there are: a floor, and a share of the wake.
_MISFIT, _MISFIT_OF_WAKE = 0.004, 0.05
_CLUSTER = 10  # bins whose misfit is taken as one
# The parameters are four of the tower, the scale of the spread, and three for each cup: its boom,
# its share of the distortion and its gain.
_TOWER, _SHARED, _PER_CUP = 4, 5, 3
_DIFFERENCE_STEP = 1e-6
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
    #: As the solver has them, for a later fit to start from.
    parameters: Floats


def averaged(patterns: Floats, spread: Floats) -> Floats:
    """Method A on the bins: ``[..., direction]`` on `FINE` becomes ``[..., spread, bin]``."""
    return _on_bins(_spectrum(patterns)[..., None, :] * _damping(spread))


def damping(variance: Floats, frequencies: Floats) -> Floats:
    """``[..., harmonic]``: what averaging over a Gaussian leaves; the variance is in degrees²."""
    # Subnormal numbers would slow the transforms down.
    return np.exp(-np.minimum(variance[..., None] * frequencies**2 / 2, 60))


def _damping(spread: Floats) -> Floats:
    return damping(spread**2 + _BIN_VARIANCE, _FREQUENCIES)


def _spectrum(patterns: Floats) -> np.ndarray:
    return np.fft.rfft(patterns, norm="forward")[..., : SECTORS + 1]


def _on_bins(spectrum: np.ndarray) -> Floats:
    """At the bins' centres, harmonic k and harmonic 180 − k take the same values."""
    half = SECTORS // 2
    folded = spectrum[..., : half + 1] + spectrum[..., : half - 1 : -1].conj()
    return np.fft.irfft(folded, SECTORS, norm="forward")


def mean_factors(shapes: list[Shape], bins: PairBins) -> Floats:
    """Each cup's factor, without its gain, as ``[cup, spread, direction]``."""
    patterns = np.array([shape.factor(FINE) for shape in shapes])
    return np.maximum(averaged(patterns, bins.spread * shapes[0].spread_scale), _LEAST_MEAN_FACTOR)


def fit_physics(
    bins: PairBins, dips: list[Dip], known: Known, has_wake: list[bool], earlier: Floats | None
) -> Physics:
    """Weighted least squares with a soft-L1 loss, and weak priors where the data says little.

    The search starts from the dips, or from the ``earlier`` parameters if they fit better.
    """
    start, centre, width, low, high = _parameters(dips, known, has_wake).T
    free, misfit = width > 0, _Misfit(bins)
    scale = width[free]

    # The solver counts each free parameter in prior widths from the prior's centre.
    def to_solver(parameters: Floats) -> Floats:
        return np.asarray((parameters - centre)[free] / scale)

    def from_solver(position: Floats) -> Floats:
        parameters: Floats = start.copy()
        parameters[free] = centre[free] + position * scale
        return parameters

    def linearise(position: Floats) -> Linearised:
        residuals, jacobian = misfit.at(from_solver(position))
        return Linearised.of(position, residuals, jacobian[..., free, :] * scale[:, None])

    starts = [start]
    if earlier is not None:
        earlier, booms = earlier.copy(), slice(_SHARED, None, _PER_CUP)
        earlier[booms] += 360 * np.round((start[booms] - earlier[booms]) / 360)
        starts.append(np.where(np.isnan(earlier), start, earlier))
    best = minimise(linearise, [to_solver(s) for s in starts], to_solver(low), to_solver(high))
    parameters = from_solver(best.position)
    fields = _fields(parameters)
    # Carry the covariance over to the fields, which are not the solver's own parameters.
    slopes = (_fields(parameters + 1e-4 * np.diag(width)[free]) - fields) / 1e-4
    errors = np.einsum("pcf,pm->cfm", slopes, np.linalg.cholesky(_covariance(best)))
    shapes = [Shape(boom % 360, *others) for boom, *others in fields.tolist()]
    return Physics(shapes, errors, parameters)


class _Misfit:
    """Model less measurement for each bin, in standard errors and softened for outliers."""

    def __init__(self, bins: PairBins) -> None:
        self._bins, (self._first, self._second) = bins, np.transpose(bins.pairs)
        mean, used = bins.ratio.mean, bins.ratio.weight > 0
        typical = [np.median(m[u]) if u.any() else 0 for m, u in zip(mean, used, strict=True)]
        in_wake = mean - np.reshape(typical, (-1, 1, 1))
        variance = bins.ratio.variance + _MISFIT**2 + (_MISFIT_OF_WAKE * in_wake) ** 2
        self._inverse_error = 1 / np.sqrt(variance)

    def at(self, parameters: Floats) -> tuple[Floats, Floats]:
        """By pair, with the other axes as in `_log_factors`; and its slopes."""
        logs, slopes = _log_factors(parameters, self._bins.spread)
        modelled = logs[self._first] - logs[self._second]
        misfit = (modelled - self._bins.ratio.mean) * self._inverse_error
        root = np.sqrt(1 + misfit**2)
        softening = np.sqrt(2 / (1 + root))
        jacobian = slopes[self._first] - slopes[self._second]
        jacobian *= (self._inverse_error / (softening * root))[..., None, :]
        return misfit * softening, jacobian


def _log_factors(parameters: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """``[cup, spread, direction]``, and its slopes as ``[cup, spread, parameter, direction]``.

    All cups see one distortion, turned to their booms, so it is evaluated once. Turning and
    averaging are products in its spectrum, which also gives their slopes exactly.
    """
    booms, shares, gains = parameters[_SHARED:].reshape(-1, _PER_CUP).T
    nudged = parameters + _DIFFERENCE_STEP * np.eye(_TOWER + 1, parameters.size, -1)
    patterns, place = np.empty((len(nudged), FINE.size)), (np.float64(0), np.float64(1))
    for pattern, fields in zip(patterns, _fields(nudged)[:, 0].tolist(), strict=True):
        shadow_factor_loop(Shape(*fields).tower, FINE, *place, pattern)
    spectra = _spectrum(np.fmax(patterns, LEAST_FACTOR) - 1)
    spectra[1:] = (spectra[1:] - spectra[0]) / _DIFFERENCE_STEP
    spread = spread * np.exp(parameters[_TOWER])

    # The terms are the distortion, its slopes by the shared parameters, and that by the boom.
    terms = np.empty((spread.size, _SHARED + 2, _FREQUENCIES.size), complex)
    terms[:, :_SHARED] = spectra
    terms[:, -2] = -spectra[0] * (spread[:, None] * _FREQUENCIES) ** 2
    terms[:, -1] = -1j * spectra[0] * _FREQUENCIES
    terms *= _damping(spread)[:, None]
    turns = np.exp(-1j * np.where(np.isnan(booms), 0, booms)[:, None] * _FREQUENCIES)
    curves = _on_bins(turns[:, None, None] * terms)

    shares = shares[:, None, None]
    factors = np.maximum(1 + shares * curves[:, :, 0], _LEAST_MEAN_FACTOR)
    curves *= ((factors > _LEAST_MEAN_FACTOR) / factors)[:, :, None]
    slopes = np.zeros((booms.size, spread.size, parameters.size, SECTORS))
    slopes[:, :, :_SHARED] = shares[..., None] * curves[:, :, 1:-1]
    for cup, first in enumerate(range(_SHARED, parameters.size, _PER_CUP)):
        slopes[cup, :, first] = shares[cup] * curves[cup, :, -1]
        slopes[cup, :, first + 1] = curves[cup, :, 0]
        slopes[cup, :, first + 2] = 1
    return np.log(factors) + gains[:, None, None], slopes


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


def _fields(parameters: Floats) -> Floats:
    """``[..., parameter]`` as ``[..., cup, field of the shape]``."""
    shared = parameters[..., :_SHARED, None]
    area, ratio, growth, _, spread_scale = np.exp(shared).swapaxes(0, -2)
    booms, shares, gains = (parameters[..., _SHARED + n :: _PER_CUP] for n in range(_PER_CUP))
    gains = np.exp(gains - gains.sum(axis=-1, keepdims=True) / gains.shape[-1])
    columns = booms, ratio, area / ratio, growth, shared[..., 3, :], shares, spread_scale, gains
    fields = np.empty((*booms.shape, len(columns)))
    for n, column in enumerate(columns):
        fields[..., n] = column
    return fields


def _covariance(best: Linearised) -> Floats:
    """The usual estimate, plus a sandwich for the misfit that neighbouring bins share."""
    plain = np.linalg.inv(best.curvature)
    by_direction = np.einsum("abpd,abd->pd", best.jacobian, best.residuals)
    pulls = plain @ by_direction.reshape(len(plain), -1, _CLUSTER).sum(axis=2)
    return np.asarray(plain + pulls @ pulls.T)
