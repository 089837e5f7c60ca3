"""Hides a level of one mast, predicts it with each method, and scores them on the same records."""

import time as timer
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.bins import binned_sums
from windkern._arrays.power import PowerCurve
from windkern._model.attributes import record_step
from windkern._model.clock import SECOND, Times, time_blocks
from windkern._model.errors import (
    ArgumentError,
    InsufficientDataError,
    collecting_warnings,
    listed,
    require_count,
    require_not_negative,
    require_positive,
)
from windkern._model.layouts import READINGS, as_profile
from windkern._steps.core.groupings import Groupings
from windkern._steps.core.sensors import Mask, live_levels
from windkern._steps.shear.extrapolation import displaced, level_at
from windkern._steps.shear.method import (
    LEAST_HEIGHT_RATIO,
    Method,
    NeedsNoFit,
    nearest_levels,
    predict,
)
from windkern._types import Floats

_DRAWS, _BLOCK_DAYS, _LEAST_BLOCKS, _SECTORS = 1000, 3.0, 8, 16
_LEAST_RECORDS, _NOTABLE_SHARE = 48, 0.1
# A top level with fewer records than this share of the best one's is passed over.
_LEAST_COVERAGE = 0.25


class _Run(NamedTuple):
    speed: Floats
    #: 1 where the method's own interval holds the truth; NaN without one.
    covered: Floats
    seconds: float


def score_methods(
    profile: xr.Dataset,
    curve: PowerCurve,
    methods: Mapping[str, Method],
    *,
    height: float | None = None,
    min_speed: float = 0.0,
    displacement: float = 0.0,
    seed: int = 0,
) -> xr.Dataset:
    """The result of `compare_methods` for one mast. A method that cannot run there is NaN."""
    profile = live_levels(as_profile(profile))
    hidden = _hidden_level(profile, height)
    height, truth = float(profile["height"][hidden]), profile["wind_speed"].values[hidden]
    below = _below(profile, height)
    lifted, runs, notes = displaced(below, displacement, height), {}, []
    with collecting_warnings():  # such as Willis's on heights, which this very test answers
        for name, method in methods.items():
            try:
                runs[name] = _run(method, lifted, height - displacement, truth)
            except InsufficientDataError as error:
                notes.append(f"{name} was left out. {error}")

    levels = nearest_levels(below, height)
    slower = np.fmin(levels.speed, levels.partner_speed)
    possible = ~np.isnan(truth + slower)
    if require_not_negative("min_speed", min_speed, "m/s"):
        possible &= slower > min_speed
    scored = possible.copy()
    for name, run in list(runs.items()):
        count = np.count_nonzero(possible & ~np.isnan(run.speed))
        if count < _LEAST_RECORDS <= possible.sum():
            notes.append(f"{name} was left out. It predicts only {count} of the records.")
            del runs[name]
        else:
            scored &= ~np.isnan(run.speed)
    if not runs or np.count_nonzero(scored) < _LEAST_RECORDS:
        raise InsufficientDataError(
            f"Under {_LEAST_RECORDS} records have a speed at {height:g} m and a prediction from "
            f"every method. Give a longer record, or fewer methods. {' '.join(notes[:1])}"
        )
    notes += _caveats(profile["time"].values[scored], int(possible.sum()))
    table = _score(below.isel(time=scored), truth[scored], runs, scored, curve, seed)
    table["hidden_height"] = height
    table["base_height"] = float(np.median(levels.height[scored]))
    table = table.reindex({"extrapolation": list(methods)}, fill_value={"rank": 0})
    table.attrs = {**profile.attrs, "notes": "\n".join(notes)}
    settings = {"min_speed": float(min_speed), "displacement": float(displacement), "seed": seed}
    return record_step(table, "compare_methods", turbine=curve.name, **settings)


def _below(profile: xr.Dataset, height: float) -> xr.Dataset:
    """What a mast that ends at least 5% below the height would know."""
    limit = height * (1 + 1e-9) / LEAST_HEIGHT_RATIO
    below = profile.isel(height=profile["height"].values <= limit)
    if below.sizes["height"] == 0:
        raise InsufficientDataError(
            f"No live level lies at least 5% below {height:g} m, so there is nothing to predict it "
            "from. Hide a higher level."
        )
    # A level may borrow a vane or thermometer from the hidden one, and so show the veer or the
    # stability up to there. A mast's only such sensor shows neither, and stays.
    for name in ("wind_from_direction", "air_temperature"):
        coordinate = f"{READINGS[name].sensor}_height"
        if coordinate in below.coords and below[coordinate].dims == ("height",):
            too_high = below[coordinate].values > limit
            if too_high.any() and not too_high.all():
                rows = np.where(too_high, np.flatnonzero(~too_high)[-1], np.arange(too_high.size))
                for key in {name, f"{name}_std", f"{name}_flag", coordinate} & {*below.variables}:
                    below[key] = below[key].variable.isel(height=rows)
    return below


