"""Fits each vane's offset against the others, and how far the tower's wake inflates its spread."""

import numpy as np
import xarray as xr

from windkern._arrays.circular import circular_difference, circular_mean
from windkern._steps.core.sensors import Mask, Vanes
from windkern._steps.shadow.bins import (
    DIRECTIONS,
    SECTORS,
    at_direction,
    direction_index,
    robust_means,
    smoothed,
)
from windkern._steps.shadow.vanes import DEFAULT_SPREAD, VaneModel, unsteadiness
from windkern._types import Floats

_WAKE_HALF_WIDTH = 36.0
# An inflation this large shows a wake even where no boom is stated.
_PLAIN_INFLATION = 1.6
_SAMPLE = 20_000


def fit_vanes(mast: xr.Dataset, vanes: Vanes, windy: Mask) -> VaneModel:
    """Compare the vanes over the records with wind enough to steer them."""
    directions = np.where(windy, vanes.direction, np.nan)
    records = np.count_nonzero(~np.isnan(directions), axis=1)
    booms = mast.coords.get("vane_boom_direction", xr.full_like(mast["vane_height"], np.nan))
    offset, inflation = _offsets(directions, records), np.ones((len(records), SECTORS))
    typical = DEFAULT_SPREAD
    if vanes.spread is not None:
        for vane, direction in enumerate(directions):
            inflation[vane] = _inflation(direction, vanes.spread[vane], float(booms[vane]))
        # An assumed spread is this times the unsteadiness, which is not 1 on every site.
        steady = vanes.spread / unsteadiness(vanes.direction[records.argmax()])
        spreads = _sample(steady[:, windy].ravel())
        typical = float(np.median(spreads[spreads > 0])) if (spreads > 0).any() else typical
    names = mast["vane"].values.tolist()
    return VaneModel(names, vanes.heights, records.astype(float), offset, inflation, typical)


def _sample(values: Floats) -> Floats:
    return values[:: max(values.size // _SAMPLE, 1)]


def _offsets(directions: Floats, records: np.ndarray) -> Floats:
    """Against the vane with the most records, or through others where the two never overlap."""
    offset, waiting = (
        np.zeros((len(records), SECTORS)),
        np.argsort(-records, kind="stable").tolist(),
    )
    reference = directions[waiting.pop(0)]
    while waiting:
        shared = [np.count_nonzero(~np.isnan(directions[vane] + reference)) for vane in waiting]
        vane = waiting.pop(int(np.argmax(shared)))
        offset[vane] = _offset(directions[vane], reference)
        if waiting:
            aligned = directions[vane] - at_direction(offset[vane], directions[vane])
            reference = np.where(np.isnan(reference), aligned, reference)
    return offset


def _offset(direction: Floats, reference: Floats) -> Floats:
    difference = circular_difference(direction, reference)
    overall = float(circular_mean(_sample(difference)))
    if np.isnan(overall):  # never live together
        return np.zeros(SECTORS)
    overall = float(circular_difference(overall, 0.0))
    rest = circular_difference(difference, overall)
    means = robust_means(rest, direction_index(direction), SECTORS, least_scatter=0.3)
    return overall + smoothed(means.mean, means.weight, 4, shrink=5)


def _inflation(direction: Floats, spread: Floats, boom: float) -> Floats:
    """The spread in the vane's wake over that in the sectors on either side."""
    logs = np.log(np.where(spread > 0, spread, np.nan))
    means = robust_means(logs, direction_index(direction), SECTORS, least_scatter=0.05)
    if means.weight.sum() == 0:
        return np.ones(SECTORS)
    usual = np.average(means.mean, weights=means.weight)
    curve = smoothed(means.mean - usual, means.weight, 2, shrink=2)
    # The stated boom may be wrong or the vane turned, so a plain peak counts wherever it is.
    is_plain = curve.max() > np.log(_PLAIN_INFLATION)
    centre = DIRECTIONS[curve.argmax()] if is_plain else boom + 180
    angle = np.abs(circular_difference(DIRECTIONS, centre))
    beside = means.weight * ((angle > _WAKE_HALF_WIDTH) & (angle < 2 * _WAKE_HALF_WIDTH))
    level = np.average(curve, weights=beside) if beside.sum() > 0 else 0.0
    return np.where(angle <= _WAKE_HALF_WIDTH, np.exp(np.maximum(curve - level, 0)), 1.0)
