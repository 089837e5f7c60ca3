"""Which sensors can be used, which share a level, and which stand in for which."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from windkern._arrays.bins import BinnedSums
from windkern._arrays.tallies import any_outside
from windkern._arrays.threads import side_by_side
from windkern._model.attributes import FLAG_TYPE, Flag
from windkern._model.errors import InsufficientDataError, listed, warn
from windkern._steps.core.median import histogram, median_of
from windkern._types import Floats, Integers
from windkern.kernels._level import SHADOW_MIN_SPEED as SHADOW_MIN_SPEED
from windkern.kernels._readings import first_live_loop, unflagged_loop

Positions = NDArray[np.intp]
Mask = NDArray[np.bool_]

#: The variables that have flags.
FLAGGED = ("wind_speed", "wind_from_direction")

# Cups of a pair are often surveyed a little apart; a shear between them would be noise. Levels that
# are meant to differ, as a lidar's beside a mast, lie a metre apart at least.
_SAME_LEVEL, _NEAR_LEVEL, _NEAR_METRES = 1.01, 1.03, 0.99
#: A glance at every so many records mostly shows that a sensor works, and spares a full pass.
GLANCE = 251
_WIDEST_SPREAD = 128.0  # degrees; directions that are wholly random have 104


class Level(NamedTuple):
    """The anemometers of one height."""

    height: float
    cups: Positions


def levels_of(mast: xr.Dataset) -> list[Level]:
    """Group the anemometers whose heights agree within 1%, or 3% and under 1 m; lowest first."""
    heights = mast["anemometer_height"].values
    groups: list[list[int]] = []
    for cup in np.argsort(heights, kind="stable")[: np.isfinite(heights).sum()]:
        if groups and heights[cup] <= _top_of_level(heights[groups[-1][0]]):
            groups[-1].append(cup)
        else:
            groups.append([cup])
    return [Level(round(float(heights[cups].mean()), 9), np.sort(cups)) for cups in groups]


def _top_of_level(lowest: float) -> float:
    return max(lowest * _SAME_LEVEL, min(lowest * _NEAR_LEVEL, lowest + _NEAR_METRES))


def require_heights(mast: xr.Dataset) -> None:
    """Refuse a mast without any height, and warn of anemometers that lack one."""
    unknown = np.isnan(mast["anemometer_height"].values)
    message = (
        f"The height of {listed(mast['anemometer'].values[unknown])} is unknown. Give it in a "
        "metadata file, as height under [columns.NAME], or as the coordinate anemometer_height. "
        "`windkern info --write-metadata` starts such a file."
    )
    if unknown.all():
        raise InsufficientDataError(message)
    if unknown.any():
        warn(
            "check",
            "anemometer_height_unknown",
            f"{message} Until the height is given, it is left out.",
        )


def nearest_first(heights: Floats, height: float) -> Positions:
    """Positions by distance from a height; the higher wins a tie, and unknown heights are last."""
    return np.lexsort((-heights, np.abs(heights - height)))


def rows_of(values: Floats, rows: Integers) -> Floats:
    """``values[rows]``, without a copy where the rows are evenly spaced or all the same."""
    steps = np.unique(np.diff(rows)).tolist() or [1]
    if len(steps) > 1:
        return values[rows]
    if steps[0] == 0:
        return np.broadcast_to(values[rows[0]], (len(rows), values.shape[1]))
    return values[rows[0] :: steps[0]][: len(rows)]


def first_live(values: Floats, order: Iterable[Any], *companions: Floats) -> list[Floats]:
    """Each record from the first row in ``order`` that has it, and the same from companions."""
    rows = list(order)
    if not rows:
        return [np.full(values.shape[-1], np.nan, a.dtype) for a in (values, *companions)]
    merged, others = np.empty(values.shape[-1], values.dtype), [a[rows[0]] for a in companions]
    so_far = np.ascontiguousarray(values[rows[0]])
    for row in rows[1:] or rows:
        if companions:
            is_gap = np.isnan(so_far)
            others = [np.where(is_gap, a[row], b) for a, b in zip(companions, others, strict=True)]
        gaps = first_live_loop(so_far, np.ascontiguousarray(values[row]), merged)
        so_far = merged
        if gaps == 0:
            return [merged, *others]
    for other in others:
        other[np.isnan(merged)] = np.nan
    return [merged, *others]


def raise_flag(mast: xr.Dataset, name: str, flag: Flag, where: Mask) -> None:
    """Set a bit of a variable's flags in this dataset, without writing to any shared array."""
    bits = where * FLAG_TYPE(flag)
    if f"{name}_flag" in mast:
        bits |= mast[f"{name}_flag"].values
    mast[f"{name}_flag"] = mast[name].dims, bits


