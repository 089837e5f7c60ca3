"""What the vanes say at a level, once their offsets and their own wakes are allowed for."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.circular import circular_difference
from windkern._model.errors import listed, warn
from windkern._steps.core.sensors import SHADOW_MIN_SPEED, Mask, Positions, Vanes
from windkern._steps.shadow.bins import SECTORS, at_direction
from windkern._types import Floats

#: Degrees. Where no vane logs a spread the fit starts from this, and scales it.
DEFAULT_SPREAD = 5.0
# Up to this inflation of its spread, a vane counts as outside the wake.
_FREE_INFLATION = 1.15
_TYPICAL_TURN = 2.0  # degrees from one record to the next
_NEAR = 5.0  # m, within which veer does not matter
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

    def wind_at(self, height: float, mast: xr.Dataset, vanes: Vanes) -> Wind:
        """The nearest live vane's direction, as the level's own vane would have read it."""
        distance = np.where(self.records > 0, np.abs(self.heights - height), np.nan)
        order = np.lexsort((-self.records, np.round(distance, 1)))
        present = {name: row for row, name in enumerate(mast["vane"].values.tolist())}
        known = [
            (vane, present.pop(self.names[vane])) for vane in order if self.names[vane] in present
        ]

        dtype, own_rows = mast["wind_speed"].dtype, [row for n, row in known if n == order[0]]
        direction = np.empty(vanes.direction.shape[1], dtype)
        direction[:] = vanes.direction[own_rows[0]] if own_rows else np.nan
        gaps = np.flatnonzero(np.isnan(direction))
        sources = [*known, *((order[0], row) for row in present.values())]
        readings = vanes.direction[:, gaps]
        stand_in, above = self._first_live(sources, order[0], readings, height)
        # Veer is the error of a stand-in, and one from the other side cancels most of it.
        for side in (1, -1):
            wanted = np.flatnonzero(side * above > _NEAR)
            others = [s for s in known if side * (self.heights[s[0]] - height) < -_NEAR]
            if others and wanted.size:
                second, beyond = self._first_live(others, order[0], readings[:, wanted], height)
                share = above[wanted] / (above[wanted] - beyond)
                turn = share * circular_difference(second, stand_in[wanted])
                stand_in[wanted] += np.nan_to_num(turn)
        direction[gaps] = stand_in

        spread = self._spread(known, list(present.values()), vanes, dtype)
        assumed = np.isnan(spread)
        if assumed.any():
            near = _with_neighbours(assumed)
            spread[assumed] = self.typical_spread * unsteadiness(direction[near])[assumed[near]]
        return Wind(direction, spread, assumed)

    def _first_live(
        self, sources: list[tuple[int, int]], own: int, readings: Floats, height: float
    ) -> tuple[Floats, Floats]:
        """The direction in the frame of the vane ``own``, and how far above its source is."""
        direction, above = np.full((2, readings.shape[1]), np.nan, readings.dtype)
        wanted: Positions | slice = slice(None)
        for vane, row in sources:
            reading = readings[row, wanted]
            if vane != own:
                reading = reading - at_direction(self.offset[vane], reading)
                # That curve runs along the own vane's reading, which a first step estimates.
                reading += at_direction(
                    self.offset[own], reading + at_direction(self.offset[own], reading)
                )
            direction[wanted] = reading
            above[wanted] = 0 if vane == own else self.heights[vane] - height
            wanted = _still_missing(wanted, reading)
        above[wanted] = np.nan
        return direction, above

    def _spread(
        self, known: list[tuple[int, int]], unknown: list[int], vanes: Vanes, dtype: np.dtype
    ) -> Floats:
        """From the nearest free vane, and failing that from a waked one, scaled down."""
        spread = np.full(vanes.direction.shape[1], np.nan, dtype)
        if vanes.spread is None:
            return spread
        curves = [(self.inflation[vane], row) for vane, row in known]
        curves += [(np.ones(SECTORS), row) for row in unknown]
        wanted: Positions | slice = slice(None)
        for limit in (_FREE_INFLATION, np.inf):
            for curve, row in curves:
                inflation = at_direction(curve, vanes.direction[row, wanted])
                np.copyto(inflation, np.nan, where=inflation > limit)
                spread[wanted] = own = np.divide(vanes.spread[row, wanted], inflation, inflation)
                wanted = _still_missing(wanted, own)
        return spread


def _still_missing(wanted: Positions | slice, found: Floats) -> Positions:
    """Of the wanted records, which at first are all, those for which NaN was found."""
    missing = np.flatnonzero(np.isnan(found))
    return missing if isinstance(wanted, slice) else wanted[missing]


def without_stuck(
    readings: Floats, names: np.ndarray, speed: Callable[[], Floats], longest_rest: float = np.inf
) -> Floats:
    """``[sensor, time]`` with NaN for long runs of one value, whether or not flags are set.

    A sensor may rest in a calm, so a run counts only if a tenth of it is windy, or if it has
    over ``longest_rest`` records. ``speed`` is asked for the wind only if there is a run.
    """
    stuck, speed = np.zeros(readings.shape, bool), functools.cache(speed)
    for sensor, values in enumerate(readings):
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
        f"{listed(names[stuck.any(axis=1)])}: stuck on one value for {stuck.sum():,} readings, "
        "which the shadow model takes as missing. windkern.check_quality flags them."
    )
    return np.where(stuck, np.nan, readings)


def unsteadiness(direction: Floats) -> Floats:
    """A factor on the typical spread: a wind that turns between records also turns within them."""
    from scipy.ndimage import uniform_filter1d

    turns = np.abs(circular_difference(direction[1:], direction[:-1])) / _TYPICAL_TURN
    turns = np.pad(np.minimum(np.nan_to_num(turns, nan=1), 15), 1, constant_values=1)
    return np.asarray(np.sqrt((1 + uniform_filter1d(turns, 4, mode="nearest")[1:] ** 2) / 2))


def _with_neighbours(marked: Mask) -> Mask:
    """The records that `unsteadiness` consults for the marked ones."""
    near = marked.copy()
    for shift in (1, 2, 3):
        near[shift:] |= marked[:-shift]
        near[:-shift] |= marked[shift:]
    return near
