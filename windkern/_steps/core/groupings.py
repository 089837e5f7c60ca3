"""The bins in which tables are broken down: month, hour, speed and direction."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.bins import BinnedSums, binned_sums
from windkern._arrays.circular import sector_index
from windkern._model.clock import hour_index, local_time, month_index
from windkern._steps.core.sensors import first_live, usable
from windkern._steps.energy.annual import MONTHS
from windkern._types import Floats

_HOURS = np.arange(24)


class Axis(NamedTuple):
    """The dimension of a grouping, and the labels of its bins."""

    dim: str
    labels: Any


class Groupings:
    """The bins of a profile's records. Speed and direction are those of the lowest live level."""

    def __init__(self, profile: xr.Dataset, sectors: int) -> None:
        time, speeds = local_time(profile), profile["wind_speed"].values
        lowest = first_live(speeds, range(len(speeds)))[0]
        direction = np.full(time.size, np.nan, lowest.dtype)
        if "wind_from_direction" in profile:
            directions = usable(profile, "wind_from_direction")
            direction = first_live(directions, range(len(directions)))[0]
        speed_bins = int(np.nanmax(lowest)) + 1
        #: By the suffix of their variables.
        self.axes = {
            "_by_month": Axis("month", MONTHS),
            "_by_hour": Axis("hour", _HOURS),
            "_by_speed": Axis("speed_bin", np.arange(speed_bins) + 0.5),
            "_by_sector": Axis("sector", np.arange(sectors) * 360 / sectors),
        }
        # Two groupings share one pass. A further row and column take the unknown winds.
        self._clock = month_index(time) * _HOURS.size + hour_index(time)
        sector = sector_index(direction, sectors)
        self._wind = np.fmin(lowest, speed_bins).astype(np.int32) * (sectors + 1)
        self._wind += np.where(sector >= 0, sector, sectors).astype(np.int32, copy=False)
        self._wind_shape = speed_bins + 1, sectors + 1

    def sums(self, series: Any) -> dict[str, BinnedSums]:
        """``[series, bin]`` by suffix, and ``[series]`` of all records under the empty one."""
        clock = _joint_sums(series, self._clock, (MONTHS.size, _HOURS.size))
        wind = _joint_sums(series, self._wind, self._wind_shape)
        margins = {
            "": (cells.sum(axis=(1, 2)) for cells in clock),
            "_by_month": (cells.sum(axis=2) for cells in clock),
            "_by_hour": (cells.sum(axis=1) for cells in clock),
            "_by_speed": (cells[:, :-1].sum(axis=2) for cells in wind),
            "_by_sector": (cells[..., :-1].sum(axis=1) for cells in wind),
        }
        return {suffix: BinnedSums(*margin) for suffix, margin in margins.items()}


def _joint_sums(series: Floats, index: Any, shape: tuple[int, int]) -> list[Any]:
    return [part.reshape(-1, *shape) for part in binned_sums(series, index, shape[0] * shape[1])]
