"""Wakes that stay in the speeds, because a lone cup has neither a partner nor a model."""

import numpy as np
import xarray as xr

from windkern._arrays.bins import binned_sums
from windkern._model.errors import listed, warn
from windkern._steps.core.readings import Readings
from windkern._steps.core.sensors import SHADOW_MIN_SPEED, Level, first_live
from windkern._steps.shadow.bins import direction_index

_SECTORS, _LEAST_RECORDS, _AMPLE_RECORDS = 36, 30, 50_000
# A dip of this share against the sectors 30° to either side is a wake; terrain acts more widely.
_LEAST_DIP, _FLANK = 0.06, 3


def warn_of_wakes_left_in(measured: Readings, mast: xr.Dataset) -> None:
    """``mast`` has the coordinates after the correction, if there was one."""
    booms, levels = mast["boom_direction"].values, measured.levels
    is_corrected = np.broadcast_to(mast.coords.get("shadow_corrected", 0), booms.shape)
    lone = [level for level in levels if level.cups.size == 1 and not is_corrected[level.cups[0]]]
    waked = [n.cups[0] for n in lone if np.isfinite(booms[n.cups[0]]) or _shows_wake(measured, n)]
    if waked:
        warn(
            "check",
            "wake_left_in",
            f"{listed(mast['anemometer'].values[waked])}: alone at its height, with the tower's "
            "wake left in. That can lower its mean speed by some percent. Give the tower and the "
            "boom as metadata.",
        )


def _shows_wake(mast: Readings, level: Level) -> bool:
    """Tell whether a cup dips against the nearest other level, as a lidar's gate never does."""
    others = sorted(mast.levels, key=lambda other: abs(other.height - level.height))[1:]
    if not others or not len(mast.vanes.direction):
        return False
    thinned = slice(None, None, mast.timeline.time.size // _AMPLE_RECORDS + 1)
    own, other = (
        mast.speed[level.cups[0], thinned],
        np.fmax.reduce(mast.speed[others[0].cups, thinned]),
    )
    direction = first_live(mast.vanes.direction[:, thinned], range(len(mast.vanes.direction)))[0]
    sector = np.where(
        (other > SHADOW_MIN_SPEED) & (own == own), direction_index(direction, _SECTORS), -1
    )
    # One spell of weather can make a dip too, but a wake is there in every second week alike.
    week = mast.timeline.time[thinned].astype("M8[W]").astype(np.int64) % 2
    sums = binned_sums(np.array([own, other]), 2 * sector + week, 2 * _SECTORS)
    ratio = np.where(sums.records[0] >= _LEAST_RECORDS, sums.mean[0] / sums.mean[1], np.nan)
    ratio = ratio.reshape(_SECTORS, 2)
    flanks = np.minimum(np.roll(ratio, _FLANK, axis=0), np.roll(ratio, -_FLANK, axis=0))
    return bool((ratio < (1 - _LEAST_DIP) * flanks).all(axis=1).any())
