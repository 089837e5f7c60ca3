"""One mast at a time from a NetCDF file that has a group for each."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from windkern._io.library import LIBRARY
from windkern._io.netcdf import from_disk, is_netcdf
from windkern._model.errors import ReadError


def mast_groups(path: Path) -> dict[str, str]:
    """The path of each group that holds variables, by a name that can be a folder's."""
    groups = []
    if is_netcdf(path):
        with _opened(path) as tree:
            groups = sorted(node.path for node in tree.descendants if node.data_vars)
    if not groups:
        raise ReadError(
            f"{path} is neither a folder of masts nor a NetCDF file with a group for each. "
            "For one mast, use analyse."
        )
    named = {re.sub(r"[/\\:]", "_", group.strip("/")): group for group in groups}
    if len({name.casefold() for name in named}) < len(groups):
        raise ReadError(f"{path} has groups that would share a folder of results. Rename them.")
    return named


def read_group(path: Path, group: str) -> xr.Dataset:
    """The group in memory, with the coordinates that it inherits."""
    with _opened(path) as tree:
        stored = tree[group].to_dataset().load()
    stored.attrs.setdefault("title", group.strip("/"))
    return from_disk(Path(f"{path} [{group}]"), stored)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[xr.DataTree]:
    try:
        with (
            LIBRARY,
            xr.open_datatree(
                path, engine="netcdf4", decode_times=False, decode_timedelta=False
            ) as tree,
        ):
            yield tree
    except (OSError, RuntimeError, ValueError, KeyError):
        raise ReadError(f"{path} is truncated or damaged. Copy or download it again.") from None
