"""What the vanes say at a level, once their offsets and their own wakes are allowed for."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from windkern._arrays.circular import circular_difference
from windkern._model.errors import listed, warn
from windkern._steps.core.sensors import SHADOW_MIN_SPEED, Mask, Vanes
from windkern._steps.shadow.bins import DIRECTIONS, SECTORS
from windkern._steps.shadow.steps import Steps
from windkern._types import Floats
from windkern.kernels._correction import VaneOrder, level_wind_loop

#: Degrees. Where no vane logs a spread the fit starts from this, and scales it.
DEFAULT_SPREAD = 5.0
_TYPICAL_TURN = 2.0  # degrees from one record to the next
# Equal readings in a row. Long enough for a steady wind on a coarse scale to pass.
_STUCK_RECORDS = 72
#: A week of ten-minute records. No calm holds a vane for so long.
LONGEST_REST = 1008


class Wind(NamedTuple):
    """Each record's direction and spread at one level, in degrees."""

    direction: Floats
    spread: Floats
    #: Where no vane gave a spread, so that it is estimated.
    assumed: Mask


@dataclass(frozen=True)
class VaneModel:
    """Curves on `DIRECTIONS` by vane. Offsets are against the vane with the most records."""

    names: list[str]
    heights: Floats
    records: Floats
    offset: Floats
    #: How many times too large the vane's spread is, in the tower's wake.
    inflation: Floats
    typical_spread: float
    #: By name, the degrees that a vane which turned reads more than in the span of its curves.
    turns: dict[str, Steps] = field(default_factory=dict)

    def own_vane(self, height: float) -> str:
        """The vane in whose frame the wakes of a level are fitted."""
        return self.names[self._ranking(height)[0]]

    def wind_at(
        self, height: float, mast: xr.Dataset, vanes: Vanes, dtype: DTypeLike = np.float32
    ) -> Wind:
        """The nearest live vane's direction, as the level's own vane would have read it."""
        direction, spread = np.empty((2, vanes.direction.shape[1]), dtype)
        logged = vanes.direction[:0] if vanes.spread is None else vanes.spread
        order = self._order(height, mast["vane"].values.tolist(), dtype)
        readings = without_turns(mast, vanes, self.turns).direction
        level_wind_loop(order, readings, logged, direction, spread)
        assumed = np.isnan(spread)
        if assumed.any():
            near = np.flatnonzero(_with_neighbours(assumed))
            estimate = self.typical_spread * unsteadiness(direction[near])
            spread[near] = np.where(assumed[near], estimate, spread[near])
        if self.turns and (turn := self.turns.get(self.own_vane(height))):
            direction = _turned(direction, turn.at(mast["time"].values, direction.dtype))
        return Wind(direction, spread, assumed)

    def _ranking(self, height: float) -> list[int]:
        """The nearest vane first, and of those as near the one with the most records."""
        distance = np.where(self.records > 0, np.abs(self.heights - height), np.nan)
        return list(np.lexsort((-self.records, np.round(distance, 1))).tolist())

    def _order(self, height: float, names: list[str], dtype: DTypeLike) -> VaneOrder:
        """Vanes that the fit does not know come last, and are taken as they read."""
        ranking = self._ranking(height)
        known = [vane for vane in ranking if self.names[vane] in names]
        rows = [names.index(self.names[vane]) for vane in known]
        rows += [row for row in range(len(names)) if row not in rows]
        rise, shift = np.zeros(len(rows)), np.full((len(rows), SECTORS), np.nan)
        inflation = np.ones(shift.shape)
        for n, vane in enumerate(known):
            inflation[n] = self.inflation[vane]
            if vane != ranking[0]:
                rise[n], shift[n] = self.heights[vane] - height, self._shift(vane, ranking[0])
        parts = (part.astype(dtype) for part in (rise, closed(shift), closed(inflation)))
        return VaneOrder(np.array(rows, np.int64), *parts)

    def _shift(self, vane: int, own: int) -> Floats:
        """From a stand-in's reading to the own vane's, in whose frame the wakes were fitted."""
        common = reading = DIRECTIONS - self.offset[vane]
        for _ in range(
            2
        ):  # the own offset runs along the own reading, which a first step estimates
            reading = common + np.interp(reading, DIRECTIONS, self.offset[own], period=360)
        return np.asarray(reading - DIRECTIONS)


