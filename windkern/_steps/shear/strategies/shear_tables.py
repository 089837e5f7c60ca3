"""How the shear varies by hour, record and season: Simon's figures 4 to 6 and 8."""

import numpy as np
import xarray as xr

from windkern._arrays.bins import binned_sums
from windkern._arrays.shear import shear_exponent
from windkern._model.clock import hour_index, local_time, month_index
from windkern._steps.core.sensors import Mask
from windkern._steps.energy.rotor import within_rotor
from windkern._steps.shear.method import LEAST_HEIGHT_RATIO
from windkern._steps.shear.strategies.winds import Winds
from windkern._types import Floats

_SEASONS = ["DJF", "MAM", "JJA", "SON"]
_ALPHA_STEP = 0.05
_ALPHA_BINS = (np.arange(-30, 31) * _ALPHA_STEP).round(2)


def alpha_by_hour(winds: Winds) -> xr.Dataset:
    """The α of the mean speeds, which light winds cannot upset as they do a mean of α."""
    means = binned_sums([winds.low, winds.rotor], hour_index(local_time(winds.profile)), 24).mean
    overall = winds.alpha(winds.low.mean(), winds.rotor.mean())
    return xr.Dataset(
        {"rotor_alpha": overall, "rotor_alpha_by_hour": ("hour", winds.alpha(*means))}
    )


def alpha_distributions(winds: Winds, producing: Mask) -> xr.Dataset:
    """The share of records in each bin of α, below the hub and above; the end bins are open."""
    heights, speeds = winds.profile["height"].values, winds.profile["wind_speed"].values
    above = within_rotor(heights, winds.hub_height, winds.diameter / 2)
    above &= heights >= winds.hub_height * LEAST_HEIGHT_RATIO
    upper = np.full_like(winds.hub, np.nan)
    if above.any():
        upper = shear_exponent(winds.hub, speeds[above][-1], winds.hub_height, heights[above][-1])
    shares = [_shares(alpha[producing]) for alpha in (winds.alpha(winds.low, winds.rotor), upper)]
    return xr.Dataset(
        {"alpha_share": (("layer", "alpha_bin"), shares)},
        {"layer": ["lowest level to rotor", "hub to highest level"], "alpha_bin": _ALPHA_BINS},
    )


def _shares(alpha: Floats) -> Floats:
    index = np.clip((alpha - _ALPHA_BINS[0]) / _ALPHA_STEP + 0.5, 0, _ALPHA_BINS.size - 1)
    records = binned_sums(alpha, index, _ALPHA_BINS.size).records
    return np.asarray(records / (records.sum() or np.nan))


def seasonal_profiles(winds: Winds, chosen: Mask) -> xr.Dataset:
    """Each level's mean speed over that of the lowest in the same records, by season."""
    season = np.where(chosen, (month_index(local_time(winds.profile)) + 1) % 12 // 3, -1)
    speeds = winds.profile["wind_speed"].values
    aloft, below = binned_sums(
        [speeds, np.where(np.isnan(speeds), np.nan, winds.low)], season, 4
    ).mean
    sums = binned_sums([winds.low, winds.rotor], season, 4)
    return xr.Dataset(
        {
            "relative_speed": (("season", "height"), (aloft / np.where(below, below, np.nan)).T),
            "rotor_alpha_by_season": ("season", winds.alpha(*sums.mean)),
            "record_count_by_season": ("season", sums.records[0]),
        },
        {"season": _SEASONS},
    )
