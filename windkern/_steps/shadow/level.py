"""Fits one level with two or more cups, and scores the fit on records that it has not seen."""

import itertools
import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from windkern._arrays.circular import circular_difference
from windkern._model.attributes import ShadowSource
from windkern._model.clock import SECOND, Times
from windkern._steps.core.sensors import SHADOW_MIN_SPEED, Mask
from windkern._steps.shadow.bins import DIRECTIONS, Index, PairBins, bin_pairs, direction_index
from windkern._steps.shadow.booms import Dip, find_dips, is_visited
from windkern._steps.shadow.changes import (
    NOTABLE_JUMP,
    USUAL_WAKE,
    Days,
    find_gain_steps,
    find_turns,
    from_commonest,
)
from windkern._steps.shadow.model import CupModel, Shape, Steps
from windkern._steps.shadow.physics import Known, fit_physics
from windkern._steps.shadow.residual import fit_residuals, fit_responses
from windkern._steps.shadow.vanes import Wind
from windkern._types import Floats

LEAST_RECORDS, LEAST_DEGREES = 500, 150
_WEEK_SECONDS, _FOLDS = 7 * 86400, 4
# Of the uncorrected error, the most that a fit may leave and still count as better.
_BETTER = 0.99
LEAST_BOOM_ANGLE = 25.0


class Score(NamedTuple):
    """Mean |a/b − 1| over the held-out pairs. The fields are variables of a fit."""

    held_out_error: float = np.nan
    uncorrected_error: float = np.nan
    held_out_count: int = 0


@dataclass
class CupFit:
    """One cup's model, and what is known of its worth."""

    source: ShadowSource
    model: CupModel = field(default_factory=CupModel)
    #: ``[field of the shape, mode]``, as in `Physics`; NaN where unknown.
    errors: Floats = field(default_factory=lambda: np.full((len(Shape._fields), 1), np.nan))
    score: Score = field(default_factory=Score)
    dip: Dip = field(default_factory=Dip)
    borrowed_height: float = np.nan


def windy_logs(speed: Floats) -> Floats:
    """The logarithm of the speeds at which the model holds, else NaN."""
    return np.log(np.where(speed > SHADOW_MIN_SPEED, speed, np.nan))


def covers_enough(direction: Floats) -> bool:
    """From a narrow range of directions, a wake cannot be told from a difference in gain."""
    records = np.bincount(direction_index(direction, 36) + 1, minlength=37)[1:]
    return bool(10 * np.count_nonzero(records >= 10) >= LEAST_DEGREES)


def paired_records(speed: Floats, wind: Wind) -> Mask:
    """The records that a fit can learn from."""
    return np.asarray(((speed > SHADOW_MIN_SPEED).sum(axis=0) > 1) & ~np.isnan(wind.direction))


