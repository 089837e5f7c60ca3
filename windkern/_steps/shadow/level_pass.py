"""The one pass from the cups to their levels: `level_loop` over all levels and records."""

import itertools
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.averaging import table_directions
from windkern._arrays.threads import side_by_side
from windkern._steps.core.readings import Readings
from windkern._steps.core.sensors import Level, Mask, Positions, Vanes, nearest_first
from windkern._steps.shadow.model import SPEEDS, CupModel
from windkern._steps.shadow.vanes import Wind
from windkern._types import Floats, Integers
from windkern.kernels._blend import BLEND
from windkern.kernels._gaussian import smoothed_table
from windkern.kernels._level import Cups, Shadows, level_loop

# Parts of a fixed length are summed alike on any number of threads.
_PART = 1 << 16
# Steps of spread in a cup's table. They err by 2e-4 at most, and let the table stay in the cache.
_TABLE_ROWS = 40


class Correction(NamedTuple):
    """How a mast's cups are corrected."""

    #: By the cup's row; the others keep their readings.
    models: Mapping[int, CupModel]
    averaging: str
    #: Gives a piece's vanes; and from those the wind at a height, in a float type.
    vanes_of: Callable[[Readings], Vanes]
    wind_at: Callable[[float, xr.Dataset, Vanes, np.dtype], Wind]


class Blend(NamedTuple):
    """How a mast's cups are combined. The arrays are by the cup's row."""

    #: One of the codes in `windkern.kernels._blend`.
    combine: int
    booms: Floats
    #: ``[cup, sector, 2]``: the middle and the half width in degrees; NaN fills the rows.
    wakes: Floats
    is_alive: Mask

    def in_order(self, cups: Positions) -> Positions:
        """The cups with those of one boom together, as the kernels take them."""
        return cups[np.argsort(self.booms[cups], kind="stable")]


class LevelPass(NamedTuple):
    """What one pass gave. The series that were not asked for are empty."""

    #: ``[cup, record]``.
    factor: Floats
    #: ``[level, record]``, in m/s.
    speed: Floats
    deviation: Floats
    #: ``[cup, 4]``: the good readings left uncorrected; those corrected with an assumed spread,
    #: in light wind, and in all.
    by_cup: Integers
    #: By cup, the weighted sum of the good readings as corrected.
    totals: Floats
    #: ``[level, 3]``: the records with a stand-in, with waked cups only, and without weights.
    by_level: Integers


def pass_levels(
    piece: Readings, own: slice, correction: Correction | None, blend: Blend | None
) -> LevelPass:
    """Work out a piece's own records: the levels if there is a blend, and else the factors."""
    mast, good = piece.dataset, piece.speed
    (cups, records), dtype, levels = good.shape, good.dtype, piece.levels
    unplaced = np.flatnonzero(np.isnan(mast["anemometer_height"].values))
    groups = [*levels, Level(np.nan, unplaced)] if unplaced.size else levels
    has_deviation = blend is not None and "wind_speed_std" in mast
    factor = np.empty((0 if blend else cups, records), dtype)
    speed = np.empty((len(levels) if blend else 0, records), dtype)
    deviation = np.empty((len(levels) if has_deviation else 0, records), dtype)
    logged = good if blend else np.ascontiguousarray(mast["wind_speed"].values)
    of_cups = mast["wind_speed_std"].values if has_deviation else good[:0]
    readings = [np.ascontiguousarray(a, dtype) for a in (good, of_cups, piece.vanes.direction)]
    rule = blend or Blend(BLEND, np.zeros(cups), np.empty((cups, 0, 2)), np.ones(cups, bool))
    vanes = correction.vanes_of(piece) if correction else piece.vanes

    def prepare(group: Level) -> tuple[Cups, _LevelShadows]:
        rows, order = rule.in_order(group.cups), nearest_first(vanes.heights, group.height)
        booms, wakes = rule.booms[rows].astype(dtype), rule.wakes[rows].astype(dtype)
        own_cups = Cups(rows, booms, rule.is_alive[rows], wakes, rule.combine, order)
        return own_cups, _LevelShadows(piece, vanes, group.height, rows, correction)

    def run(task: tuple[int, tuple[int, int]]) -> tuple[Integers, Floats, Integers]:
        (n, part), nothing = task, np.empty(0, dtype)
        level, shadows = prepared[n]
        series = [rows[n] if n < len(rows) else nothing for rows in (speed, deviation)]
        count = level.rows.size
        sums = np.zeros((count, 4), np.int64), np.zeros(count), np.zeros(3, np.int64)
        inputs = shadows.at(part[0]), shadows.given, logged, *readings
        level_loop(part, level, *inputs, factor, *series, *sums)
        return sums

    prepared = side_by_side(prepare, groups, records)
    new_periods = [stretch.start for stretch, _ in piece.timeline.stretches]
    tasks = [
        (n, part)
        for n, (_, shadows) in enumerate(prepared)
        for part in _parts(*own.indices(records)[:2], [*shadows.changes, *new_periods])
    ]
    by_cup, totals = np.zeros((cups, 4), np.int64), np.zeros(cups)
    by_level = np.zeros((len(groups), 3), np.int64)
    for (n, (first, _)), sums in zip(tasks, side_by_side(run, tasks, records), strict=True):
        by_cup[prepared[n][0].rows] += sums[0]
        totals[prepared[n][0].rows] += sums[1] * piece.timeline.weight[first]
        by_level[n] += sums[2]
    return LevelPass(factor, speed, deviation, by_cup, totals, by_level[: len(levels)])


