"""Plain Python numbers for JSON, which has no NaN."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr


def pick(dataset: xr.Dataset, names: Iterable[str]) -> dict[str, Any]:
    """Those of the named numbers that the dataset has."""
    return {name: plain(dataset.variables[name]) for name in names if name in dataset}


def pick_rows(dataset: xr.Dataset, names: Iterable[str]) -> list[dict[str, Any]]:
    """As `pick`, for each place along the one dimension that those variables share."""
    columns = {name: dataset.variables[name].values for name in names if name in dataset}
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, map(plain, row), strict=True)) for row in rows]


def named_rows(dataset: xr.Dataset, dim: str) -> list[dict[str, Any]]:
    """For each label of a dimension its name, and the numbers that depend on it alone."""
    names = [str(name) for name in dataset.data_vars if dataset.variables[name].dims == (dim,)]
    rows = zip(dataset[dim].values.tolist(), pick_rows(dataset, names), strict=True)
    return [{"name": str(label), **row} for label, row in rows]


def plain(value: Any) -> Any:
    """A Python number; None for NaN, which JSON does not have."""
    number = None if value is None else np.asarray(value).item()
    return None if number is None or not math.isfinite(number) else number
