"""Fits each vane's offset against the others, and how far the tower's wake inflates its spread."""

import math

import numpy as np
import xarray as xr

from windkern._arrays.circular import circular_difference
from windkern._steps.core.sensors import Mask, Positions, Vanes
from windkern._steps.shadow.bins import (
    DIRECTIONS,
    SECTORS,
    Index,
    at_direction,
    direction_index,
    robust_means,
    smoothed,
    thinning_step,
)
from windkern._steps.shadow.vanes import DEFAULT_SPREAD, VaneModel, unsteadiness
from windkern._types import Floats

_WAKE_HALF_WIDTH = 36.0
# An inflation this large shows a wake even where no boom is stated.
_PLAIN_INFLATION = 1.6
_SAMPLE = 20_000
_NEIGHBOURS = 3


def fit_vanes(mast: xr.Dataset, vanes: Vanes, windy: Mask) -> VaneModel:
    """Compare the vanes over the records with wind enough to steer them."""
    records = np.array([np.count_nonzero((row == row) & windy) for row in vanes.direction])
    kept = np.flatnonzero(windy)
    step = thinning_step(kept.size)
    kept = kept[::step].copy()
    directions = vanes.direction.take(kept, axis=1)
    sectors = [direction_index(direction) for direction in directions]
    offset = _offsets(directions, sectors, records, step)
    inflation, typical = np.ones((len(records), SECTORS)), DEFAULT_SPREAD
    if vanes.spread is not None:
        unknown = np.full(len(records), np.nan)
        booms = np.asarray(mast.coords.get("vane_boom_direction", unknown))
        for vane, sector in enumerate(sectors):
            inflation[vane] = _inflation(sector, vanes.spread[vane, kept], booms[vane], step)
        typical = _typical_spread(vanes.spread, vanes.direction[records.argmax()], kept)
    names = mast["vane"].values.tolist()
    return VaneModel(names, vanes.heights, records.astype(float), offset, inflation, typical)


def _sample(values: np.ndarray, size: int = _SAMPLE) -> np.ndarray:
    return values[:: max(values.size // size, 1)]


def _typical_spread(spread: Floats, direction: Floats, records: Positions) -> float:
    """An assumed spread is this times the unsteadiness, which is not 1 on every site."""
    if records.size == 0:
        return DEFAULT_SPREAD
    records = _sample(records, _SAMPLE // len(spread))
    # The unsteadiness of a record depends on its neighbours, so they are taken along.
    around = records[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    factors = unsteadiness(direction.take(around.ravel(), mode="clip"))
    steady = spread[:, records] / factors.reshape(around.shape)[:, _NEIGHBOURS]
    return float(np.median(steady[steady > 0])) if (steady > 0).any() else DEFAULT_SPREAD


def _offsets(directions: Floats, sectors: list[Index], records: np.ndarray, step: int) -> Floats:
    """Against the vane with the most records, or through others where the two never overlap."""
    offset, waiting = (
        np.zeros((len(records), SECTORS)),
        np.argsort(-records, kind="stable").tolist(),
    )
    reference = directions[waiting.pop(0)]
    while waiting:
        shared = [np.count_nonzero(~np.isnan(directions[vane] + reference)) for vane in waiting]
        vane = waiting.pop(int(np.argmax(shared)))
        offset[vane] = _offset(directions[vane], sectors[vane], reference, step)
        if waiting:
            aligned = directions[vane] - at_direction(offset[vane], directions[vane])
            reference = np.where(np.isnan(reference), aligned, reference)
    return offset


def _offset(direction: Floats, sector: Index, reference: Floats, step: int) -> Floats:
    difference = circular_difference(direction, reference)
    sample = np.radians(_sample(difference[~np.isnan(difference)]), dtype=np.float32)
    if sample.size == 0:  # never live together
        return np.zeros(SECTORS)
    overall = math.degrees(math.atan2(np.sin(sample).sum(), np.cos(sample).sum()))
    rest = circular_difference(difference, overall)
    means = robust_means(rest, sector, SECTORS, least_scatter=0.3, step=step)
    return overall + smoothed(means.mean, means.weight, 4, shrink=5)


def _inflation(sector: Index, spread: Floats, boom: float, step: int) -> Floats:
    """The spread in the vane's wake over that in the sectors on either side."""
    logs = np.log(np.where(spread > 0, spread, np.nan), dtype=np.float32)
    means = robust_means(logs, sector, SECTORS, least_scatter=0.05, step=step)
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