def unflagged(values: Floats, flags: Integers, low: float, high: float) -> tuple[Floats, Mask]:
    """A copy of the rows with NaN where flagged, and which rows had a value outside the limits."""
    values, flags = np.ascontiguousarray(values), np.ascontiguousarray(flags)
    good = np.empty_like(values)

    def copy(row: int) -> bool:
        return bool(unflagged_loop(float(low), float(high), values[row], flags[row], good[row]))

    return good, np.array(side_by_side(copy, range(len(values)), values.shape[1]), bool)


def usable(dataset: xr.Dataset, name: str) -> Floats:
    """Good readings. Impossible ones that no flag caught become NaN too, with a warning."""
    values, flag = dataset[name].values, f"{name.removesuffix('_std')}_flag"
    if flag in dataset and (flags := dataset[flag].values).any():
        values, is_suspect = unflagged(values, flags, *_possible_range(name))
        return possible(values, name) if is_suspect.any() else values
    return possible(values, name) if name.startswith("wind") else values


def _possible_range(name: str) -> tuple[int, int]:
    # Directions outside 0 to 360° still point somewhere, unless they are codes such as −999.
    return (-360, 720) if name == "wind_from_direction" else (0, 360)


def possible(values: Floats, name: str) -> Floats:
    """The readings of this variable, with NaN and a warning for impossible ones."""
    low, high = _possible_range(name)
    if not any_outside(values, low, high):
        return values
    impossible = (values < low) | (values > high)
    warn(
        "check",
        "impossible_values",
        f"{np.count_nonzero(impossible):,} values of {name} are impossible, such as "
        f"{values[impossible][0]:g}, and are taken as missing. windkern.check_quality flags them.",
        subject=name,
    )
    return np.where(impossible, np.nan, values)


class Activity(NamedTuple):
    """Whether each cup ever has a reading, reaches 1 m/s and passes 5. It adds up across chunks."""

    reads: Mask
    turns: Mask
    runs: Mask
    records: int

    @classmethod
    def of(cls, speed: Floats) -> "Activity":
        """From ``[cup, time]`` in m/s."""
        highest = np.fmax.reduce(speed[:, ::GLANCE], axis=1)
        for cup in np.flatnonzero(~(highest > 5)):
            highest[cup] = np.fmax.reduce(speed[cup])
        return cls(~np.isnan(highest), highest >= 1, highest > 5, speed.shape[1])

    @property
    def stopped(self) -> Mask:
        """A cup that never turns while others do is dead, whether or not flags have been set."""
        return self.reads & ~self.turns & self.runs.any() & (self.records > 5)

    @property
    def live(self) -> Mask:
        """The cups that have a reading, and are not stopped."""
        return self.reads & ~self.stopped


def without_stopped_cups(speed: Floats, activity: Activity | None = None) -> Floats:
    """NaN for the cups that are stopped, going by these records or by the ``activity`` of all."""
    stopped = (activity or Activity.of(speed)).stopped
    return np.where(stopped[:, None], np.nan, speed) if stopped.any() else speed


@dataclass
class Vanes:
    """The direction, and its spread, that the nearest live vane gives for a height."""

    direction: Floats
    heights: Floats
    spread: Floats | None = None

    @classmethod
    def of(cls, mast: xr.Dataset, good: Callable[[str], Floats] | None = None) -> "Vanes":
        """From the mast's ``good`` readings, by default `usable`. Without vanes it has no rows."""
        good = good or functools.partial(usable, mast)
        if "wind_from_direction" not in mast:
            return cls(np.empty((0, mast.sizes["time"]), mast["wind_speed"].dtype), np.empty(0))
        direction, name = good("wind_from_direction"), "wind_from_direction_std"
        spread = good(name) if name in mast else None
        return cls(direction, mast["vane_height"].values, spread)

    def direction_at(self, height: float) -> Floats:
        """Degrees for each record; NaN where no vane is live."""
        return first_live(self.direction, nearest_first(self.heights, height))[0]

    def spread_histogram(self, height: float, records: slice) -> BinnedSums:
        """Of the logged spreads at a height, for their median."""
        return histogram(self._spread_at(height)[records], 0, _WIDEST_SPREAD)

    def filled_spread_at(self, height: float, median: float | None = None) -> tuple[Floats, Mask]:
        """Degrees for each record, and where the median had to stand in; 0 if none is logged."""
        if median is None:
            median = median_of(self.spread_histogram(height, slice(None)))
        spread = self._spread_at(height)
        assumed = np.isnan(spread)
        spread[assumed] = np.nan_to_num(median)
        return spread, assumed

    def _spread_at(self, height: float) -> Floats:
        logged = self.direction[:0] if self.spread is None else self.spread
        return first_live(logged, nearest_first(self.heights[: len(logged)], height))[0]
