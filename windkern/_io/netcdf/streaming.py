"""Writes a lazy dataset a few chunks at a time."""

from collections.abc import Hashable
from pathlib import Path

import numpy as np
import xarray as xr

from windkern._io.netcdf.library import LIBRARY
from windkern._model.layouts import chunks_at_once, is_chunked

_RECORDS_IN_DISK_CHUNK = 1 << 16


def in_parts(stored: xr.Dataset) -> list[xr.Dataset]:
    """Consecutive periods of the dataset, with all but its series in memory."""
    series = _series(stored)
    # Only plain numbers can be appended as they are.
    if not is_chunked(stored) or any(v.dtype.kind not in "fiub" for v in series.values()):
        return [stored]
    stored = stored.assign(stored.drop_dims("time").compute().data_vars)
    sizes = next(variable.chunksizes["time"] for variable in series.values() if variable.chunks)
    starts = np.cumsum([0, *sizes[:-1]])[:: chunks_at_once()].tolist()
    periods = zip(starts, [*starts[1:], None], strict=True)
    return [stored.isel(time=slice(*period)) for period in periods]


def disk_chunks(first: xr.Dataset) -> dict[Hashable, tuple[int, ...]]:
    """For a time axis that grows. The library's own would hold one record each."""
    sizes = {**first.sizes, "time": min(first.sizes["time"], _RECORDS_IN_DISK_CHUNK)}
    return {name: tuple(sizes[dim] for dim in v.dims) for name, v in _series(first).items()}


def append(part: xr.Dataset, path: Path, group: str | None) -> None:
    """Compute the part's series, and add them to the end of the file's."""
    import netCDF4

    series = _series(part.compute())
    with LIBRARY, netCDF4.Dataset(path, "a") as file:
        file.set_auto_maskandscale(False)
        target = file[group] if group else file
        start = len(target.dimensions["time"])
        period = slice(start, start + part.sizes["time"])
        for name, variable in series.items():
            key = tuple(period if dim == "time" else slice(None) for dim in variable.dims)
            target[name][key] = variable.values


def _series(dataset: xr.Dataset) -> dict[Hashable, xr.Variable]:
    return {name: v for name, v in dataset.variables.items() if "time" in v.dims}
