"""A mast's period and sensors as plain numbers and text. No kernel is loaded for it."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from windkern._model.attributes import Flag, settings_of
from windkern._model.clock import UTC_OFFSET, expected_records, time_step
from windkern._model.layouts import MEANS, READINGS, as_mast, good_readings
from windkern._pipeline.numbers import pick, plain
from windkern._types import Floats

_SHADOW_COUNTS = ("uncorrected_count", "assumed_spread_count", "light_wind_share")


def describe_mast(mast: xr.Dataset) -> dict[str, Any]:
    """The period, each sensor's place, coverage and mean, and the notes from reading."""
    mast = as_mast(mast)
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
        "sensors": [sensor for name in names for sensor in _sensors(mast, name)],
        "reading_notes": str(mast.attrs.get("reading_notes", "")).splitlines(),
    }


def _sensors(mast: xr.Dataset, variable: str) -> Iterable[dict[str, Any]]:
    kind, expected = READINGS[variable].sensor, expected_records(mast)
    boom = {"anemometer": "boom_direction", "vane": "vane_boom_direction"}.get(kind, "")
    cleaned = settings_of(mast).get("apply_cleaning", {}).get("readings", {})
    for row, readings in enumerate(good_readings(mast, variable)):
        sensor = mast.isel({kind: row})
        good = readings[np.isfinite(readings)]
        mean = (
            math.nan if not good.size else _mean_direction(good) if kind == "vane" else _mean(good)
        )
        flags = (
            sensor[f"{variable}_flag"].values if f"{variable}_flag" in mast else np.zeros(0, int)
        )
        name, raised = str(sensor[kind].item()), flags[flags != 0]
        flagged = {str(f.name).lower(): int(np.count_nonzero(raised & f.value)) for f in Flag}
        if not flags.size:  # a log blanks the readings of a sensor without flags
            flagged["cleaning_log"] = cleaned.get(name, 0)
        yield {
            "name": name,
            "kind": kind,
            "height": plain(sensor[f"{kind}_height"]),
            "boom_direction": plain(sensor.coords.get(boom)),
            "has_spread": f"{variable}_std" in mast and bool(sensor[f"{variable}_std"].count()),
            "mean": plain(mean),
            "units": mast[variable].attrs["units"],
            "availability": good.size / expected,
            "flagged": flagged,
            **(pick(sensor, _SHADOW_COUNTS) if kind == "anemometer" else {}),
        }


def _mean(values: Floats) -> float:
    return float(values.mean(dtype=np.float64))


def _mean_direction(degrees: Floats) -> float:
    """As `circular_mean`, which would cost `windkern info` the start of Numba."""
    east, north = (_mean(part(np.radians(degrees))) for part in (np.sin, np.cos))
    return math.degrees(math.atan2(east, north)) % 360