def _caveats(scored: Times, possible: int) -> list[str]:
    notes = []
    if scored.size < (1 - _NOTABLE_SHARE) * possible:
        notes.append(
            f"Only {scored.size:,} of {possible:,} records are scored, since some methods have no "
            "prediction for the rest."
        )
    if time_blocks(scored, _BLOCK_DAYS, least=1)[-1] + 1 < _LEAST_BLOCKS:
        notes.append(
            f"The records fill under {_LEAST_BLOCKS} blocks of {_BLOCK_DAYS:g} days, so the "
            "intervals rest on shorter ones and may be too narrow."
        )
    return notes


def _hidden_level(profile: xr.Dataset, height: float | None) -> int:
    heights, records = profile["height"].values, profile["wind_speed"].count("time").values
    if height is None:
        return int(np.flatnonzero(records >= _LEAST_COVERAGE * records.max())[-1])
    if (level := level_at(heights, require_positive("height", height, "m"))) is None:
        raise ArgumentError(
            f"The mast has no live level at {height:g} m to hide. "
            f"Choose from: {listed((f'{h:g}' for h in heights), 20)}."
        )
    return level


def _run(method: Method, profile: xr.Dataset, height: float, truth: Floats) -> _Run:
    """Whatever learns does so on alternate weeks, and predicts the others."""
    time = profile["time"].values
    if isinstance(method, NeedsNoFit):
        halves = [np.ones(time.size, bool)]
    else:
        measured = np.flatnonzero(~np.isnan(truth))
        days = (time[measured[-1]] - time[measured[0]]) / SECOND / 86400
        week = time_blocks(time[measured], min(7, days / 4), least=4)
        odd = week[np.searchsorted(measured, np.arange(time.size)).clip(max=week.size - 1)] % 2 == 1
        halves = [odd, ~odd]
    speed, covered = np.full((2, time.size), np.nan)
    start = timer.perf_counter()
    for tested in halves:
        if tested.all():
            fitted = method.fit(profile, height, None)
        else:
            fitted = method.fit(profile.isel(time=~tested), height, truth[~tested])
        found = predict(fitted, profile, height)
        speed[tested] = found.speed[tested]
        if found.interval is not None:
            covered[tested] = ((found.interval[0] <= truth) & (truth <= found.interval[1]))[tested]
    return _Run(speed, covered, (timer.perf_counter() - start) / len(halves))


def _score(
    profile: xr.Dataset,
    truth: Floats,
    runs: dict[str, _Run],
    scored: Mask,
    curve: PowerCurve,
    seed: int,
) -> xr.Dataset:
    """``profile`` and ``truth`` hold only the scored records."""
    blocks = time_blocks(profile["time"].values, _BLOCK_DAYS, least=_LEAST_BLOCKS)
    count = int(blocks[-1]) + 1
    random = np.random.default_rng(require_count("seed", seed, 0, 2**63))
    # The first row is the record as it is. All methods meet the same resampled blocks.
    draws = np.vstack([np.ones(count), random.multinomial(count, np.ones(count) / count, _DRAWS)])
    truth, tail = truth.astype(np.float64), _tail(count)
    power, bins = curve(truth), Groupings(profile, _SECTORS)
    rows = []
    for run in runs.values():
        error = run.speed[scored] - truth
        series = [error, np.abs(error), error**2, curve(run.speed[scored]), power, truth]
        sums = binned_sums(series, blocks, count)
        row: dict[str, Any] = {"run_time": run.seconds}
        for name, values in _figures(*sums.total @ draws.T, draws @ sums.records[0]).items():
            low, high = np.quantile(values[1:], [tail, 1 - tail])
            row |= {name: values[0], f"{name}_lower": low, f"{name}_upper": high}
        row["interval_coverage"] = run.covered[scored].mean()
        by_bin = bins.sums(series[:2])
        for suffix in bins.axes:
            mean, absolute = by_bin[suffix].mean
            row |= {f"mean_error{suffix}": mean, f"mean_absolute_error{suffix}": absolute}
        rows.append(row)

    table = xr.Dataset(coords={"extrapolation": list(runs), **dict(bins.axes.values())})
    dims = {"": (), **{suffix: (axis.dim,) for suffix, axis in bins.axes.items()}}
    for suffix, sums in bins.sums([truth]).items():
        table[f"error_count{suffix}"] = dims[suffix], sums.records[0]
    for name in rows[0]:
        suffix = "".join(name.partition("_by_")[1:])
        table[name] = ("extrapolation", *dims[suffix]), [row[name] for row in rows]
    table["rank"] = (
        "extrapolation",
        table["mean_absolute_error"].values.argsort(kind="stable").argsort() + 1,
    )
    return table


def _tail(blocks: int) -> float:
    """The quantile for a 90% interval. With 8 blocks the plain 5% would cover only 83%.

    It widens the interval to Student's, and undoes the bootstrap's division by n for n − 1.
    """
    from scipy.special import ndtr, stdtrit

    return float(ndtr(stdtrit(blocks - 1, 0.05) * np.sqrt(blocks / (blocks - 1))))


def _figures(*sums: Floats) -> dict[str, Floats]:
    error, absolute, square, predicted_power, power, speed, records = sums
    return {
        "mean_error": error / records,
        "mean_absolute_error": absolute / records,
        "root_mean_square_error": np.sqrt(square / records),
        "mean_speed_error": error / np.where(speed > 0, speed, np.nan),
        "energy_error": predicted_power / np.where(power > 0, power, np.nan) - 1,
    }
