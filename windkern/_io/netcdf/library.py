"""The way into netCDF-C, which is not thread-safe."""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr

from windkern._io.netcdf.classic import require_sound_header
from windkern._model.errors import ReadError

#: Held for every use of the library. xarray's own lock covers its reads and writes of values, but
#: not all that opening a file takes. Nothing lazy may be computed under it.
LIBRARY = threading.Lock()


@contextlib.contextmanager
def opened(path: Path, **options: Any) -> Iterator[xr.Dataset]:
    """The file through xarray, which takes ``options``."""
    with explaining_damage(path), LIBRARY, warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        require_sound_header(path)
        with xr.open_dataset(path, engine="netcdf4", **options) as file:
            yield file


@contextlib.contextmanager
def raw_group(path: Path, group: str | None = None) -> Iterator[Any]:
    """A group with its values as stored. This is safe while xarray writes on another thread."""
    import netCDF4
    from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

    with explaining_damage(path):
        require_sound_header(path)
    with explaining_damage(path), LIBRARY, NETCDF4_PYTHON_LOCK, netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        yield file[group] if group else file


@contextlib.contextmanager
def explaining_damage(path: Path) -> Iterator[None]:
    """Turn whatever the libraries raise on a broken file into a message with a remedy."""
    try:
        yield
    except (OSError, RuntimeError, ValueError, TypeError, IndexError, KeyError, AttributeError):
        raise ReadError(
            f"{path} is truncated or damaged: it starts as NetCDF but cannot be read. "
            "Copy or download it again."
        ) from None
