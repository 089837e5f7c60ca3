"""A mast's period and sensors as plain numbers and text. No kernel is loaded for it."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from windkern._model.attributes import Flag, settings_of
from windkern._model.clock import UTC_OFFSET, expected_by_stretch, periods, time_step
from windkern._model.layouts import MEANS, READINGS, as_mast, good_readings
from windkern._pipeline.numbers import plain
from windkern._types import Floats

_SHADOW_COUNTS = ("uncorrected_count", "assumed_spread_count", "light_wind_share")


class _Span(NamedTuple):
    #: The records of each length, and the weight of one of them.
    stretches: list[tuple[slice, float]]
    #: The weight of a series without gaps.
    expected: float

    def total(self, values: Any, where: Any) -> float:
        """The weighted sum of the marked values."""
        parts = ((values[part][where[part]], weight) for part, weight in self.stretches)
        return sum(float(present.sum(dtype=np.float64)) * weight for present, weight in parts)


def describe_mast(mast: xr.Dataset) -> dict[str, Any]:
    """The period, each sensor's place, coverage and mean, and the notes from reading."""
    mast = as_mast(mast)
    return describe_readings(mast, functools.partial(good_readings, mast))


def describe_readings(
    mast: xr.Dataset, good: Callable[[str], Floats], cup_totals: Floats | None = None
) -> dict[str, Any]:
    """As `describe_mast`, for a checked mast and its good readings by variable.

    ``cup_totals`` are the weighted sums of the cups' speeds, if those are corrected ones.
    """
    time = np.datetime_as_string(mast["time"].values[[0, -1]], "s").tolist()
    stamps, lengths, step = mast["time"].values, periods(mast), time_step(mast)
    stretches, expected = lengths.stretches(stamps), expected_by_stretch(stamps, lengths)
    weights = [(records, seconds / (step or 1.0)) for records, seconds in stretches]
    span = _Span(weights, float(expected @ [weight for _, weight in weights]))
    names = [name for name in MEANS if name in mast]
    return {
        "title": str(mast.attrs.get("title", "Mast")),
        "source": str(mast.attrs.get("source", "")),
        "period": {
            "first": time[0],
            "last": time[1],
            "utc_offset_hours": plain(mast.attrs.get(UTC_OFFSET)),
            "time_step_seconds": step,
            "averaging_periods": [
                {
                    "from": np.datetime_as_string(stamps[records.start], "s").item(),
                    "seconds": seconds,
                }
                for records, seconds in stretches
                if step
            ],
            "records": mast.sizes["time"],
            "absent_records": int(expected.sum()) - stamps.size,
        },
        "sensors": [
            sensor
            for name in names
            for sensor in _sensors(mast, name, good(name), cup_totals, span)
        ],
        "reading_notes": str(mast.attrs.get("reading_notes", "")).splitlines(),
    }


def _sensors(
    mast: xr.Dataset, variable: str, good: Floats, cup_totals: Floats | None, span: _Span
) -> Iterable[dict[str, Any]]:
    kind = READINGS[variable].sensor
    boom = {"anemometer": "boom_direction", "vane": "vane_boom_direction"}.get(kind, "")
    cleaned = settings_of(mast).get("apply_cleaning", {}).get("readings", {})
    of_sensors = {name: v.values for name, v in mast.variables.items() if v.dims[:1] == (kind,)}
    for row, readings in enumerate(good):
        sensor = {name: values[row] for name, values in of_sensors.items()}
        is_good = np.isfinite(readings)
        weight = sum(int(np.count_nonzero(is_good[part])) * own for part, own in span.stretches)
        if not weight:
            mean = math.nan
        elif kind == "anemometer" and cup_totals is not None:
            mean = cup_totals[row] / weight
        elif kind == "vane":  # `circular_mean` would cost `windkern info` the start of Numba
            angle = np.multiply(readings, math.pi / 180, dtype=np.float32)
            east, north = (span.total(part(angle), is_good) for part in (np.sin, np.cos))
            mean = math.degrees(math.atan2(east, north)) % 360
        else:
            mean = span.total(readings, is_good) / weight
        flags = sensor.get(f"{variable}_flag", np.zeros(0, int))
        name, raised = str(sensor[kind]), flags[flags != 0]
        flagged = {str(f.name).lower(): int(np.count_nonzero(raised & f.value)) for f in Flag}
        if not flags.size:  # a log blanks the readings of a sensor without flags
            flagged["cleaning_log"] = cleaned.get(name, 0)
        yield {
            "name": name,
            "kind": kind,
            "height": plain(sensor[f"{kind}_height"]),
            "boom_direction": plain(sensor.get(boom)),
            "has_spread": not np.isnan(sensor.get(f"{variable}_std", np.nan)).all(),
            "mean": plain(mean),
            "units": mast[variable].attrs["units"],
            "availability": weight / span.expected,
            "flagged": flagged,
            **{name: plain(sensor[name]) for name in _SHADOW_COUNTS if name in sensor},
        }
