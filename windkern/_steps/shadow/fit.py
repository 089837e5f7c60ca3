"""Fits the tower's shadow to a whole mast."""

from collections.abc import Collection

import numpy as np
import xarray as xr

from windkern._model.attributes import ShadowSource, record_step
from windkern._model.errors import ArgumentError, InsufficientDataError, listed, warn
from windkern._model.layouts import as_mast
from windkern._model.tower import Tower
from windkern._steps.sensors import (
    SHADOW_MIN_SPEED,
    Level,
    levels_of,
    require_heights,
    usable,
    without_stopped_cups,
)
from windkern._steps.shadow import geometry, lone
from windkern._steps.shadow.booms import disagreements
from windkern._steps.shadow.level import (
    LEAST_DEGREES,
    LEAST_RECORDS,
    CupFit,
    covers_enough,
    fit_level,
    paired_records,
)
from windkern._steps.shadow.model import Steps
from windkern._steps.shadow.physics import Known
from windkern._steps.shadow.stored import to_dataset
from windkern._steps.shadow.vanes import VaneModel, Wind, without_stuck
from windkern.kernels._compile import Floats

_HOLDS = ("booms", "tower")
_MOST_CUPS = 12
_LEAST_DONOR_DEPTH, _NOTABLE_JUMP = 0.05, 0.01


def fit_shadow(
    mast: xr.Dataset,
    *,
    tower: Tower | None = None,
    sensor_distance: float | None = None,
    hold: Collection[str] = (),
) -> xr.Dataset:
    """Fit a model of the tower's shadow to the mast's own records, for `correct_shadow`.

    At each level with two or more cups, the log ratios of the pairs above 4 m/s are fitted by::

        F = gain · response(u) · mean over the record's directions of
            [1 + shadow_scale · (shadow_factor(θ) − 1) + residual(θ)]

    No geometry is needed. The gains of a level have a geometric mean of 1, and a difference
    within a wake is laid on the waked cup, so the fit cannot shift the level's speed at will.
    A fit that does not beat no correction on held-out weeks is not applied. A lone cup borrows
    the shape from the nearest fitted level, or takes the stated tower. Flagged and NaN readings
    are left out. Source: Lubitz, "Effects of Tower Shadowing on Anemometer Data", extended as in
    docs/shadow.md.

    Parameters
    ----------
    mast
        With a vane, and best with flags from `check_quality`.
    tower, sensor_distance
        The geometry to start from, in m. By default the mast's own, if it has any.
    hold
        ``"booms"`` keeps the stated boom directions, and ``"tower"`` the stated d/r and Cd.

    Returns
    -------
    xarray.Dataset
        By ``anemometer``: ``boom_direction`` in degrees as the level's vane sees it, NaN if neither
        found nor stated; the other parameters, each with an ``_uncertainty``; ``source`` (see
        `ShadowSource`), ``applied``, ``held_out_error`` and ``uncorrected_error``. The attribute
        ``findings`` repeats the warnings about booms, changes and levels left alone.

    Examples
    --------
    >>> from windkern import simulate_mast
    >>> mast = simulate_mast(heights=[60], booms=[20, 140]).drop_vars("boom_direction")
    >>> fit_shadow(mast)["boom_direction"].values.round()
    array([ 20., 140.])
    """
    hold = {hold} if isinstance(hold, str) else set(hold or ())
    if not hold <= set(_HOLDS):
        raise ArgumentError(f"hold is {sorted(hold)}. Choose from: {listed(_HOLDS)}.")
    mast = geometry.with_geometry(as_mast(mast), tower, sensor_distance)
    if "shadow_factor" in mast:
        raise ArgumentError("The mast is already corrected for shadow. Fit the measured mast.")
    require_heights(mast)
    geometry.check_distances(mast)
    width, drag, distance = geometry.stated(mast)
    booms, ratio = mast["boom_direction"].values, width / distance
    for name, values in {"booms": booms, "tower": ratio * drag}.items():
        if name in hold and np.isnan(values).all():
            raise ArgumentError(f"hold has '{name}', but that geometry is not stated. Give it too.")

    vanes = geometry.live_vanes(mast, drop_stuck=True)
    speed = without_stopped_cups(usable(mast, "wind_speed"))
    speed = without_stuck(speed, mast["anemometer"].values, above=SHADOW_MIN_SPEED)
    vane_model = VaneModel.learn(mast, vanes, np.fmax.reduce(speed) > SHADOW_MIN_SPEED)
    levels = levels_of(mast)
    winds = [vane_model.wind_at(level.height, mast, vanes) for level in levels]
    fits: dict[int, CupFit] = {}
    for level, wind in zip(levels, winds, strict=True):
        cups = _paired_cups(level, speed, wind)
        if cups.size:
            tower_shape = float(ratio[cups].mean()), float(drag[cups].mean())
            known = Known(
                booms[cups],
                *tower_shape,
                "booms" in hold,
                "tower" in hold,
                vanes.spread is not None,
            )
            found = fit_level(mast["time"].values, speed[cups], wind, known)
            fits.update(zip(cups.tolist(), found, strict=True))

    donors = _donors(levels, fits)
    for level, wind in zip(levels, winds, strict=True):
        for cup in set(level.cups.tolist()) - fits.keys():
            fits[cup] = lone.from_tower(booms[cup], ratio[cup], drag[cup])
            if donors and not ("tower" in hold and fits[cup].source == ShadowSource.GIVEN_TOWER):
                donor, best = min(donors, key=lambda pair: abs(pair[0].height - level.height))
                free = np.fmax.reduce(speed[donor.cups])
                fits[cup] = lone.borrow(speed[cup], wind, booms[cup], best, donor.height, free)
    if all(fit.source == ShadowSource.NO_MODEL for fit in fits.values()):
        raise InsufficientDataError(
            f"No level has two cups with {LEAST_RECORDS} common records above {SHADOW_MIN_SPEED:g} "
            f"m/s from {LEAST_DEGREES}° of the compass, so there is nothing to fit. Give the "
            "tower, the sensor distance and the booms, or skip the shadow correction."
        )

    ordered = [fits.get(cup, CupFit(ShadowSource.NO_MODEL)) for cup in range(len(speed))]
    findings = [line for level in levels for line in _findings(mast, level, ordered)]
    for line in findings:
        warn(line)
    result = to_dataset(mast, ordered, vane_model)
    result.attrs = {
        key: mast.attrs[key] for key in ("title", "source", "history") if key in mast.attrs
    }
    result.attrs["findings"] = "\n".join(findings)
    return record_step(result, "fit_shadow", hold=sorted(hold))


