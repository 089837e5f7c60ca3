"""Opens windkern's own NetCDF without loading its readings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from windkern._io.netcdf.library import opened, raw_group
from windkern._io.netcdf.loading import require_whole
from windkern._io.netcdf.own import from_disk, is_own, with_times
from windkern._io.tables.text import explaining_os_errors
from windkern._model.errors import ArgumentError, ReadError, require_count

#: Records in a chunk, alone or as ``{"time": records}``; or "auto".
ChunkSize: TypeAlias = int | str | Mapping[str, int | str]
# Five years of ten-minute records: some 25 MB, and long beside the halo of the quality tests.
_USUAL_RECORDS = 1 << 18
#: A chunk that holds any record whole.
ALL_RECORDS = 10**12


def records_in_chunk(chunks: ChunkSize) -> int:
    """The number that the argument ``chunks`` stands for."""
    if isinstance(chunks, Mapping):
        if chunks.keys() - {"time"}:
            raise ArgumentError(f"chunks is {chunks!r:.60}. Only time can be cut into chunks.")
        chunks = chunks.get("time", "auto")
    if isinstance(chunks, str) and chunks == "auto":
        return _USUAL_RECORDS
    return require_count("chunks", chunks, 1, ALL_RECORDS)


def open_own(path: Path, records: int, group: str | None = None) -> xr.Dataset | None:
    """The dataset with its series as Dask arrays; None if it is not one of windkern's own."""
    source = _Source(path.absolute(), group, _fingerprint(path))
    with opened(path, group=group, decode_cf=False, drop_variables=["time", "time_bounds"]) as file:
        if not (is_own(file) or (group and "wind_speed" in file)):  # groups have no other reader
            return None
        require_whole(path, file)
        series = {
            str(name): variable.copy(data=_Series(source, str(name), variable).chunked(records))
            for name, variable in file.variables.items()
            if "time" in variable.dims and variable.dtype.kind in "fiu" and variable.size
        }
        dataset = file.drop_vars(series).load().assign(series)[list(file.variables)]
    holders = _holders(source, {"time", *map(str, dataset.dims)} - dataset.variables.keys())
    for name, holder in holders.items():
        dataset = dataset.assign_coords({name: _read_coordinate(holder, name)})
    return from_disk(Path(f"{path} [{group}]") if group else path, dataset)


def _holders(source: "_Source", names: set[str]) -> dict[str, "_Source"]:
    """Where each coordinate is stored: in the group itself, or else in the nearest above it."""
    found = {}
    with raw_group(source.path, source.group) as group:
        for name in sorted(names):
            holder = group
            # A dimension that a group defines anew, with another length, is not its parent's.
            size = len(group.dimensions[name]) if name in group.dimensions else None
            while holder is not None and name not in holder.variables:
                holder = holder.parent
            if holder is not None and size in (None, holder[name].size):
                found[name] = replace(source, group=holder.path.lstrip("/") or None)
    return found


def _read_coordinate(source: "_Source", name: str) -> xr.Variable:
    if name == "time":
        return _read_time(source)
    with opened(source.path, group=source.group, decode_cf=False) as file:
        return file.variables[name].load()


def _fingerprint(path: Path) -> tuple[int, int]:
    with explaining_os_errors(path):
        status = path.stat()
    return status.st_size, status.st_mtime_ns


@dataclass(frozen=True)
class _Source:
    """A group of a file as it was when opened. No handle stays open, so it can go to any worker."""

    path: Path
    group: str | None
    fingerprint: tuple[int, int]

    def read(self, name: str, key: Any) -> Any:
        if _fingerprint(self.path) != self.fingerprint:
            raise ReadError(f"{self.path} has changed since it was opened. Open it again.")
        with raw_group(self.path, self.group) as group:
            return np.asarray(group[name][key])


class _Series:
    """A variable on disk, as an array that Dask can slice."""

    def __init__(self, source: _Source, name: str, variable: xr.Variable) -> None:
        self._source, self._name, self._axis = source, name, variable.dims.index("time")
        self.shape, self.dtype, self.ndim = variable.shape, variable.dtype, variable.ndim

    def __getitem__(self, key: Any) -> Any:
        return self._source.read(self._name, key)

    def chunked(self, records: int) -> Any:
        import dask.array as da
        from dask.base import tokenize

        chunks = tuple(records if axis == self._axis else -1 for axis in range(self.ndim))
        name = f"{self._name}-{tokenize(repr(self._source), chunks)}"
        meta = np.empty((0,) * self.ndim, self.dtype)
        return da.from_array(self, chunks, name=name, fancy=False, meta=meta, inline_array=True)


def _read_time(source: _Source) -> xr.Variable:
    """Decoded in parts, since decoding takes several times the memory of the stamps."""
    with raw_group(source.path, source.group) as group:
        stored = group["time"]
        dims, size, attrs = stored.dimensions, int(stored.size), dict(vars(stored))
    attrs.pop("bounds", None)
    if not dims or size <= _USUAL_RECORDS:
        return xr.Variable(dims, source.read("time", ...), attrs)
    stamps = np.empty(size, "M8[ns]")
    for start in range(0, size, _USUAL_RECORDS):
        part = slice(start, start + _USUAL_RECORDS)
        numbers = xr.Dataset({"stamps": (dims, source.read("time", part), attrs)})
        decoded = with_times(source.path, numbers.set_coords("stamps"))["stamps"]
        if decoded.dtype.kind != "M":
            raise ReadError(f"{source.path}: time holds no dates. Give it units as CF asks.")
        stamps[part] = decoded.values
    return xr.Variable(dims, stamps, decoded.attrs)
