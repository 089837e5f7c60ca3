"""Finds each cup's wake in the data, and holds it against the metadata."""

from typing import NamedTuple

import numpy as np

from windkern._arrays.circular import circular_difference
from windkern._model.errors import Notice
from windkern._steps.shadow.bins import DIRECTIONS, SECTORS, Means, PairBins, running_mean, smoothed
from windkern._types import Floats

_LEAST_DEPTH, _LEAST_SIGNIFICANCE = 0.012, 5.0
# Beside a deep wake the flow speeds up, which makes the partner seem to dip.
_LEAST_SHARE_OF_DEEPEST = 0.25
_LEAST_RECORDS, _BACKGROUND_BINS = 2.0, 30
_TOLERANCE, _SAME_SIDE = 10.0, 45.0
_FROM_NORTH = (DIRECTIONS + 180) % 360 - 180
# For each bin, the bins that make up its background.
_NEIGHBOURS = (
    np.arange(SECTORS)[:, None] + np.arange(-_BACKGROUND_BINS, _BACKGROUND_BINS + 1)
) % SECTORS


class Dip(NamedTuple):
    """A sector in which a cup reads low. NaN and 0 if there is none."""

    boom: float = np.nan
    depth: float = 0.0


def find_dips(bins: PairBins, cups: int) -> list[Dip]:
    """For each cup, where it falls furthest below any of its partners."""
    weight = bins.ratio.weight.sum(axis=1)
    mean = (bins.ratio.mean * bins.ratio.weight).sum(axis=1) / np.maximum(weight, 1e-9)
    scatter = (bins.ratio.scatter * bins.ratio.weight).sum(axis=1) / np.maximum(weight, 1e-9)
    found = [Dip()] * cups
    for n, pair in enumerate(bins.pairs):
        for cup, sign in zip(pair, (1, -1), strict=True):
            dip = find_dip(Means(sign * mean[n], weight[n], scatter[n]))
            found[cup] = max(found[cup], dip, key=lambda dip: dip.depth)
    deepest = max(dip.depth for dip in found)
    return [dip if dip.depth > _LEAST_SHARE_OF_DEEPEST * deepest else Dip() for dip in found]


def find_dip(log_ratio: Means) -> Dip:
    """The deepest significant dip of a log ratio below its running median."""
    records, precision = running_mean(np.array([log_ratio.weight, 1 / log_ratio.variance]), 3)
    curve = smoothed(log_ratio.mean, log_ratio.weight, 3, shrink=1e-9)
    has_records = records >= _LEAST_RECORDS
    visited = np.flatnonzero(has_records)
    if visited.size < 10:
        return Dip()
    curve = np.where(has_records, curve, np.nan)
    depth = _row_medians(curve[_NEIGHBOURS[visited]]) - curve[visited]
    depth[depth * np.sqrt(4 * precision[visited]) < _LEAST_SIGNIFICANCE] = 0
    # Where the records end beside the partner's wake, that wake drags the running median along.
    depth[_row_medians(curve[None]) - curve[visited] < depth / 3] = 0
    deepest = depth.argmax()
    if depth[deepest] < _LEAST_DEPTH:
        return Dip()
    # The middle of the dip's lower half, since a lattice's wake has two humps.
    middle = visited[deepest]
    angle = _FROM_NORTH[visited - middle]
    lower = np.maximum(depth - depth[deepest] / 2, 0) * (np.abs(angle) <= 40)
    centre = DIRECTIONS[middle] + angle @ lower / lower.sum()
    return Dip((centre + 180) % 360, float(-np.expm1(-depth[deepest])))


def _row_medians(values: Floats) -> Floats:
    """Without NaN values; many times as fast as `numpy.nanmedian` on short rows."""
    ordered, rows = np.sort(values), np.arange(len(values))
    count = np.count_nonzero(values == values, axis=1)
    return np.asarray((ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2)


def is_visited(weight: Floats, boom: float) -> bool:
    """Tell whether the wind has put a boom in the wake often enough to show it."""
    return bool(weight[np.abs(circular_difference(DIRECTIONS, boom + 180)) <= 6].sum() >= 30)


def disagreements(names: list[str], found: Floats, stated: Floats) -> list[Notice]:
    """Say how the booms that the data shows differ from those of the metadata."""
    difference = circular_difference(found, stated)
    wrong = np.flatnonzero(np.abs(difference) > _TOLERANCE)
    if wrong.size == 0:
        return []
    facts = "; ".join(f"{names[n]} at {found[n]:.0f}°, stated as {stated[n]:.0f}°" for n in wrong)
    elsewhere = np.abs(circular_difference(found[wrong, None], stated)) < _SAME_SIDE
    elsewhere[np.arange(wrong.size), wrong] = False
    compared = difference[np.isfinite(difference)]
    if elsewhere.any(axis=1).all() and (np.abs(difference[wrong]) > _SAME_SIDE).all():
        cause = "The cables or the columns may be swapped."
    elif (
        compared.size > 1
        and np.abs(circular_difference(compared, compared[0])).max() < _TOLERANCE / 2
    ):
        cause = f"All are turned alike, so the vane may have an offset of {compared.mean():+.0f}°."
    else:
        cause = "Check the installation report and the vane's alignment."
    text = f"The wakes put the booms elsewhere than metadata or column names: {facts}. {cause}"
    return [Notice("check", "booms_elsewhere", text)]
