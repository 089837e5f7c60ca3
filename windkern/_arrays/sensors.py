"""Functions of several sensors at once, whose speeds come as one array."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windkern._arrays.containers import Result, Values, as_numbers, elementwise, in_standard_unit
from windkern._model.errors import ArgumentError
from windkern._types import Floats

_CACHED_RECORDS = 16384


def across_sensors(
    loop: Callable[..., object],
    speed: Values,
    place: tuple[str, Values],
    others: Mapping[str, Values],
    result: str,
) -> Result:
    """Apply ``loop(places, *others, speed[sensor, record], out)``.

    ``place`` names and holds each sensor's height or boom. The sensors run along the first
    axis; in a DataFrame along the columns; in a DataArray along the dimension of the places,
    if they have one.
    """
    name, values = place
    places = np.asarray(as_numbers(name, in_standard_unit(name, values)), np.float64)
    rows = sensor_rows(speed, name, values)
    if not rows or places.shape != (len(rows),):
        raise ArgumentError(
            f"speed has {len(rows)} sensors along its first axis, but {name} has the shape "
            f"{places.shape}. Give one {name} for each sensor."
        )
    known = np.isfinite(places) & ((places > 0) | (name != "height"))
    if not known.all():
        raise ArgumentError(f"{name} holds {places[~known][0]:g}. Leave that sensor out.")
    arguments = {**{f"speed_{n}": row for n, row in enumerate(rows)}, **others}
    on_rows = functools.partial(_stacked, loop, places)
    return elementwise(on_rows, arguments, result, nanoseconds=len(rows))


def sensor_rows(speed: Any, place_name: str, place: Any) -> list[Any]:
    """Each sensor's values, in the container that they came in."""
    if isinstance(speed, pd.DataFrame):
        return [column for _, column in speed.items()]
    if isinstance(speed, xr.DataArray) and speed.ndim:
        dim = next((d for d in getattr(place, "dims", ()) if d in speed.dims), speed.dims[0])
        labels = getattr(place, "indexes", {}).get(dim)
        if labels is not None and not labels.equals(speed.indexes.get(dim, labels)):
            raise ArgumentError(f"speed and {place_name} differ along '{dim}'. Align them first.")
        along = [name for name, coordinate in speed.coords.items() if dim in coordinate.dims]
        return [speed.drop_vars(along).isel({dim: n}) for n in range(speed.sizes[dim])]
    if isinstance(speed, list | tuple):
        return list(speed)
    array = as_numbers("speed", speed)
    return list(array) if array.ndim else []


def _stacked(loop: Callable[..., object], places: Floats, *operands: Any) -> None:
    out = operands[-1]
    inputs = [np.broadcast_to(operand, out.shape) for operand in operands[:-1]]
    for start in range(0, out.size, _CACHED_RECORDS):
        block = slice(start, start + _CACHED_RECORDS)
        rows = np.stack([values[block] for values in inputs])
        loop(places.astype(out.dtype), *rows[places.size :], rows[: places.size], out[block])
