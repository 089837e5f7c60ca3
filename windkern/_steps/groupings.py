"""The bins in which tables are broken down: month, hour, speed and direction."""

from typing import Any

import numpy as np
import xarray as xr

from windkern._arrays.circular import sector_index
from windkern._model.clock import hour_index, local_time, month_index
from windkern._steps.energy import MONTHS
from windkern._steps.sensors import first_live, usable


def groupings(profile: xr.Dataset, sectors: int) -> dict[str, tuple[tuple[str, ...], Any, Any]]:
    """By the suffix of its variables: each grouping's dimension, labels and bin of each record."""
    time, speeds = local_time(profile), profile["wind_speed"].values
    lowest = first_live(speeds, range(len(speeds)))[0]
    direction = np.full(time.size, np.nan, lowest.dtype)
    if "wind_from_direction" in profile:
        directions = usable(profile, "wind_from_direction")
        direction = first_live(directions, range(len(directions)))[0]
    return {
        "": ((), [0], np.zeros(time.size)),
        "_by_month": (("month",), MONTHS, month_index(time)),
        "_by_hour": (("hour",), np.arange(24), hour_index(time)),
        "_by_speed": (("speed_bin",), np.arange(int(np.nanmax(lowest)) + 1) + 0.5, lowest),
        "_by_sector": (
            ("sector",),
            np.arange(sectors) * 360 / sectors,
            sector_index(direction, sectors),
        ),
    }