class _Level:
    """The paired records of one level."""

    def __init__(
        self, time: Times, speed: Floats, wind: Wind, known: Known, witness: Floats
    ) -> None:
        kept = np.flatnonzero(paired_records(speed, wind))
        self.time, self.speed, self.known = time[kept], speed.take(kept, axis=1), known
        self.wind = Wind(wind.direction[kept], wind.spread[kept], wind.assumed[kept])
        self.logs, self.sector = windy_logs(self.speed), direction_index(self.wind.direction)
        self.witness = np.where(witness[kept] > 1, witness[kept], np.nan)
        self.days, self.cups = Days.of(self.time), len(speed)

    def fit(self, chosen: Mask, before: list[CupModel]) -> list[CupFit]:
        """Learn, and learn again after any change, since it has blurred what was learnt."""
        fits = self.learn(chosen, before)
        if not any(m.drift.times.size for m in before) and any(
            np.ptp(fit.model.drift.values) >= NOTABLE_JUMP for fit in fits
        ):
            fits = self.learn(chosen, [fit.model for fit in fits])
        turns = self.turns([fit.model for fit in fits], np.where(chosen, self.sector, np.int32(-1)))
        if any(turn.times.size for turn in [*turns, *(model.turn for model in before)]):
            fits = self.learn(
                chosen, [CupModel(turn=turn) for turn in from_commonest(turns, self.time)]
            )
            fits = self.learn(chosen, [fit.model for fit in fits])
        return fits

    def learn(self, chosen: Mask, before: list[CupModel]) -> list[CupFit]:
        """Fit on the chosen records, with the turns, jumps and responses of earlier models."""
        logs = plain = self.logs - self._by_speed_and_time(before)
        steady = chosen.copy()
        if any(model.turn.times.size for model in before):
            logs = plain.copy()
        for row, model in zip(logs, before, strict=True):
            turn = model.turn.at(self.time, logs.dtype)
            # Bins need one geometry. An earlier model carries the records of any other over to
            # it; without one they are left out.
            if turn.any() and model.shape.shadow_scale > 0:
                unturned = model.by_direction(self.wind, np.zeros((), logs.dtype))
                row += np.log(unturned / model.by_direction(self.wind, turn))
            else:
                steady &= turn == 0
        steady = steady if steady.sum() >= LEAST_RECORDS / 2 else chosen
        bins = bin_pairs(logs, np.where(steady, self.sector, np.int32(-1)), self.wind.spread)
        dips = find_dips(bins, self.cups)
        shapes, errors = fit_physics(bins, dips, self.known, self._has_wake(bins, dips))
        models = [
            CupModel(shape, residual, old.response, old.turn, old.drift)
            for shape, residual, old in zip(
                shapes, fit_residuals(shapes, bins), before, strict=True
            )
        ]
        self.by_direction = np.log(
            [m.by_direction(self.wind, m.turn.at(self.time, logs.dtype)) for m in models]
        )
        misfit = np.where(chosen, plain - self.by_direction, np.nan)
        for model, more in zip(models, fit_responses(self.logs, misfit, bins.pairs), strict=True):
            model.response = model.response + more
        steadied = self.corrected([replace(model, drift=Steps()) for model in models])
        drifts = find_gain_steps(np.where(chosen, steadied, np.nan), self.days, self.witness)
        for model, drift in zip(models, drifts, strict=True):
            model.drift = drift
        return [
            CupFit(ShadowSource.FITTED, model, error, dip=dip)
            for model, error, dip in zip(models, errors, dips, strict=True)
        ]

    def corrected(self, models: list[CupModel]) -> Floats:
        """Log speeds under the models that `learn` gave last."""
        return np.asarray(self.logs - self.by_direction - self._by_speed_and_time(models))

    def _by_speed_and_time(self, models: list[CupModel]) -> Floats:
        rows = zip(models, self.speed, strict=True)
        return np.array([m.response_at(u) + m.drift.at(self.time, u.dtype) for m, u in rows])

    def _has_wake(self, bins: PairBins, dips: list[Dip]) -> list[bool]:
        """A wake is modelled where its place is known and something tells its size."""
        booms, records = self.known.booms, bins.ratio.weight.sum(axis=1).max(axis=0)
        apart = np.abs(circular_difference(booms[:, None], booms)) > LEAST_BOOM_ANGLE
        is_sized = (
            any(dip.depth for dip in dips)
            or np.isfinite(self.known.width_over_distance * self.known.drag_coefficient)
            or any(is_visited(records, boom) for boom in booms[apart.any(axis=1)])
        )
        return [
            bool(is_sized and (dip.depth or np.isfinite(boom)))
            for dip, boom in zip(dips, booms, strict=True)
        ]

    def turns(self, models: list[CupModel], sector: Index) -> list[Steps]:
        """How each boom turned over time."""
        dtype = self.logs.dtype
        gains = [math.log(model.shape.gain) + model.drift.at(self.time, dtype) for model in models]
        logs = np.array([row - gain for row, gain in zip(self.logs, gains, strict=True)])
        spread = np.full(DIRECTIONS.size, float(np.median(self.wind.spread[::16])))
        searches = []
        for cup, model in enumerate(models):
            plain = CupModel(model.shape._replace(gain=1.0))
            template = np.log(
                plain.by_direction(Wind(DIRECTIONS, spread, spread < 0), np.zeros(()))
            )
            deficit = logs[cup] - np.fmax.reduce(np.delete(logs, cup, axis=0))
            searches.append((deficit, sector, self.days, np.minimum(template, 0)))
        found = [find_turns(*search, self.time[:0]) for search in searches]
        if (suspects := np.concatenate([turn.times for turn in found])).size:
            for cup, search in enumerate(searches):
                # The fitted shape may be a blur of the wake's two places.
                tries = (find_turns(*search[:3], t, suspects) for t in (search[3], USUAL_WAKE))
                found[cup] = next((turn for turn in tries if turn.times.size), found[cup])
        return found


def fit_level(
    time: Times, speed: Floats, wind: Wind, known: Known, witness: Floats
) -> list[CupFit]:
    """Learn on three weeks in four and score on the fourth; then learn on all.

    ``witness`` is the speed at another level, or NaN; it can tell which cup's gain jumped.
    """
    level = _Level(time, speed, wind, known, witness)
    held_out = _held_out(level.time)
    models = [fit.model for fit in level.fit(~held_out, [CupModel() for _ in speed])]
    before, count = _disagreement(level.logs[:, held_out])
    score = Score(_disagreement(level.corrected(models)[:, held_out])[0], before, count)
    fits = level.fit(np.ones_like(held_out), models)
    for fit in fits:
        fit.score = score
        if not score.held_out_error < _BETTER * score.uncorrected_error:
            fit.source = ShadowSource.NO_IMPROVEMENT
    return fits


def _held_out(time: Times) -> Mask:
    seconds = (time - time[0]) / SECOND
    block = (seconds / min(_WEEK_SECONDS, seconds[-1] / (4 * _FOLDS))).astype(np.int64)
    # Counting only the blocks that have records keeps gaps from emptying a fold.
    number = np.cumsum(np.diff(block, prepend=0) > 0)
    if number[-1] < 2 * _FOLDS:
        number = np.arange(time.size) * 4 * _FOLDS // time.size
    return np.asarray(number % _FOLDS == _FOLDS - 2)


def _disagreement(logs: Floats) -> tuple[float, int]:
    errors = np.abs(np.expm1([a - b for a, b in itertools.combinations(logs, 2)]))
    errors = errors[~np.isnan(errors)]
    return float(errors.mean(dtype=np.float64)), errors.size
