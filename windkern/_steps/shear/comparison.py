"""Hides a level of one mast, predicts it with each method, and scores them on the same records."""

import functools
import time as timer
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.power import PowerCurve
from windkern._arrays.tallies import row_totals
from windkern._arrays.threads import side_by_side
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
from windkern._model.layouts import READINGS
from windkern._steps.core.groupings import Groupings
from windkern._steps.core.readings import Readings
from windkern._steps.core.sensors import Mask
from windkern._steps.shear.errors import ErrorSums, Scorer
from windkern._steps.shear.extrapolation import displaced, level_at
from windkern._steps.shear.method import (
    LEAST_HEIGHT_RATIO,
    Method,
    NeedsNoFit,
    Prediction,
    chunkwise_fit,
    nearest_levels,
    predict,
)
from windkern._types import Floats, Integers

_DRAWS, _BLOCK_DAYS, _LEAST_BLOCKS, _SECTORS = 1000, 3.0, 8, 16
_LEAST_RECORDS, _NOTABLE_SHARE = 48, 0.1
# A top level with fewer records than this share of the best one's is passed over.
_LEAST_COVERAGE = 0.25


class _Run(NamedTuple):
    speed: Floats
    #: Where the method's own interval holds the truth; None without one.
    covered: Mask | None
    seconds: float


def score_methods(
    live: Readings,
    curve: PowerCurve,
    methods: Mapping[str, Method],
    *,
    height: float | None = None,
    min_speed: float = 0.0,
    displacement: float = 0.0,
    seed: int = 0,
) -> xr.Dataset:
    """The result of `compare_methods` for live levels. A method that cannot run there is NaN."""
    profile, hidden = live.dataset, _hidden_level(live, height)
    height, truth = float(live.heights[hidden]), live.speed[hidden]
    below = _below(profile, height)
    trial = _Trial(displaced(below, displacement, height), height - displacement, truth)
    runs, notes = {}, []
    for name, outcome in trial.run_all(methods).items():
        if isinstance(outcome, _Run):
            runs[name] = outcome
        else:
            notes.append(f"{name} was left out. {outcome}")

    levels = nearest_levels(below, height)
    slower = np.fmin(levels.speed, levels.partner_speed)
    possible = ~np.isnan(truth + slower)
    if require_not_negative("min_speed", min_speed, "m/s"):
        possible &= slower > min_speed
    scored = possible.copy()
    for name, run in list(runs.items()):
        count = np.count_nonzero(possible & ~np.isnan(run.speed))
        if count < _LEAST_RECORDS <= np.count_nonzero(possible):
            notes.append(f"{name} was left out. It predicts only {count} of the records.")
            del runs[name]
        else:
            scored &= ~np.isnan(run.speed)
    if not runs or np.count_nonzero(scored) < _LEAST_RECORDS:
        raise InsufficientDataError(
            f"Under {_LEAST_RECORDS} records have a speed at {height:g} m and a prediction from "
            f"every method. Give a longer record, or fewer methods. {' '.join(notes[:1])}"
        )
    time = live.timeline.time[scored]
    notes += _caveats(time, int(np.count_nonzero(possible)))
    table = _score(Readings(below, live.timeline), truth, runs, scored, curve, seed)
    table["hidden_height"] = height
    table["base_height"] = float(np.median(levels.height[scored]))
    table = table.reindex({"extrapolation": list(methods)}, fill_value={"rank": 0})
    table.attrs = {**profile.attrs, "notes": "\n".join(notes)}
    settings = {"min_speed": float(min_speed), "displacement": float(displacement), "seed": seed}
    return record_step(table, "compare_methods", turbine=curve.name, **settings)


def _below(profile: xr.Dataset, height: float) -> xr.Dataset:
    """What a mast that ends at least 5% below the height would know."""
    limit = height * (1 + 1e-9) / LEAST_HEIGHT_RATIO
    below = profile.isel(height=slice(np.count_nonzero(profile["height"].values <= limit)))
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


