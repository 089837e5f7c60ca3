"""Plain Python numbers for JSON, which has no NaN."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr


def mean_of(values: xr.DataArray) -> float | None:
    """The mean of the finite values, in float64; None if there are none."""
    present = values.values[np.isfinite(values.values)]
    return float(present.mean(dtype=np.float64)) if present.size else None


def pick(dataset: xr.Dataset, names: Iterable[str]) -> dict[str, Any]:
    """Those of the named numbers that the dataset has."""
    return {name: plain(dataset.variables[name]) for name in names if name in dataset}


def plain(value: Any) -> Any:
    """A Python number; None for NaN, which JSON does not have."""
    number = None if value is None else np.asarray(value).item()
    return None if number is None or not math.isfinite(number) else number
