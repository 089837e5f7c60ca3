"""Turbulence intensity by wind speed."""

import numpy as np
import xarray as xr

from windkern._steps.core.readings import Readings
from windkern._steps.core.sensors import nearest_first

# The 90% quantile of a normal distribution, as IEC 61400-1 rounds it.
_SPREADS_TO_90_PERCENT = 1.28


def turbulence_table(profile: Readings, height: float) -> xr.Dataset | None:
    """σ/u in bins centred on whole m/s, at the nearest level that logs σ; None if none does."""
    if "wind_speed_std" not in profile.dataset:
        return None
    for level in nearest_first(profile.heights, height):
        speed, deviation = profile.speed[level], profile.good("wind_speed_std")[level]
        if (known := (speed >= 0.5) & (deviation == deviation)).any():
            break
    else:
        return None
    speed = np.where(known, speed, np.float64(-1))
    intensity, index = deviation / speed, (speed - 0.5).astype(np.int32)
    bins = int(index.max()) + 1
    sums = profile.timeline.binned(intensity, index, bins)
    squares = profile.timeline.binned((intensity - sums.mean.take(index)) ** 2, index, bins).mean
    spread = np.sqrt(squares * sums.records / np.where(sums.records > 1, sums.records - 1, np.nan))
    by_speed = {
        "turbulence_intensity": sums.mean,
        "turbulence_intensity_std": spread,
        "representative_turbulence": sums.mean + _SPREADS_TO_90_PERCENT * spread,
        "turbulence_count": sums.records,
    }
    table = xr.Dataset(
        {name: ("turbulence_speed", values) for name, values in by_speed.items()},
        {"turbulence_speed": np.arange(1.0, bins + 1)},
    )
    return table.assign(turbulence_height=profile.heights[level])