def _hidden_level(profile: Readings, height: float | None) -> int:
    heights, records = profile.heights, row_totals(profile.speed).records
    if height is None:
        return int(np.flatnonzero(records >= _LEAST_COVERAGE * records.max())[-1])
    if (level := level_at(heights, require_positive("height", height, "m"))) is None:
        raise ArgumentError(
            f"The mast has no live level at {height:g} m to hide. "
            f"Choose from: {listed((f'{h:g}' for h in heights), 20)}."
        )
    return level


class _Trial:
    """Runs methods on the levels below. Whatever learns does so on alternate weeks."""

    def __init__(self, profile: xr.Dataset, height: float, truth: Floats) -> None:
        self._profile, self._height, self._truth = profile, height, truth
        self._half = functools.cache(self._cut_half)

    def run_all(self, methods: Mapping[str, Method]) -> dict[str, "_Run | InsufficientDataError"]:
        """Each method's run, or why it has none."""
        # A method of the user's own may not be safe on a thread.
        plain = [name for name, method in methods.items() if chunkwise_fit(method)]
        records = self._truth.size
        runs = dict(
            zip(plain, side_by_side(self._try, map(methods.get, plain), records), strict=True)
        )
        return {name: runs.get(name) or self._try(method) for name, method in methods.items()}

    def _try(self, method: Any) -> "_Run | InsufficientDataError":
        try:
            with collecting_warnings():  # such as Willis's on heights, which this very test answers
                return self._run(method)
        except InsufficientDataError as error:
            return error

    @functools.cached_property
    def _weeks(self) -> tuple[Integers, Integers]:
        """The records of the odd weeks, and of the even ones."""
        measured, time = np.flatnonzero(~np.isnan(self._truth)), self._profile["time"].values
        days = (time[measured[-1]] - time[measured[0]]) / SECOND / 86400
        week = time_blocks(time[measured], min(7, days / 4), least=4)
        # A record without the truth goes with the next that has it.
        is_odd = np.repeat(week % 2 == 1, np.diff(measured, prepend=-1))
        is_odd = np.pad(is_odd, (0, time.size - is_odd.size), mode="edge")
        return np.flatnonzero(is_odd), np.flatnonzero(~is_odd)

    def _cut_half(self, half: int, is_wind_enough: bool) -> xr.Dataset:
        wind = [name for name in ("wind_speed", "wind_from_direction") if name in self._profile]
        profile, records = (
            self._profile[wind] if is_wind_enough else self._profile,
            self._weeks[half],
        )
        series = [name for name, v in profile.items() if "time" in v.dims]
        # xarray's own indexing would put the levels of a record side by side in memory.
        return (
            profile.drop_vars(series)
            .isel(time=records)
            .assign(
                {
                    name: (v.dims, v.values.take(records, v.dims.index("time")), v.attrs)
                    for name, v in profile[series].items()
                }
            )
        )

    def _run(self, method: Method) -> _Run:
        truth, height, start = self._truth, self._height, timer.perf_counter()
        if isinstance(method, NeedsNoFit):
            found = predict(method.fit(self._profile, height, None), self._profile, height)
            return _Run(found.speed, _covers(found, truth), timer.perf_counter() - start)
        speed, covered = np.empty_like(truth), None
        takes_records_alone = chunkwise_fit(method) is not None
        for half, tested in enumerate(self._weeks):
            taught = self._half(1 - half, takes_records_alone)
            fitted = method.fit(taught, height, truth[self._weeks[1 - half]])
            if takes_records_alone:
                speed[tested] = predict(fitted, self._half(half, True), height).speed
                continue
            found = predict(fitted, self._profile, height)
            speed[tested] = found.speed[tested]
            if (holds := _covers(found, truth)) is not None:
                covered = np.zeros(truth.size, bool) if covered is None else covered
                covered[tested] = holds[tested]
        return _Run(speed, covered, (timer.perf_counter() - start) / 2)


