"""The cups of the levels in use, and what a draw does to them."""

import numpy as np

from windkern._arrays.bins import binned_sums
from windkern._arrays.threads import side_by_side
from windkern._steps.core.sensors import Vanes
from windkern._steps.shadow.bins import (
    DIRECTIONS,
    SECTORS,
    SPREAD_CLASSES,
    convolved,
    direction_index,
    spread_class,
)
from windkern._steps.shadow.model import Shape, patterns
from windkern._steps.uncertainty.case import Case, Draws
from windkern._types import Floats, Integers
from windkern.kernels._correction import LEAST_FACTOR
from windkern.kernels._draws import CupDraws, CupRecords

_SPREAD_SCALE = Shape._fields.index("spread_scale")
# A Gaussian is cut off where it has fallen to exp(−7), at 3.7 standard deviations.
_MOST_EXPONENT = 7.0


class Cups:
    """Records that share their class of spread and 2° sector share a cell.

    A draw's shadow is worked out for each cell, as a change against the nominal one.
    """

    def __init__(self, case: Case, levels: Integers, records: Integers, dtype: np.dtype) -> None:
        """``levels`` are positions in the profile, and ``records`` those that a draw takes."""
        measured, self._dtype = case.measured, dtype
        in_use = [level for level in measured.levels if level.height in case.heights[levels]]
        by_level = [case.blend.in_order(level.cups) for level in in_use]
        self._rows = rows = np.concatenate(by_level)
        self._booms, self._wakes = case.blend.booms[rows], case.blend.wakes[rows]
        if np.isnan(self._wakes[..., 0]).all():
            self._wakes = self._wakes[:, :0]
        self._shadows = [case.shadows[row] for row in rows]
        self._residuals = np.array([shadow.residual for shadow in self._shadows])
        level_of_cup = np.repeat(np.arange(len(in_use)), [cups.size for cups in by_level])
        # Cups that share a boom are averaged, so in the blend they turn as one.
        is_mate = (self._booms == self._booms[:, None]) & (level_of_cup == level_of_cup[:, None])
        self._first_on_boom = (is_mate | np.eye(rows.size, dtype=bool)).argmax(axis=1)

        speed, per_offset = np.ones((2, rows.size, records.size), dtype)
        corrected, factor = case.mast["wind_speed"].values, case.mast.variables.get("shadow_factor")

        def take(cup: int) -> None:
            speed[cup] = corrected[rows[cup]].take(records)
            is_unused = np.isnan(measured.speed[rows[cup]]).take(records)
            speed[cup, is_unused | ~case.blend.is_alive[rows[cup]]] = np.nan
            if factor is not None:
                per_offset[cup] /= factor.values[rows[cup]].take(records)

        side_by_side(take, range(rows.size), records.size)
        vanes = measured.vanes
        spread = None if vanes.spread is None else vanes.spread.take(records, axis=1).astype(dtype)
        readings = vanes.direction.take(records, axis=1).astype(dtype)
        vanes = Vanes(readings, vanes.heights, spread)
        winds = side_by_side(
            lambda level: _wind_at(case, vanes, level.height), in_use, records.size
        )
        direction, cell, spreads = map(np.array, zip(*winds, strict=True))
        self._spreads = spreads[level_of_cup]
        first_cups = np.cumsum([0, *(cups.size for cups in by_level)])
        self.records = CupRecords(first_cups, speed, per_offset, direction, cell)
        nominal = np.array([[[*shadow.shape, 0.0] for shadow in self._shadows]])
        self._nominal_factors = self._shadow_factors(nominal)

    def drawn(self, draws: Draws) -> tuple[CupDraws, Floats | None]:
        """The draws without their `shadow_change`; and the shapes for that, if there is any."""
        rows, count = self._rows, len(draws["gain"])
        turn = draws["boom_direction"][:, rows] - draws["vane_offset"]
        wakes = np.tile(self._wakes, (count, 1, 1, 1))
        wakes[..., 0] += turn[..., None]
        booms = self._booms + turn[:, self._first_on_boom]
        parts = draws["gain"][:, rows], draws["offset"][:, rows], booms, wakes
        unchanged = np.empty((count, rows.size, 0), np.float32)
        drawn = CupDraws(*(np.array(part, self._dtype, order="C") for part in parts), unchanged)  # type: ignore[call-arg]
        has_shadow = any(shadow.errors.size or shadow.is_fitted for shadow in self._shadows)
        if not (has_shadow and (turn.any() or draws["tower"].any())):
            return drawn, None
        shapes = np.stack([shadow.drawn_shapes(draws["tower"]) for shadow in self._shadows], axis=1)
        return drawn, np.concatenate([shapes, turn[..., None]], axis=2)

    def shadow_change(self, shapes: Floats) -> Floats:
        """``[draw, cup, cell]``: the nominal shadow factor over the drawn one."""
        factors = self._shadow_factors(shapes)
        return np.divide(self._nominal_factors, factors, out=factors)

    def _shadow_factors(self, shapes: Floats) -> Floats:
        """``shapes[draw, cup]`` are as for `patterns`."""
        directions = DIRECTIONS.astype(np.float32)
        plain = patterns(shapes.reshape(-1, shapes.shape[2]), self._residuals, directions)
        spread = np.maximum(shapes[..., _SPREAD_SCALE, None] * self._spreads, 0.1)
        reach = int(np.sqrt(2 * _MOST_EXPONENT) * spread.max() / DIRECTIONS[1]) + 1
        exponent = (
            directions[: min(reach, SECTORS // 2)] / spread.astype("f4").reshape(-1, 1)
        ) ** 2 / 2
        taps = np.exp(-np.minimum(exponent, _MOST_EXPONENT)) * (exponent < _MOST_EXPONENT)
        # Summed in order, so that no result depends on the widest filter of the batch.
        taps /= 2 * np.cumsum(taps, axis=1)[:, -1:] - 1
        factors = convolved(taps, np.repeat(plain, SPREAD_CLASSES, axis=0)[:, None])
        return np.maximum(factors, LEAST_FACTOR, out=factors).reshape(*shapes.shape[:2], -1)


def _wind_at(case: Case, vanes: Vanes, height: float) -> tuple[Floats, Integers, Floats]:
    """The direction and the cell of each record, and the mean spread of each class."""
    direction, (spread, assumed) = vanes.direction_at(height), vanes.filled_spread_at(height)
    if case.fit is not None and assumed.all():
        spread[:] = float(case.fit["typical_spread"])
    rank = spread_class(spread)
    cell = rank * np.int32(SECTORS) + np.maximum(direction_index(direction), 0)
    return direction, cell, np.nan_to_num(binned_sums(spread, rank, SPREAD_CLASSES).mean)