def _paired_cups(level: Level, speed: Floats, wind: Wind) -> np.ndarray:
    """The cups that share enough records with another."""
    own = speed[level.cups]
    paired = paired_records(own, wind)
    shared = np.count_nonzero((own > SHADOW_MIN_SPEED) & paired, axis=1)
    cups = level.cups[shared >= LEAST_RECORDS]
    if cups.size > _MOST_CUPS:
        raise ArgumentError(
            f"The level at {level.height:g} m has {cups.size} cups, and a fit takes {_MOST_CUPS}. "
            "Check the heights, or select fewer."
        )
    return np.asarray(cups if cups.size > 1 and covers_enough(wind.direction[paired]) else cups[:0])


def _donors(levels: list[Level], fits: dict[int, CupFit]) -> list[tuple[Level, CupFit]]:
    """Each level with a clear wake, and its cup with the deepest."""
    donors = []
    for level in levels:
        fitted = [
            fits[c] for c in level.cups if c in fits and fits[c].source == ShadowSource.FITTED
        ]
        best = max(fitted, key=lambda fit: fit.dip.depth, default=None)
        if best is not None and best.dip.depth >= _LEAST_DONOR_DEPTH:
            donors.append((level, best))
    return donors


def _findings(mast: xr.Dataset, level: Level, all_fits: list[CupFit]) -> list[str]:
    names, fits = mast["anemometer"].values[level.cups].tolist(), [all_fits[c] for c in level.cups]
    stated = mast["boom_direction"].values[level.cups]
    fitted = np.array([fit.model.shape.boom_direction for fit in fits])
    # A held boom cannot move, so there the dip itself speaks. A faint dip is no evidence.
    seen = np.array(
        [fit.dip.boom if fit.dip.depth >= _LEAST_DONOR_DEPTH else np.nan for fit in fits]
    )
    lines = disagreements(
        names, np.where(np.isnan(seen) | (fitted == stated % 360), seen, fitted), stated
    )
    if failed := [fit.score for fit in fits if fit.source == ShadowSource.NO_IMPROVEMENT]:
        lines.append(
            f"At {level.height:g} m the shadow fit does not beat no correction on held-out records "
            f"({failed[0].held_out_error:.2%} against {failed[0].uncorrected_error:.2%}), and is "
            "not applied."
        )
    for name, fit in zip(names, fits, strict=True):
        turn = fit.model.turn
        lines += [
            f"The wake of {name} moved by {step:+.0f}° about {day}: its boom or the vane turned."
            for day, step in zip(turn.times.astype("M8[D]"), np.diff(turn.values), strict=True)
        ]
    return lines + _gain_findings({n: f.model.drift for n, f in zip(names, fits, strict=True)})


def _gain_findings(drifts: dict[str, Steps]) -> list[str]:
    """The cups of a level share the days of their jumps. Name the two that parted most."""
    changed = {name: steps for name, steps in drifts.items() if steps.times.size}
    if not changed:
        return []
    names, jumps = list(changed), np.diff([steps.values for steps in changed.values()]).T
    return [
        f"The gain of {names[jump.argmin()]} fell by {-np.expm1(-np.ptp(jump)):.1%} against "
        f"{names[jump.argmax()]} about {day}. The fit splits that between the level's cups; "
        "check which of them changed."
        for day, jump in zip(changed[names[0]].times.astype("M8[D]"), jumps, strict=True)
        if np.ptp(jump) >= _NOTABLE_JUMP
    ]