def without_turns(mast: xr.Dataset, vanes: Vanes, turns: dict[str, Steps]) -> Vanes:
    """What the mast's vanes would have read if none had turned."""
    if not turns:
        return vanes
    direction, time = vanes.direction.copy(), mast["time"].values
    for row, name in zip(direction, mast["vane"].values.tolist(), strict=True):
        if name in turns:
            row[:] = _turned(row, -turns[name].at(time, row.dtype))
    return replace(vanes, direction=direction)


def _turned(direction: Floats, degrees: Floats) -> Floats:
    """From 0 to 360°; many times as fast as the remainder."""
    direction = direction + degrees
    return np.asarray(direction - 360 * np.floor(direction / 360))


def closed(curves: Floats) -> Floats:
    """Curves on `DIRECTIONS` with their first point again at 360°, as the kernels take them."""
    return np.concatenate([curves, curves[..., :1]], axis=-1, dtype=np.float64)


def without_stuck(
    readings: Floats, names: np.ndarray, speed: Callable[[], Floats], longest_rest: float = np.inf
) -> Floats:
    """``[sensor, time]`` with NaN for long runs of one value, whether or not flags are set.

    A sensor may rest in a calm, so a run counts only if a tenth of it is windy, or if it has
    over ``longest_rest`` records. ``speed`` is asked for the wind only if there is a run.
    """
    stuck, speed = np.zeros(readings.shape, bool), functools.cache(speed)
    for sensor, values in enumerate(readings):
        # A run that long holds three of these probes, which spares most sensors the full search.
        probes = values[:: _STUCK_RECORDS // 3]
        if not ((probes[2:] == probes[1:-1]) & (probes[2:] == probes[:-2])).any():
            continue
        repeats = values[1:] == values[:-1]
        runs = np.flatnonzero(np.diff(repeats, prepend=False, append=False)).reshape(-1, 2)
        for first, last in runs[runs[:, 1] - runs[:, 0] + 1 >= _STUCK_RECORDS]:
            windy = (
                np.broadcast_to(speed(), stuck.shape)[sensor, first : last + 1] > SHADOW_MIN_SPEED
            )
            stuck[sensor, first : last + 1] = last - first >= longest_rest or windy.mean() >= 0.1
    if not stuck.any():
        return readings
    warn(
        "minor",
        "stuck_without_flag",
        f"{listed(names[stuck.any(axis=1)])}: stuck on one value for {stuck.sum():,} readings, "
        "which the shadow model takes as missing. windkern.check_quality flags them.",
        subject=listed(names),
    )
    return np.where(stuck, np.nan, readings)


def unsteadiness(direction: Floats) -> Floats:
    """A factor on the typical spread: a wind that turns between records also turns within them."""
    turns = np.abs(circular_difference(direction[1:], direction[:-1])) / _TYPICAL_TURN
    turns = np.pad(np.minimum(np.nan_to_num(turns, nan=1), 15), 2, constant_values=1)
    around = (turns[:-3] + turns[1:-2] + turns[2:-1] + turns[3:]) / 4
    return np.asarray(np.sqrt((1 + around**2) / 2))


def _with_neighbours(marked: Mask) -> Mask:
    """The records that `unsteadiness` consults for the marked ones."""
    near = marked.copy()
    for shift in (1, 2, 3):
        near[shift:] |= marked[:-shift]
        near[:-shift] |= marked[shift:]
    return near
