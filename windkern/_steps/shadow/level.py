"""Fits one level with two or more cups, and scores the fit on records that it has not seen."""

import itertools
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from windkern._arrays.circular import circular_difference
from windkern._model.attributes import ShadowSource
from windkern._model.clock import SECOND, Times
from windkern._steps.core.sensors import Mask
from windkern._steps.shadow.bins import PairBins, direction_index
from windkern._steps.shadow.booms import Dip, find_dips, is_visited
from windkern._steps.shadow.changes import NOTABLE_JUMP, find_gain_steps
from windkern._steps.shadow.model import CupModel, Shape
from windkern._steps.shadow.paired import PairedRecords
from windkern._steps.shadow.physics import Known, fit_physics
from windkern._steps.shadow.residual import fit_residuals, fit_responses
from windkern._steps.shadow.steps import Steps
from windkern._steps.shadow.tables import log_factor_at_spread, log_factor_table
from windkern._steps.shadow.turns import (
    USUAL_WAKE,
    WakeMisfit,
    find_turns,
    relative_to_longest_span,
)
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
    #: Where the wake lay on each day, for a cup with a partner.
    wake: WakeMisfit | None = None


def covers_enough(direction: Floats, step: int) -> bool:
    """From a narrow range of directions, a wake cannot be told from a difference in gain."""
    records = step * np.bincount(direction_index(direction, 36) + 1, minlength=37)[1:]
    return bool(10 * np.count_nonzero(records >= 10) >= LEAST_DEGREES)


def fit_level(records: PairedRecords, known: Known) -> list[CupFit]:
    """Learn on three weeks in four and score on the fourth; then learn on all."""
    held_out, fitter = _held_out(records.time), _Fitter(known, records.median_spread)
    trial = fitter.fit(records.select(~held_out), [CupModel() for _ in records.logs])
    models, unseen = [fit.model for fit in trial], records.select(held_out)
    uncorrected_error, count = _disagreement(unseen.logs)
    corrected = unseen.logs - unseen.by_direction(models) - unseen.by_speed_and_time(models)
    score = Score(_disagreement(corrected)[0], uncorrected_error, count)
    fits = fitter.fit(records, models)
    for fit in fits:
        fit.score = score
        if not score.held_out_error < _BETTER * score.uncorrected_error:
            fit.source = ShadowSource.NO_IMPROVEMENT
    return fits


