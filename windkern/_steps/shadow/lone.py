"""A cup without a partner: it borrows the tower's shape, or takes the stated tower."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from windkern._arrays.circular import circular_difference
from windkern._model.attributes import ShadowSource
from windkern._model.clock import Times
from windkern._steps.core.sensors import SHADOW_MIN_SPEED
from windkern._steps.shadow.bins import (
    DIRECTIONS,
    SECTORS,
    Means,
    at_direction,
    direction_index,
    robust_means,
    thinning_step,
)
from windkern._steps.shadow.booms import Dip, find_dip, is_visited
from windkern._steps.shadow.changes import Days
from windkern._steps.shadow.level import CupFit
from windkern._steps.shadow.model import CupModel, Shape
from windkern._steps.shadow.paired import windy_logs
from windkern._steps.shadow.steps import Steps
from windkern._steps.shadow.tables import log_factor_by_bin
from windkern._steps.shadow.turns import USUAL_WAKE, WakeMisfit, find_turns
from windkern._steps.shadow.vanes import Wind
from windkern._types import Floats

# Shear varies by direction too, so a dip against another level counts only if it is this deep,
# and this large a share of the donor's.
_LEAST_DEPTH, _LEAST_SHARE = 0.03, 0.35
_HALF_WIDTH, _WINDOW, _AMPLE_RECORDS = 40.0, 60.0, 50
# A tower tapers, so the wake may be this many times as wide as the donor's.
_WIDTHS = 1.1 ** np.arange(-7, 8)
_SHIFTS = np.arange(-6.0, 7)  # degrees from the dip's middle


class Donor(NamedTuple):
    """A level with a clear wake."""

    height: float
    #: Its cup with the deepest wake.
    cup: CupFit
    #: Gives the level's corrected speed, which few masts need.
    free: Callable[[], Floats]
    #: The days on which its wake moved, with its boom or with its vane.
    turn_dates: Times


def borrow(time: Times, speed: Floats, wind: Wind, stated_boom: float, level: Donor) -> CupFit:
    """Take a fitted cup's shape, turned and sized to this cup's dip against that cup's level."""
    donor, free = level.cup, level.free()
    kept = np.flatnonzero((speed > SHADOW_MIN_SPEED) & (free > SHADOW_MIN_SPEED))
    step = thinning_step(kept.size)
    kept = kept[::step]
    time, direction = time[kept], wind.direction[kept]
    ratio = windy_logs(speed[kept]) - windy_logs(free[kept])
    turn = Steps()
    if level.turn_dates.size and kept.size:
        turn = _turn(Days.of(time, step), ratio, direction, level.turn_dates)
    sector = direction_index(direction - turn.at(time, direction.dtype))
    means = robust_means(ratio, sector, SECTORS, least_scatter=1e-3, step=step)
    dip = find_dip(means)
    if dip.depth < max(_LEAST_DEPTH, _LEAST_SHARE * donor.dip.depth):
        dip = Dip()
        if np.isnan(stated_boom) or is_visited(means.weight, stated_boom):
            return CupFit(ShadowSource.NO_WAKE_FOUND)
    shape = donor.model.shape._replace(
        boom_direction=dip.boom if dip.depth else stated_boom, gain=1.0
    )
    angle = circular_difference(DIRECTIONS, shape.boom_direction + 180)

    def trial(width: float, shift: float) -> CupModel:
        # Within the wake the residual belongs to the tower; elsewhere it is the donor's own.
        own = circular_difference(angle, shift) / width
        residual = at_direction(donor.model.residual, donor.model.shape.boom_direction + 180 + own)
        residual *= np.exp(-((own / _HALF_WIDTH) ** 4)) / width
        boom, growth = (shape.boom_direction + shift) % 360, shape.wake_growth * width
        return CupModel(
            shape._replace(boom_direction=boom, wake_growth=growth), residual, turn=turn
        )

    model = trial(1.0, 0.0)
    if dip.depth:
        spread = robust_means(wind.spread[kept], sector, SECTORS, least_scatter=1.0).mean
        shift = min(_SHIFTS, key=lambda shift: _size(trial(1.0, shift), spread, means, angle)[1])
        model = min(
            (trial(w, shift) for w in _WIDTHS), key=lambda m: _size(m, spread, means, angle)[1]
        )
        scale = _size(model, spread, means, angle)[0]
        model.shape = model.shape._replace(shadow_scale=scale * shape.shadow_scale)
        model.residual *= scale
    is_own = np.isin(Shape._fields, ("boom_direction", "shadow_scale", "gain"))
    errors = np.where(is_own[:, None], np.nan, donor.errors)
    return CupFit(ShadowSource.BORROWED, model, errors, dip=dip, borrowed_height=level.height)


def _turn(days: Days, ratio: Floats, direction: Floats, dates: Times) -> Steps:
    """How the wake moved when the donor's did. On any other day the shear could feign a turn."""
    month = days.number // 30
    deficit = ratio - robust_means(ratio, month, month[-1] + 1, least_scatter=1e-3).mean[month]
    misfit = WakeMisfit(deficit, direction_index(direction), days, USUAL_WAKE)
    return find_turns(misfit, dates, only_candidates=True)


def _size(model: CupModel, spread: Floats, means: Means, angle: Floats) -> tuple[float, float]:
    """The depth of the measured wake over the model's, and the misfit that remains.

    A parabola takes up the shear, which varies by direction too.
    """
    modelled = log_factor_by_bin(model, spread)
    weight = np.sqrt(np.minimum(means.weight, _AMPLE_RECORDS)) * (np.abs(angle) <= _WINDOW)
    terms = np.array([modelled, *np.vander(angle / _WINDOW, 3).T]) * weight
    found = np.linalg.lstsq(terms.T, means.mean * weight)[0]
    scale = np.expm1(found[0] * modelled.min()) / np.expm1(modelled.min())
    return float(np.clip(scale, 0.2, 4)), float(np.sum((found @ terms - means.mean * weight) ** 2))


def with_gains(alone: CupFit, paired: CupFit) -> CupFit:
    """The wake of ``alone``, and the gains that a pair has shown if they were worth applying."""
    if paired.source != ShadowSource.FITTED:
        return alone
    own = paired.model
    shape = alone.model.shape._replace(gain=own.shape.gain)
    model = CupModel(shape, alone.model.residual, own.response, alone.model.turn, own.drift)
    return replace(alone, model=model, score=paired.score)


def from_tower(boom: float, width_over_distance: float, drag_coefficient: float) -> CupFit:
    """The published model, if the geometry is complete."""
    if np.isnan(boom + width_over_distance + drag_coefficient):
        return CupFit(ShadowSource.NO_MODEL)
    shape = Shape(boom, width_over_distance, drag_coefficient, shadow_scale=1.0)
    return CupFit(ShadowSource.GIVEN_TOWER, CupModel(shape))
