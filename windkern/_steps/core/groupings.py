"""The bins in which tables are broken down: month, hour, speed and direction."""

import functools
from typing import Any, NamedTuple

import numpy as np

from windkern._arrays.evaluate import run_flat
from windkern._steps.core.readings import Readings
from windkern._steps.core.sensors import Mask, first_live
from windkern._steps.core.timeline import HOURS, MONTHS
from windkern._types import Floats, Integers
from windkern.kernels._sums import tables_loop, wind_cells_loop


class Axis(NamedTuple):
    """The dimension of a grouping, and the labels of its bins."""

    dim: str
    labels: Any


class Means(NamedTuple):
    """Of a series in each bin, by the records' weights; NaN for an empty one."""

    mean: Floats
    absolute: Floats
    records: Integers


class Groupings:
    """The bins of a profile's records. Speed and direction are those of the lowest live level.

    The bins of speed reach up to the fastest record, or to the fastest of those in ``only``.
    """

    def __init__(self, profile: Readings, sectors: int, only: Mask | bool = True) -> None:
        lowest_first = range(len(profile.speed))
        lowest = first_live(profile.speed, lowest_first)[0]
        direction = np.full_like(lowest, np.nan)
        if "wind_from_direction" in profile.dataset:
            direction = first_live(profile.good("wind_from_direction"), lowest_first)[0]
        speed_bins = int(np.fmax.reduce(lowest, where=only, initial=0)) + 1
        #: By the suffix of their variables.
        self.axes = {
            "_by_month": Axis("month", MONTHS),
            "_by_hour": Axis("hour", HOURS),
            "_by_speed": Axis("speed_bin", np.arange(speed_bins) + 0.5),
            "_by_sector": Axis("sector", np.arange(sectors) * 360 / sectors),
        }
        self._weight, self._clock = profile.timeline.weight, profile.timeline.month_hour
        self._wind, self._wind_shape = (
            np.empty(lowest.size, np.int32),
            (speed_bins + 1, sectors + 1),
        )
        loop = functools.partial(wind_cells_loop, sectors, speed_bins)
        run_flat(loop, [lowest, direction, self._wind], nanoseconds=1)

    def means(self, series: Floats) -> dict[str, Means]:
        """By suffix, and for all records under the empty one."""
        clock, wind = np.zeros((MONTHS.size, HOURS.size, 4)), np.zeros((*self._wind_shape, 4))
        cells = clock.reshape(-1, 4), wind.reshape(-1, 4)
        tables_loop(series, self._weight, self._clock, self._wind, *cells)
        margins = {
            "": clock.sum(axis=(0, 1)),
            "_by_month": clock.sum(axis=1),
            "_by_hour": clock.sum(axis=0),
            "_by_speed": wind[:-1].sum(axis=1),
            "_by_sector": wind[:, :-1].sum(axis=0),
        }
        return {suffix: _means(*sums.T) for suffix, sums in margins.items()}


def _means(count: Floats, weight: Floats, total: Floats, absolute: Floats) -> Means:
    weight = np.where(weight > 0, weight, np.nan)
    return Means(total / weight, absolute / weight, count.astype(np.int64))
