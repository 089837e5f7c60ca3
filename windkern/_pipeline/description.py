"""A mast's period and sensors as plain numbers and text. No kernel is loaded for it."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from windkern._model.attributes import Flag, settings_of
from windkern._model.clock import UTC_OFFSET, expected_records, time_step
from windkern._model.layouts import MEANS, READINGS, as_mast, good_readings
from windkern._pipeline.numbers import plain
from windkern._types import Floats

_SHADOW_COUNTS = ("uncorrected_count", "assumed_spread_count", "light_wind_share")


def describe_mast(mast: xr.Dataset) -> dict[str, Any]:
    """The period, each sensor's place, coverage and mean, and the notes from reading."""
    mast = as_mast(mast)
    return describe_readings(mast, functools.partial(good_readings, mast))


def describe_readings(
    mast: xr.Dataset, good: Callable[[str], Floats], cup_totals: Floats | None = None
) -> dict[str, Any]:
    """As `describe_mast`, for a checked mast and its good readings by variable.

    ``cup_totals`` are the sums of the cups' speeds, if those are corrected ones.
    """
    time = np.datetime_as_string(mast["time"].values[[0, -1]], "s").tolist()
    names = [name for name in MEANS if name in mast]
    return {
        "title": str(mast.attrs.get("title", "Mast")),
        "source": str(mast.attrs.get("source", "")),
        "period": {
            "first": time[0],
            "last": time[1],
            "utc_offset_hours": plain(mast.attrs.get(UTC_OFFSET)),
            "time_step_seconds": time_step(mast),
            "records": mast.sizes["time"],
            "absent_records": expected_records(mast) - mast.sizes["time"],
        },
        "sensors": [
            sensor for name in names for sensor in _sensors(mast, name, good(name), cup_totals)
        ],
        "reading_notes": str(mast.attrs.get("reading_notes", "")).splitlines(),
    }


def _sensors(
    mast: xr.Dataset, variable: str, good: Floats, cup_totals: Floats | None
) -> Iterable[dict[str, Any]]:
    kind, expected = READINGS[variable].sensor, expected_records(mast)
    boom = {"anemometer": "boom_direction", "vane": "vane_boom_direction"}.get(kind, "")
    cleaned = settings_of(mast).get("apply_cleaning", {}).get("readings", {})
    of_sensors = {name: v.values for name, v in mast.variables.items() if v.dims[:1] == (kind,)}
    for row, readings in enumerate(good):
        sensor = {name: values[row] for name, values in of_sensors.items()}
        is_good = np.isfinite(readings)
        if not (count := int(np.count_nonzero(is_good))):
            mean = math.nan
        elif kind == "anemometer" and cup_totals is not None:
            mean = cup_totals[row] / count
        else:
            present = readings if count == readings.size else readings[is_good]
            mean = _mean_direction(present) if kind == "vane" else _mean(present)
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
            "availability": count / expected,
            "flagged": flagged,
            **{name: plain(sensor[name]) for name in _SHADOW_COUNTS if name in sensor},
        }


def _mean(values: Floats) -> float:
    return float(values.mean(dtype=np.float64))


def _mean_direction(degrees: Floats) -> float:
    """As `circular_mean`, which would cost `windkern info` the start of Numba."""
    angle = np.multiply(
        degrees, math.pi / 180, dtype=np.float32
    )  # NumPy vectorises only this width
    return math.degrees(math.atan2(_mean(np.sin(angle)), _mean(np.cos(angle)))) % 360
