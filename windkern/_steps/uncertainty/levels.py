"""One level's cups, prepared so that a draw changes only a small table of coefficients."""

import numpy as np
import pandas as pd

from windkern._arrays.bins import binned_sums
from windkern._arrays.circular import circular_difference
from windkern._steps.core.sensors import Level, Vanes
from windkern._steps.shadow.bins import DIRECTIONS, SECTORS, direction_index, spread_class
from windkern._steps.shadow.physics import averaged
from windkern._steps.shadow.profile import WAKE_HALF_WIDTH, combine_cups
from windkern._steps.uncertainty.case import Case, Draws
from windkern._steps.uncertainty.shadow import CupShadow
from windkern._types import Floats, Integers
from windkern.kernels._blend import blend_booms_loop


class LevelTables:
    """Records that share their live cups, class of spread and 2° sector share a cell.

    A draw's shadow and blend are worked out for each cell, as a change against the nominal ones.
    """

    def __init__(
        self,
        case: Case,
        level: Level,
        speed: Floats,
        vanes: Vanes,
        shadows: list[CupShadow],
        records: Integers,
    ) -> None:
        """``speed`` holds all cups' usable speeds, and ``records`` the order to put them in."""
        self.cups, self._shadows = level.cups, [shadows[cup] for cup in level.cups]
        self._booms = case.mast["boom_direction"].values[level.cups] % 360
        speed, sector = (
            speed[level.cups].take(records, axis=1),
            direction_index(vanes.direction_at(level.height)),
        )
        spread, assumed = vanes.filled_spread_at(level.height)
        if case.fit is not None and assumed.all():
            spread[:] = float(case.fit["typical_spread"])
        live, sector, spread = ~np.isnan(speed), sector[records], spread[records]
        rank = spread_class(spread)
        self._spreads = np.nan_to_num(binned_sums(spread, rank, int(rank.max()) + 1).mean)

        # Without a direction the sector is −1, which picks the last column of each table.
        self.cells, self._first = distinct_rows([*live, rank, sector])
        self._rank, self._sector = rank[self._first], sector[self._first]
        self._blend, first = distinct_rows([*live[:, self._first], self._sector])
        self._live = live[:, self._first[first]]
        self._direction = np.append(DIRECTIONS, np.nan)[self._sector[first]]
        still = np.zeros((1, level.cups.size))
        self._weights = self._nominal_weights()
        self._factors = self._shadow_factors(
            np.zeros((1, max(s.modes.stop for s in shadows))), still
        )

        # The weights are those of the cells' middles, so put the blend back to the record's own.
        speed = np.nan_to_num(speed)
        blended = (self._weights[:, self.cells] * speed).sum(axis=0)
        exact = np.nan_to_num(case.profile["wind_speed"].sel(height=level.height).values[records])
        speed = speed * np.divide(exact, blended, out=np.ones_like(blended), where=blended > 0)
        shadow = case.mast.get("shadow_factor")
        factor = 1 if shadow is None else shadow.values[level.cups].take(records, axis=1)
        #: ``[cup, 2, record]``: the corrected speed, and what an offset of 1 m/s adds to it.
        self.readings = np.stack([speed, live / factor], axis=1, dtype=np.float32)
        self._sums = binned_sums(self.readings, self.cells, self._first.size).total

    def coefficients(self, draws: Draws) -> Floats:
        """``[draw, cup, cell]``: the cup's weight, over the change of its shadow factor."""
        turn = draws["boom_direction"][:, self.cups] - draws["vane_offset"]
        found = np.broadcast_to(self._weights, (len(turn), *self._weights.shape))
        if turn.any() and self.cups.size > 1:
            found = self._turned_weights(turn)
        if turn.any() or draws["tower"].any():
            found = found * (self._factors / self._shadow_factors(draws["tower"], turn))
        return found

    def mean_change(self, draws: Draws, coefficients: Floats) -> Floats:
        """The level's mean speed in each draw, over the nominal one."""
        sums = np.einsum("dck,cjk->jdc", coefficients, self._sums)
        drawn = sums[0] * draws["gain"][:, self.cups] + sums[1] * draws["offset"][:, self.cups]
        return np.asarray(drawn.sum(axis=1) / (self._weights * self._sums[:, 0]).sum())

    def _unit_speeds(self, booms: Floats) -> Floats:
        """``[..., cup, ·]``: 1 on each cup in turn and 0 on the others; NaN where not used."""
        is_raw = np.array([[shadow.shape.shadow_scale == 0] for shadow in self._shadows])
        angle = np.abs(circular_difference(self._direction, booms[..., None] + 180))
        free = self._live & ~(is_raw & (angle <= WAKE_HALF_WIDTH))
        used = free | (self._live & ~free.any(axis=-2, keepdims=True))
        ones = np.repeat(np.eye(self.cups.size), self._direction.size, axis=1)
        return np.where(np.tile(used, self.cups.size), ones, np.nan)

    def _nominal_weights(self) -> Floats:
        """``[cup, cell]``: the blend of those unit speeds."""
        units, direction = self._unit_speeds(self._booms), np.tile(self._direction, self.cups.size)
        weights = combine_cups(units, ~np.isnan(units), self._booms, direction)
        return np.nan_to_num(weights).reshape(self.cups.size, -1)[:, self._blend]

    def _turned_weights(self, turn: Floats) -> Floats:
        """``[draw, cup, cell]``. Where cups are averaged, not blended, a turn changes nothing."""
        weights = np.full((len(turn), self.cups.size * self._direction.size), np.nan)
        if np.unique(self._booms[np.isfinite(self._booms)]).size == self.cups.size:
            booms, direction = self._booms + turn, np.tile(self._direction, self.cups.size)
            for own, units, out in zip(booms, self._unit_speeds(booms), weights, strict=True):
                blend_booms_loop(np.array(own), direction, np.ascontiguousarray(units), out)
        weights = weights.reshape(len(turn), self.cups.size, -1)[..., self._blend]
        return np.where(np.isnan(weights), self._weights, weights)

    def _shadow_factors(self, deviates: Floats, turn: Floats) -> Floats:
        factors = np.ones((len(turn), self.cups.size, self._spreads.size, SECTORS + 1))
        for cup, shadow in enumerate(self._shadows):
            if shadow.shape.shadow_scale > 0 or shadow.is_fitted:
                patterns, scale = shadow.patterns(deviates, turn[:, cup])
                factors[:, cup, :, :-1] = averaged(patterns, scale[:, None] * self._spreads)
        return np.maximum(factors[..., self._rank, self._sector], 0.05)


def distinct_rows(columns: list[np.ndarray]) -> tuple[Integers, Integers]:
    """Number the distinct rows of whole numbers, and find the first record of each."""
    codes = np.zeros(columns[0].size, np.int64)
    for column in columns:
        if codes.max(initial=0) > 2**40:
            codes = pd.factorize(codes)[0]
        codes = codes * (int(column.max()) + 2) + column + 1
    codes, found = pd.factorize(codes)
    first = np.empty(found.size, np.intp)
    first[codes[::-1]] = np.arange(codes.size)[::-1]
    return codes.astype(np.int32), first
