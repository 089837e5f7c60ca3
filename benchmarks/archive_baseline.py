"""The baselines of archive.py: read each mast and write as many bytes as windkern, and no more.

    python benchmarks/archive_baseline.py netcdf|bytes ARCHIVE OUT BYTES_A_MAST PROCESSES

"netcdf" reads the variables into arrays with netCDF4, and "bytes" only the files' bytes. Both
flush what they write to the disk, as windkern does. Neither pays for importing windkern.
"""

import functools
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def read(path: Path, how: str) -> object:
    if how == "bytes":
        return path.read_bytes()
    import netCDF4

    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        return [variable[...] for variable in file.variables.values()]


@functools.cache
def filling(size: int) -> bytes:
    """Not zeros, which some disks do not store."""
    return (os.urandom(2**20) * (size // 2**20 + 1))[:size]


def move(fit: Path, how: str, out: Path, size: int) -> None:
    read(fit, how)
    read(fit.with_name(fit.name.replace(".fit", "")), how)
    with (out / fit.name).open("wb") as file:
        file.write(filling(size))
        file.flush()
        os.fsync(file.fileno())


def main() -> None:
    how, archive, out, size, processes = sys.argv[1:]
    fits = sorted(Path(archive).glob("*.fit.nc"))
    with ProcessPoolExecutor(min(int(processes), len(fits))) as pool:
        list(pool.map(functools.partial(move, how=how, out=Path(out), size=int(size)), fits))


if __name__ == "__main__":
    main()
