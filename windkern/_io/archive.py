"""Many masts at once: a folder of them, or one NetCDF file with a group for each."""

import re
from pathlib import Path

import xarray as xr

from windkern._io.lazy import ChunkSize, open_own, records_in_chunk
from windkern._io.library import raw_group
from windkern._io.metadata import PathLike, as_path
from windkern._io.netcdf import is_netcdf
from windkern._io.read import read
from windkern._io.text import explaining_os_errors
from windkern._model.errors import ReadError, naming_mast

# A suffix starts with a letter, so that "site_52.1N.csv" and "site_52.7N.csv" stay two masts.
_SUFFIXES = re.compile(r"(\.[A-Za-z][A-Za-z0-9]*)+$")


def open_archive(path: PathLike, *, chunks: ChunkSize = "auto") -> xr.DataTree:
    """Open many masts as a tree with a node for each, which the steps take as they take one mast.

    Of windkern's own NetCDF only the time stamps and the geometry are read now; the readings are
    Dask arrays. A mast in any other format, or a sub-folder of logger files, has to be read into
    memory at once. `windkern convert` makes a file of it that opens lazily.

    Parameters
    ----------
    path
        A folder with a file or a sub-folder for each mast, named after it; or one NetCDF file with
        a group for each, as `write` makes of a tree.
    chunks
        The records in each Dask chunk. ``"auto"`` is 262,144: five years of ten-minute records.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from windkern import simulate_mast, to_profile, write
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(simulate_mast(days=2), pathlib.Path(folder, "hill.nc"))
    ...     write(simulate_mast(days=3, heights=[30, 50]), pathlib.Path(folder, "coast.nc"))
    ...     to_profile(open_archive(folder))["coast"]["height"].values
    array([30., 50.])
    """
    path, records = as_path(path, "The path"), records_in_chunk(chunks)
    with explaining_os_errors(path):
        is_file = path.is_file()
    sources = dict.fromkeys(_groups_in(path), path) if is_file else masts_in(path)
    masts = {}
    for name, source in sources.items():
        with naming_mast(name):
            is_lazy = source.is_file() and is_netcdf(source)
            mast = open_own(source, records, name if is_file else None) if is_lazy else None
            if mast is None and is_file:
                raise ReadError(f"That group of {path} is no mast as windkern writes them.")
            masts[name] = read(source) if mast is None else mast
    return xr.DataTree.from_dict(masts)


def _groups_in(path: Path) -> list[str]:
    """The paths of the groups that hold variables, at any depth."""
    found = []
    if is_netcdf(path):
        with raw_group(path) as root:
            groups = list(root.groups.values())
            for group in groups:
                groups.extend(group.groups.values())
            found = [group.path.lstrip("/") for group in groups if group.variables]
            if found and root.variables:
                raise ReadError(
                    f"{path} has variables beside its groups. Give a file with a group for each "
                    "mast and nothing else, or open it with xarray.open_datatree."
                )
    if not found:
        raise ReadError(
            f"{path} is not a NetCDF file with a group for each mast. Give such a file or a folder "
            "of masts; or open a single mast with windkern.read."
        )
    return found


def masts_in(folder: Path) -> dict[str, Path]:
    """The file or sub-folder of each mast, by name and in the order of the names.

    A file gives its name without suffixes, and a sub-folder its whole name. Hidden entries are
    skipped. Names that differ only in letter case clash too, as they do on some disks.
    """
    with explaining_os_errors(folder):
        if folder.is_file():
            raise ReadError(f"{folder} is a file. Give a folder with a file or a folder a mast.")
        entries = [path for path in folder.iterdir() if not path.name.startswith((".", "~$"))]
        named = sorted((p.name if p.is_dir() else _SUFFIXES.sub("", p.name), p) for p in entries)
    if not named:
        raise ReadError(f"The folder {folder} is empty. Give one with a file or a folder a mast.")
    seen: dict[str, Path] = {}
    for name, path in named:
        if (other := seen.setdefault(name.casefold(), path)) != path:
            raise ReadError(
                f"{other.name} and {path.name} in {folder} would both be the mast '{name}'. "
                "Rename one, or move the files of one mast into a sub-folder."
            )
    return dict(named)
