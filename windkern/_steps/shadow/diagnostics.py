"""The numbers behind the figures."""

import itertools
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.bins import binned_sums
from windkern._arrays.circular import sector_index
from windkern._arrays.threads import side_by_side
from windkern._model.layouts import as_mast
from windkern._model.tower import Tower
from windkern._steps.core.sensors import SHADOW_MIN_SPEED, Level, Vanes, levels_of, usable
from windkern._steps.shadow.correction import correct_shadow
from windkern._types import Floats

_SECTORS = 72


class Pair(NamedTuple):
    """Two cups of one level."""

    name: str
    height: float
    #: The mean of the first over the second as ``[quantity, sector]``, in 5° sectors from north.
    ratios: Floats


class MeanProfile(NamedTuple):
    """Mean speeds in m/s at heights in m."""

    heights: Floats
    speeds: Floats


def pair_ratios(mast: xr.Dataset, *others: Floats, same_records: bool = False) -> list[Pair]:
    """The speed ratio of each pair of a valid mast, where both cups are good and above 4 m/s.

    ``others`` are further quantities by cup and record. Each must itself be above 4 m/s, unless
    it is taken on the ``same_records`` as the mast's speeds. The lowest level is first, and a pair
    without any record is left out.
    """
    levels = [level for level in levels_of(mast) if level.cups.size > 1]
    if not levels or "wind_from_direction" not in mast:
        return []
    speed, names = usable(mast, "wind_speed"), mast["anemometer"].values
    vanes = Vanes(usable(mast, "wind_from_direction"), mast["vane_height"].values)
    is_good, is_windy = ~np.isnan(speed), speed > SHADOW_MIN_SPEED
    quantities = [(speed, is_windy)] + [
        (values, is_windy if same_records else is_good & (values > SHADOW_MIN_SPEED))
        for values in others
    ]

    def pairs_of(level: Level) -> list[Pair]:
        sector, pairs = sector_index(vanes.direction_at(level.height), _SECTORS), []
        for first, second in itertools.combinations(level.cups, 2):
            means = []
            for values, is_counted in quantities:
                ratio = np.full(speed.shape[1], np.nan, speed.dtype)
                both = is_counted[first] & is_counted[second]
                np.divide(values[first], values[second], out=ratio, where=both)
                means.append(binned_sums(ratio, sector, _SECTORS).mean)
            if not np.isnan(means[0]).all():
                pairs.append(
                    Pair(f"{names[first]} / {names[second]}", level.height, np.array(means))
                )
        return pairs

    return list(itertools.chain(*side_by_side(pairs_of, levels, speed.shape[1])))


def shadow_ratios(mast: xr.Dataset, fit: xr.Dataset | Tower) -> list[Pair]:
    """The pairs' ratios as measured, as modelled, and after the correction."""
    mast = as_mast(mast)
    corrected = correct_shadow(mast, fit)
    factor, speed = corrected["shadow_factor"].values, corrected["wind_speed"].values
    return pair_ratios(mast, factor, speed, same_records=True)


def mean_profiles(*profiles: xr.Dataset) -> list[MeanProfile]:
    """The means of valid profiles with the same times, over the records that all levels share.

    If they share none, each level takes its own. A level without any speed is left out.
    """
    speeds = [profile["wind_speed"].values for profile in profiles]
    gaps = np.concatenate([np.isnan(speed) for speed in speeds])
    is_incomplete = gaps[~gaps.all(axis=1)].any(axis=0)
    only_bin = np.where(is_incomplete & ~is_incomplete.all(), np.nan, 0.0)
    means = []
    for profile, speed in zip(profiles, speeds, strict=True):
        mean = binned_sums(speed, only_bin, 1).mean[:, 0]
        means.append(MeanProfile(profile["height"].values[~np.isnan(mean)], mean[~np.isnan(mean)]))
    return means
