"""The records in which two or more cups of a level can be compared, prepared once for every fit."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from windkern._model.clock import Times
from windkern._steps.core.sensors import SHADOW_MIN_SPEED, Mask, Positions
from windkern._steps.shadow.bins import (
    SECTORS,
    SPREAD_CLASSES,
    Index,
    Means,
    PairBins,
    direction_index,
    robust_means,
    spread_class,
)
from windkern._steps.shadow.changes import Days
from windkern._steps.shadow.model import SPEEDS, CupModel
from windkern._steps.shadow.tables import (
    direction_column,
    interpolated,
    log_factor_table,
    spread_row,
)
from windkern._steps.shadow.vanes import Wind
from windkern._types import Floats

# A response bends only at whole m/s, so a table with a column for each is exact.
_WHOLE_SPEEDS = np.arange(SPEEDS[-1] + 2)


def windy_logs(speed: Floats) -> Floats:
    """The logarithm in float32 of the speeds at which the model holds, else NaN."""
    return np.log(np.where(speed > SHADOW_MIN_SPEED, speed, np.nan), dtype=np.float32)


def paired_records(windy: Mask, wind: Wind) -> Mask:
    """Where there is a direction, and two or more rows of ``windy[cup, record]`` are true."""
    one, two = np.zeros((2, windy.shape[1]), bool)
    for row in windy:
        two |= one & row
        one |= row
    return np.asarray(two & (wind.direction == wind.direction))


@dataclass(frozen=True)
class PairedRecords:
    """Readings are float32, and by cup they are ``[cup, record]``."""

    time: Times
    days: Days
    speed: Floats
    #: `windy_logs` of the speeds.
    logs: Floats
    direction: Floats
    sector: Index
    #: The record's bin in ``[class of spread, sector]``, flattened.
    cell: Index
    #: The record's row in a `log_factor_table`.
    spread_row: Floats
    #: In degrees: the level's median, and the mean of each class.
    median_spread: float
    class_spread: Floats
    #: The mast's speeds, the rows of another level's cups in them, and each record's column.
    mast_speed: Floats
    reference_cups: Positions
    positions: Positions

    @classmethod
    def of(
        cls,
        time: Times,
        speed: Floats,
        wind: Wind,
        cups: Positions,
        reference_cups: Positions,
        kept: Positions,
        step: int,
    ) -> "PairedRecords":
        """Take some cups and records from the whole mast's; ``step`` is the `thinning_step`."""
        time, direction, spread = time[kept], wind.direction[kept], wind.spread[kept]
        readings = np.array([speed[cup][kept] for cup in cups])
        sector, rank = direction_index(direction), spread_class(spread)
        count, total = (np.bincount(rank, weights, SPREAD_CLASSES) for weights in (None, spread))
        return cls(
            time=time,
            days=Days.of(time, step),
            speed=readings.astype(np.float32, copy=False),
            logs=windy_logs(readings),
            direction=direction.astype(np.float32, copy=False),
            sector=sector,
            cell=rank * SECTORS + sector,
            spread_row=spread_row(spread),
            median_spread=float(np.median(spread[::16])),
            class_spread=total / np.maximum(count, 1),
            mast_speed=speed,
            reference_cups=reference_cups,
            positions=kept,
        )

    def select(self, chosen: Mask) -> "PairedRecords":
        """Some of the records, on the same calendar of days."""
        kept = np.flatnonzero(chosen)
        names = "time", "speed", "logs", "direction", "sector", "cell", "spread_row", "positions"
        arrays = {name: getattr(self, name).take(kept, axis=-1) for name in names}
        days = Days(self.days.starts, np.searchsorted(kept, self.days.edges), self.days.step)
        return replace(self, days=days, **arrays)

    def reference_speed(self, records: slice) -> Floats:
        """The fastest cup of the other level; NaN in a calm, or if there is none."""
        readings = self.mast_speed[self.reference_cups[:, None], self.positions[records]]
        fastest = np.fmax.reduce(readings, initial=np.nan)
        return np.where(fastest > 1, fastest, np.nan)

    def bin_pairs(self, logs: Floats, included: Mask) -> PairBins:
        """The ratios of ``logs[cup, record]``, over the included records."""
        cell = self.cell if included.all() else np.where(included, self.cell, np.int32(-1))
        pairs, step = list(itertools.combinations(range(len(logs)), 2)), self.days.step
        cells = SPREAD_CLASSES * SECTORS
        by_pair = [
            robust_means(logs[a] - logs[b], cell, cells, least_scatter=1e-3, step=step)
            for a, b in pairs
        ]
        ratio = np.swapaxes(by_pair, 0, 1).reshape(3, len(pairs), SPREAD_CLASSES, SECTORS)
        return PairBins(pairs, Means(*ratio), self.class_spread)

    def look_up(self, table: Floats, turn: Floats | float = 0.0) -> Floats:
        """Each record's value in a `log_factor_table`, for a boom turned by so many degrees."""
        return interpolated(table, self.spread_row, direction_column(self.direction - turn))

    def by_direction(self, models: list[CupModel]) -> Floats:
        """The log of the part of each cup's factor that follows from the vanes."""
        by_record = self.days.by_record
        return np.array([self.look_up(log_factor_table(m), by_record(m.turn)) for m in models])

    def by_speed_and_time(self, models: list[CupModel]) -> Floats:
        """The log of the rest of each cup's factor: its response and its gain steps."""
        logs, first_row = np.zeros_like(self.logs), np.zeros(self.time.size, np.float32)
        for row, speed, model in zip(logs, self.speed, models, strict=True):
            if model.response.any():
                response = np.interp(_WHOLE_SPEEDS, SPEEDS, model.response)
                row += interpolated(np.array([response] * 2, np.float32), first_row, speed)
            if model.drift.values.any():
                row += self.days.by_record(model.drift)
        return logs