@dataclass
class _Fitter:
    """Fits one level several times over, each time from where the solver last ended."""

    known: Known
    median_spread: float
    parameters: Floats | None = None

    def fit(self, records: PairedRecords, earlier: list[CupModel]) -> list[CupFit]:
        """Learn, and learn again after any change, since it has blurred what was learnt."""
        fits = self._learn(records, earlier)
        if not any(model.drift.times.size for model in earlier) and any(
            np.ptp(fit.model.drift.values) >= NOTABLE_JUMP for fit in fits
        ):
            fits = self._learn(records, [fit.model for fit in fits])
        turns, wakes = self._turns(records, [fit.model for fit in fits])
        if any(turn.times.size for turn in [*turns, *(model.turn for model in earlier)]):
            turns = relative_to_longest_span(turns, records.days)
            self.parameters = None
            fits = self._learn(records, [CupModel(turn=turn) for turn in turns])
            fits = self._learn(records, [fit.model for fit in fits])
        return [replace(fit, wake=wake) for fit, wake in zip(fits, wakes, strict=True)]

    def _learn(self, records: PairedRecords, earlier: list[CupModel]) -> list[CupFit]:
        """One fit, given the turns, gain steps and responses of earlier models."""
        logs = records.logs - records.by_speed_and_time(earlier)
        bins = _bin_without_turns(records, logs, earlier)
        dips = find_dips(bins, len(earlier))
        has_wake = self._has_wake(bins, dips)
        shapes, errors, self.parameters = fit_physics(
            bins, dips, self.known, has_wake, self.parameters
        )
        residuals = fit_residuals(shapes, bins)
        models = [
            CupModel(shape, residual, turn=old.turn)
            for shape, residual, old in zip(shapes, residuals, earlier, strict=True)
        ]
        by_direction = records.by_direction(models)
        changes = fit_responses(records.logs, logs - by_direction, bins.pairs, records.days.step)
        for model, old, change in zip(models, earlier, changes, strict=True):
            model.response = old.response + change
        corrected = records.logs - by_direction - records.by_speed_and_time(models)
        drifts = find_gain_steps(corrected, records.days, records.reference_speed)
        for model, drift in zip(models, drifts, strict=True):
            model.drift = drift
        return [
            CupFit(ShadowSource.FITTED, model, error, dip=dip)
            for model, error, dip in zip(models, errors, dips, strict=True)
        ]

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

    def _turns(
        self, records: PairedRecords, models: list[CupModel]
    ) -> tuple[list[Steps], list[WakeMisfit]]:
        """How each cup's wake moved over time, and the evidence for it."""
        days, logs = records.days, records.logs.copy()
        for row, model in zip(logs, models, strict=True):
            row -= np.float32(np.log(model.shape.gain)) + days.by_record(model.drift)

        def misfit(cup: int, template: Floats) -> WakeMisfit:
            deficit = logs[cup] - np.fmax.reduce(np.delete(logs, cup, axis=0))
            return WakeMisfit(deficit, records.sector, days, template)

        plain = [CupModel(model.shape._replace(gain=1.0)) for model in models]
        misfits = [
            misfit(cup, np.minimum(log_factor_at_spread(model, self.median_spread), 0))
            for cup, model in enumerate(plain)
        ]
        turns = [find_turns(fitted) for fitted in misfits]
        # A wake that moved far, as when cables are swapped, has seldom moved alone.
        far = [turn.times[np.abs(turn.angles) > LEAST_BOOM_ANGLE] for turn in turns]
        if (dates := np.concatenate(far)).size:
            for cup, fitted in enumerate(misfits):
                turns[cup] = find_turns(fitted, dates)
                if turns[cup].times.size == 0:
                    # The fitted shape may be a blur of the wake's two places.
                    turns[cup] = find_turns(misfit(cup, USUAL_WAKE), dates)
        return turns, misfits


def _bin_without_turns(records: PairedRecords, logs: Floats, models: list[CupModel]) -> PairBins:
    """Bins need one geometry, so the records of any other are converted to it by the models.

    Where a model has no wake to convert them with, they are left out.
    """
    included = np.ones(logs.shape[1], bool)
    for cup, model in enumerate(models):
        if not model.turn.values.any():
            continue
        turn = records.days.by_record(model.turn)
        if model.shape.shadow_scale > 0:
            table, logs = log_factor_table(model), logs.copy()
            logs[cup] += records.look_up(table) - records.look_up(table, turn)
        else:
            included &= turn == 0
    is_enough = np.count_nonzero(included) >= LEAST_RECORDS / 2
    return records.bin_pairs(logs, included | (not is_enough))


def _held_out(time: Times) -> Mask:
    """Every fourth week, or every fourth of 16 parts of a short series."""
    duration = (time[-1] - time[0]) / SECOND
    seconds = np.arange(0, duration, min(_WEEK_SECONDS, duration / (4 * _FOLDS)))
    # Counting only the blocks that have records keeps gaps from emptying a fold.
    starts = np.unique(np.searchsorted(time, time[0] + seconds * SECOND))
    if starts.size <= 2 * _FOLDS:
        starts = -(-np.arange(4 * _FOLDS) * time.size // (4 * _FOLDS))
    is_held_out = np.arange(starts.size) % _FOLDS == _FOLDS - 2
    return np.repeat(is_held_out, np.diff(starts, append=time.size))


def _disagreement(logs: Floats) -> tuple[float, int]:
    """Mean |a/b − 1| over all pairs and records, and how many there are."""
    errors = np.abs(np.exp([a - b for a, b in itertools.combinations(logs, 2)]) - 1)
    errors = errors[~np.isnan(errors)]
    return float(errors.mean(dtype=np.float64)), errors.size