def _parts(first: int, end: int, changes: list[int]) -> list[tuple[int, int]]:
    cuts = {*range(first, end, _PART), *(cut for cut in changes if first < cut < end), end}
    return list(itertools.pairwise(sorted(cuts)))


class _LevelShadows:
    """The models of one level's cups, in the form of `level_loop`."""

    def __init__(
        self,
        piece: Readings,
        vanes: Vanes,
        height: float,
        rows: Positions,
        correction: Correction | None,
    ) -> None:
        mast, dtype, models = piece.dataset, piece.speed.dtype, {}
        if correction is not None:
            models = {row: correction.models[row] for row in rows if row in correction.models}
        self._models, self._time = (
            [models.get(row, CupModel()) for row in rows],
            piece.timeline.time,
        )
        self._is_applied = np.array([row in models for row in rows])
        self._tables, self.given = np.empty((0, 0, 0), np.float32), np.empty((0, 0), dtype)
        calm = np.empty(0, np.float32)
        self._wind = Wind(calm, calm, np.zeros(self._time.size, bool))
        times = [steps.times for model in models.values() for steps in (model.turn, model.drift)]
        #: The records at which a boom turned or a gain jumped.
        self.changes = self._time.searchsorted(np.concatenate([self._time[:0], *times])).tolist()
        if correction is None or not models:
            return
        if correction.averaging == "gaussian":
            self._wind = correction.wind_at(height, mast, vanes, np.dtype(np.float32))
            columns = table_directions(min(model.shape.wake_width for model in self._models))
            patterns = [
                m.shape.pattern(m.residual, columns.astype(np.float32)) for m in self._models
            ]
            self._tables = np.array([smoothed_table(row, _TABLE_ROWS) for row in patterns])
            return
        wind = correction.wind_at(height, mast, vanes, dtype)
        if correction.averaging == "combined":
            self._wind = self._wind._replace(assumed=wind.assumed)
        self.given = np.empty((rows.size, self._time.size), dtype)
        for row, factor in zip(rows, self.given, strict=True):
            if row in models:
                logged = mast["wind_speed"].values[row]
                factor[:] = models[row].factor(mast, logged, wind, correction.averaging)

    def at(self, record: int) -> Shadows:
        """The models from this record to the next change."""
        narrow, then = np.dtype(np.float32), self._time[record : record + 1]
        return Shadows(
            self._is_applied,
            self._tables,
            np.hstack([model.turn.at(then, narrow) for model in self._models]),
            np.array([model.shape.spread_scale for model in self._models], narrow),
            np.hstack([model.drift.at(then, narrow) for model in self._models]),
            np.array([model.response for model in self._models], narrow),
            SPEEDS.astype(narrow),
            *self._wind,
        )