def _covers(prediction: Prediction, truth: Floats) -> Mask | None:
    if prediction.interval is None:
        return None
    return np.asarray((prediction.interval[0] <= truth) & (truth <= prediction.interval[1]))


def _score(
    profile: Readings,
    truth: Floats,
    runs: dict[str, _Run],
    scored: Mask,
    curve: PowerCurve,
    seed: int,
) -> xr.Dataset:
    records, timeline = np.flatnonzero(scored), profile.timeline
    blocks = time_blocks(timeline.time[records], _BLOCK_DAYS, least=_LEAST_BLOCKS)
    count, random = (
        int(blocks[-1]) + 1,
        np.random.default_rng(require_count("seed", seed, 0, 2**63)),
    )
    edges = np.array([0, *records[blocks.searchsorted(np.arange(1, count))], scored.size])
    bins, tail = Groupings(profile, _SECTORS, scored), _tail(count)
    scorer = Scorer(np.where(scored, truth, np.nan), timeline.weight, edges, curve, bins)
    scores = side_by_side(scorer, (run.speed for run in runs.values()), scored.size)

    # The first row is the record as it is. All methods meet the same resampled blocks.
    picks = random.integers(count, size=(_DRAWS, count)) + count * np.arange(_DRAWS)[:, None]
    times = np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape)
    by_block = np.array([sums for sums, _ in scores]).swapaxes(0, 1)
    resampled = by_block.reshape(-1, count) @ np.vstack([np.ones(count), times]).T
    variables: dict[str, Any] = {
        f"error_count{suffix}": (bins.axes[suffix].dim if suffix else (), means.records)
        for suffix, means in scores[0][1].items()
    }
    columns: dict[str, Any] = {"run_time": [run.seconds for run in runs.values()]}
    for name, values in _figures(ErrorSums(*resampled.reshape(*by_block.shape[:2], -1))).items():
        low, high = np.quantile(values[:, 1:], [tail, 1 - tail], axis=1)
        columns |= {name: values[:, 0], f"{name}_lower": low, f"{name}_upper": high}
    columns["interval_coverage"] = [
        np.nan if run.covered is None else run.covered[scored].mean() for run in runs.values()
    ]
    variables |= {name: ("extrapolation", column) for name, column in columns.items()}
    for suffix, axis in bins.axes.items():
        dims, means = ("extrapolation", axis.dim), [by_bin[suffix] for _, by_bin in scores]
        variables[f"mean_error{suffix}"] = dims, [row.mean for row in means]
        variables[f"mean_absolute_error{suffix}"] = dims, [row.absolute for row in means]
    table = xr.Dataset(variables, {"extrapolation": list(runs), **dict(bins.axes.values())})
    # Methods that differ only in their rounding keep the order in which they were given.
    order = columns["mean_absolute_error"].round(5).argsort(kind="stable")
    table["rank"] = "extrapolation", order.argsort() + 1
    return table


def _tail(blocks: int) -> float:
    """The quantile for a 90% interval. With 8 blocks the plain 5% would cover only 83%.

    It widens the interval to Student's, and undoes the bootstrap's division by n for n − 1.
    """
    from scipy.special import ndtr, stdtrit

    return float(ndtr(stdtrit(blocks - 1, 0.05) * np.sqrt(blocks / (blocks - 1))))


def _figures(sums: ErrorSums) -> dict[str, Floats]:
    records, error, absolute, square, predicted_power, power, speed = sums
    return {
        "mean_error": error / records,
        "mean_absolute_error": absolute / records,
        "root_mean_square_error": np.sqrt(square / records),
        "mean_speed_error": error / np.where(speed > 0, speed, np.nan),
        "energy_error": predicted_power / np.where(power > 0, power, np.nan) - 1,
    }
