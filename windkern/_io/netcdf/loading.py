"""Loads a whole NetCDF file.

Opening a small file through xarray takes several times as long as reading it. So numbers and
names are read with netCDF4, and xarray decodes only the variables that are packed or masked.
"""

import math
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from windkern._io.netcdf.library import explaining_damage, opened, raw_group
from windkern._io.tables.text import first_bytes
from windkern._model.errors import ReadError

_CLASSIC, _SIGNATURES = (b"CDF\x01", b"CDF\x02"), (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_MOST_VALUES = 2_000_000_000
# A larger file is mapped into memory for its check, so that a grid is never read whole.
_MOST_BYTES_READ = 1 << 24
#: The attributes of each variable, by its name.
Attributes: TypeAlias = Mapping[str, Mapping[str, Any]]
#: The indices to read along some dimensions. A single index drops its dimension.
Window: TypeAlias = dict[str, int | list[int]]
#: The attributes that say how to decode a variable's values.
CODING = frozenset(
    {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned", "_Encoding", "dtype"}
)


def is_netcdf(path: Path) -> bool:
    """Tell from the file's first bytes."""
    return first_bytes(path).startswith(_SIGNATURES)


def load_netcdf(
    path: Path,
    needless: Callable[[Mapping[str, Any]], Collection[str]],
    choose: Callable[[Any, Attributes], Window] | None = None,
    group: str | None = None,
) -> xr.Dataset:
    """The file in memory, unpacked, with times still as numbers.

    From the file's attributes, ``needless`` tells which variables may be left unread. From the
    open file and its variables' attributes, ``choose`` tells which part of it to read.
    """
    with raw_group(path, group) as file:
        described = {name: vars(v) for name, v in file.variables.items()}
        # Coordinates are read to choose from, and so must be few enough themselves.
        _require_few_values(path, (v for v in file.variables.values() if v.ndim < 3), {})
        try:
            window = choose(file, described) if choose else {}
        except ReadError:
            _require_whole_classic(path)  # its coordinates may be zeros that were never stored
            raise
        _require_few_values(path, file.variables.values(), window)
        is_plain = file.data_model.startswith("NETCDF4") and all(
            map(_is_plain, file.variables.values())
        )
        if is_plain:
            attrs = vars(file)
            unread = needless(attrs)
            variables = {
                name: _read(v, described[name], window)
                for name, v in file.variables.items()
                if name not in unread
            }
    if is_plain:
        with explaining_damage(path):
            return _as_dataset(variables, attrs)
    with opened(path, group=group, decode_times=False, decode_timedelta=False) as dataset:
        require_whole(path, dataset)
        return dataset.isel(window, missing_dims="ignore").load()


def require_whole(path: Path, file: xr.Dataset) -> None:
    """netCDF-C reads zeros past the end of a truncated classic file, where SciPy refuses."""
    _require_whole_classic(path)
    if first_bytes(path).startswith(b"CDF\x05"):
        sizes = (v.size * np.dtype(v.encoding["dtype"]).itemsize for v in file.variables.values())
        if sum(sizes) > path.stat().st_size:
            raise ValueError("shorter than its variables")


def _require_whole_classic(path: Path) -> None:
    if first_bytes(path).startswith(_CLASSIC):
        from scipy.io import netcdf_file

        with path.open("rb") as stream:
            netcdf_file(stream, mmap=path.stat().st_size > _MOST_BYTES_READ).close()


def _require_few_values(path: Path, variables: Iterable[Any], window: Window) -> None:
    kept = {dim: int(np.size(indices)) for dim, indices in window.items()}
    shapes = (
        [kept.get(d, n) for d, n in zip(v.dimensions, v.shape, strict=True)] for v in variables
    )
    if sum(math.prod(shape) for shape in shapes) > _MOST_VALUES:
        raise ReadError(
            f"{path} has over {_MOST_VALUES:,} values. Split it by period; or, if windkern "
            "wrote it, read it with chunks='auto'."
        )


def _is_plain(stored: Any) -> bool:
    """Tell numbers and lists of names from characters, enumerations and other types."""
    if stored.dtype is str:
        return stored.ndim == 1 and CODING.isdisjoint(stored.ncattrs())
    kind = stored.datatype
    return isinstance(kind, np.dtype) and kind.kind in "fiu" and kind.isnative


def _read(stored: Any, attrs: dict[str, Any], window: Window) -> xr.Variable:
    dims = stored.dimensions
    if window.keys().isdisjoint(dims):
        values = np.asarray(stored[...])
    else:
        # The library reads a stretch at once, but a list of indices one by one.
        indices = [np.atleast_1d(window[dim]) if dim in window else None for dim in dims]
        is_long = [at is not None and at.size > 2 for at in indices]
        values = np.asarray(stored[tuple(_stretch(at) for at in indices)])
        for axis in np.flatnonzero(is_long):
            chosen = np.asarray(indices[axis])
            values = values.take(chosen - chosen[0], axis)
        single = [isinstance(window.get(dim), int) for dim in dims]
        values = values.squeeze(tuple(np.flatnonzero(single)))
        dims = [dim for dim, is_single in zip(dims, single, strict=True) if not is_single]
    attrs.pop("least_significant_digit", None)  # xarray does not count it as an attribute
    return xr.Variable(dims, values.astype(str) if stored.dtype is str else values, attrs)


def _stretch(indices: np.ndarray | None) -> slice:
    """The slice that holds ascending indices; for one or two, nothing else."""
    if indices is None or indices.size == 0:
        return slice(None if indices is None else 0)
    first, last = int(indices[0]), int(indices[-1])
    return slice(first, last + 1, last - first if indices.size == 2 else 1)


def _as_dataset(variables: dict[str, xr.Variable], attrs: dict[str, Any]) -> xr.Dataset:
    coordinates = {name for name, variable in variables.items() if name in variable.dims}
    for name, variable in variables.items():
        if "coordinates" in variable.attrs:
            variable.encoding["coordinates"] = named = variable.attrs.pop("coordinates")
            coordinates.update(named.split())
        variables[name] = _decoded(variable)
    if isinstance(attrs.get("coordinates"), str):
        coordinates.update(attrs.pop("coordinates").split())
    return xr.Dataset(
        {name: variable for name, variable in variables.items() if name not in coordinates},
        {name: variable for name, variable in variables.items() if name in coordinates},
        attrs,
    )


def _decoded(variable: xr.Variable) -> xr.Variable:
    """Unpacked, and NaN where missing. Floats with just a fill value are changed in place."""
    coding, fill = CODING & variable.attrs.keys(), variable.attrs.get("_FillValue")
    if coding == {"_FillValue"} and variable.dtype.kind == "f" and isinstance(fill, np.floating):
        del variable.attrs["_FillValue"]
        if not np.isnan(fill):
            variable.data[variable.data == fill] = np.nan
    elif coding:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xr.SerializationWarning)
            alone = xr.Dataset({"coded variable": variable})
            decoded = xr.decode_cf(alone, decode_times=False, decode_timedelta=False)
            return decoded.variables["coded variable"].load()
    return variable
