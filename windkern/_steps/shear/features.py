"""What the measured levels know about the wind above them, as columns for a learner."""

import itertools
from collections.abc import Iterator

import numpy as np
import xarray as xr

from windkern._arrays.circular import circular_difference
from windkern._arrays.shear import shear_exponent
from windkern._model.clock import SECOND, local_time
from windkern._steps.core.sensors import first_live, usable
from windkern._steps.shear.method import Levels, spaced_levels
from windkern._types import Floats, Integers
from windkern.kernels._windows import window_means_loop

_MOST_LEVELS = 5
# Half widths, in hours, of the running means. Stability changes over hours, and noise does not.
_WINDOWS = {"near": 0.4, "hours": 1.5, "slow": 6.0}
_YEAR = 365.2425 * 86400


class _Neighbours:
    """Means over spans of time about each record, so that gaps need no special care."""

    def __init__(self, seconds: Floats) -> None:
        self._seconds = seconds
        self._edges: dict[float, Integers] = {}
        self._running_sums = np.zeros((seconds.size + 1, 2))

    def mean(self, values: Floats, first: float, last: float) -> Floats:
        """The mean from ``first`` to ``last`` hours after each record; NaN if there is none."""
        values = np.ascontiguousarray(values, np.float32)
        means = np.empty_like(values)
        window_means_loop(values, self._edge(first), self._edge(last), self._running_sums, means)
        return means

    def _edge(self, hours: float) -> Integers:
        if hours not in self._edges:
            self._edges[hours] = np.searchsorted(self._seconds, self._seconds + 3600 * hours)
        return self._edges[hours]


def features(profile: xr.Dataset, levels: Levels, to_height: float) -> dict[str, Floats]:
    """Columns by name, NaN where unknown. Those that change over days start with "slow"."""
    seconds = (local_time(profile) - np.datetime64(0, "ns")) / SECOND
    chosen = spaced_levels(profile["height"].values, to_height)[:_MOST_LEVELS]
    alpha = shear_exponent(levels.partner_speed, levels.speed, levels.partner_height, levels.height)
    columns = {"speed": levels.speed, "alpha": alpha, "base": levels.height}
    for name, period in (("hour", 86400), ("season", _YEAR)):
        angle = 2 * np.pi * seconds / period
        columns |= {f"{name}_sin": np.sin(angle), f"{name}_cos": np.cos(angle)}
    weather = {
        "rise": levels.speed - levels.partner_speed,
        **dict(_shear(profile, chosen)),
        **dict(_directions(profile, chosen)),
    }
    near = _Neighbours(seconds)
    for name, values in weather.items():
        columns[name] = values
        if not name.startswith("direction"):
            columns |= {f"{k}_{name}": near.mean(values, -h, h) for k, h in _WINDOWS.items()}
    log_speed = np.log(np.maximum(levels.speed, 0.5))
    columns |= {f"{k}_gust": log_speed - near.mean(log_speed, -h, h) for k, h in _WINDOWS.items()}
    columns["trend"] = near.mean(log_speed, 0, 1.5) - near.mean(log_speed, -1.5, 0)
    columns["variability"] = near.mean(np.abs(columns["near_gust"]), -1.5, 1.5)
    return columns | dict(_temperatures(profile, chosen, near))


def _shear(profile: xr.Dataset, chosen: list[int]) -> Iterator[tuple[str, Floats]]:
    heights, speed = profile["height"].values, np.maximum(profile["wind_speed"].values, 0.5)
    for upper, lower in itertools.pairwise(chosen):
        alpha = shear_exponent(speed[lower], speed[upper], heights[lower], heights[upper])
        yield f"alpha_{heights[upper]}", alpha
    if "wind_speed_std" in profile:
        spread = usable(profile, "wind_speed_std")
        for level in chosen[:2]:
            yield f"turbulence_{heights[level]}", spread[level] / speed[level]
        if len(chosen) > 1:
            yield "spread_rise", spread[chosen[0]] - spread[chosen[1]]


def _directions(profile: xr.Dataset, chosen: list[int]) -> Iterator[tuple[str, Floats]]:
    if "wind_from_direction" not in profile:
        return
    directions = usable(profile, "wind_from_direction")
    direction = first_live(directions, chosen)[0] % 360
    yield "direction", direction
    yield "direction_sin", np.sin(np.radians(direction))
    yield "direction_cos", np.cos(np.radians(direction))
    if len(chosen) > 1:
        yield "veer", circular_difference(directions[chosen[0]], directions[chosen[-1]])
    if "wind_from_direction_std" in profile:
        yield "meander", first_live(usable(profile, "wind_from_direction_std"), chosen)[0]


def _temperatures(
    profile: xr.Dataset, chosen: list[int], near: _Neighbours
) -> Iterator[tuple[str, Floats]]:
    """Differences only: the temperature itself would stand in for a season that was not seen."""
    if "air_temperature" not in profile:
        return
    upper, lower = profile["air_temperature"].values[[chosen[0], chosen[-1]]]
    yield "inversion", upper - lower
    yield "inversion_1.5", near.mean(upper - lower, -1.5, 1.5)
    yield "warming", near.mean(lower, 0, 1.5) - near.mean(lower, -1.5, 0)
    for hours in (12, 120):
        yield f"slow_warmth_{hours}", lower - near.mean(lower, -hours, hours)
