"""Print the time and peak memory of `windkern batch`, and what storing its result costs.

    python benchmarks/archive.py [--quick] [--folder DIR]

The masts are simulated: ten years of 8 cups in float32. They are hard links to three distinct
files, so the inputs come from the page cache, for the baseline as for windkern. Each run is a new
process, and its start counts. The full run needs about 10 GB in DIR.
"""

import argparse
import contextlib
import itertools
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import psutil
import xarray as xr
from dask.system import CPU_COUNT
from timing import machine, print_table, race

import windkern as wk

DISTINCT = 3
SCALING_HEADER = [
    *("Masts", "Time, s", "Peak, MB"),
    *("NetCDF only, s", "Ratio", "Bytes only, s", "Ratio"),
]
FULL_HEADER = ["Masts, everything on", "Time, s", "A mast, s", "Peak, MB"]
STORAGE_HEADER = ["result.nc", "Write, ms", "Read, ms", "Size, MB"]
_CHUNK_RECORDS = 65_536
_COMPRESSIONS = {
    "chunked": {},
    "chunked, zlib-1": {"compression": "zlib", "complevel": 1, "shuffle": True},
    "chunked, zstd": {"compression": "zstd", "complevel": 1},
}


class Cost(NamedTuple):
    """Of one run of a command."""

    seconds: float
    #: The peak of the resident memory, summed over the process tree.
    megabytes: float


class Scaling(NamedTuple):
    """The cost of a batch, and of only reading its inputs and writing as much."""

    seconds: float
    megabytes: float
    netcdf_seconds: float
    bytes_seconds: float


def measure(command: Sequence[object]) -> Cost:
    """Run a command, and sample its memory 20 times a second."""
    with tempfile.TemporaryFile() as log:
        start, peak = time.perf_counter(), 0
        process = subprocess.Popen([str(part) for part in command], stdout=log, stderr=log)
        root = psutil.Process(process.pid)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                tree = [root, *root.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in tree))
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(0.05)
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            raise RuntimeError(log.read().decode(errors="replace"))
    return Cost(seconds, peak / 1e6)


def simulate(folder: Path, days: int) -> list[Path]:
    """Write the distinct masts, each with its stored fit."""
    paths = [folder / f"simulated{seed}.nc" for seed in range(DISTINCT)]
    for seed, path in enumerate(paths):
        mast = wk.simulate_mast(days, seed=seed, heights=(20, 40, 60, 80))
        mast = mast.drop_vars([name for name in mast.data_vars if str(name).startswith("true_")])
        wk.write(mast, path)
        wk.write(wk.fit_shadow(wk.check_quality(mast)), path.with_suffix(".fit.nc"))
    return paths


def link_archive(masts: list[Path], count: int, *, with_fits: bool) -> Path:
    archive = Path(tempfile.mkdtemp(dir=masts[0].parent))
    for number, mast in zip(range(count), itertools.cycle(masts)):
        for suffix in (".nc", ".fit.nc") if with_fits else (".nc",):
            os.link(mast.with_suffix(suffix), archive / f"mast{number:03}{suffix}")
    return archive


def batch_cost(archive: Path, *flags: str) -> tuple[Cost, int]:
    """The cost of a run from nothing, and the bytes that it wrote."""
    with tempfile.TemporaryDirectory(dir=archive.parent) as out:
        options = ["--hub-height", 100, "--turbine", "V80", "--out", out, *flags]
        cost = measure([sys.executable, "-m", "windkern", "batch", archive, *options])
        return cost, sum(file.stat().st_size for file in Path(out).rglob("*") if file.is_file())


def baseline_seconds(archive: Path, size: int, how: str) -> float:
    with tempfile.TemporaryDirectory(dir=archive.parent) as out:
        script = Path(__file__).with_name("archive_baseline.py")
        return measure([sys.executable, script, how, archive, out, size, CPU_COUNT]).seconds


def scaling(masts: list[Path], count: int, turns: int = 3) -> Scaling:
    """``batch --quick`` with stored fits, and both baselines; medians over the turns."""
    batch_cost(link_archive(masts, 1, with_fits=True), "--quick")  # fills the compile cache
    archive, figures = link_archive(masts, count, with_fits=True), []
    for _ in range(turns):
        cost, size = batch_cost(archive, "--quick")
        baselines = [baseline_seconds(archive, size // count, how) for how in ("netcdf", "bytes")]
        figures.append([*cost, *baselines])
    shutil.rmtree(archive)
    return Scaling(*map(statistics.median, zip(*figures, strict=True)))


def scaling_row(masts: list[Path], count: int, turns: int) -> list[str]:
    seconds, peak, *baselines = scaling(masts, count, turns)
    row = [str(count), f"{seconds:.1f}", f"{peak:,.0f}"]
    for baseline in baselines:
        row += [f"{baseline:.2f}", f"{seconds / baseline:.1f}×"]
    return row


def full_rows(masts: list[Path], counts: Sequence[int]) -> list[list[str]]:
    """``batch`` with the fit, the back-test, the studies and the reports."""
    batch_cost(link_archive(masts, 1, with_fits=False))  # fills the compile cache
    rows = []
    for count in counts:
        (seconds, peak), _ = batch_cost(link_archive(masts, count, with_fits=False))
        rows.append([str(count), f"{seconds:.1f}", f"{seconds / count:.2f}", f"{peak:,.0f}"])
    return rows


def storage_rows(mast: Path, turns: int = 1) -> list[list[str]]:
    """One result in each form, through the page cache. Measured data may compress otherwise."""
    path = mast.with_name("stored.nc")
    analysis = wk.analyse(mast, 100, "V80", shadow=mast.with_suffix(".fit.nc"))
    wk.write(analysis.to_dataset(), path)
    result = xr.load_dataset(path, decode_cf=False).drop_encoding()
    chunks = {
        name: [min(n, _CHUNK_RECORDS) if dim == "time" else n for dim, n in v.sizes.items()]
        for name, v in result.variables.items()
        if "time" in v.dims
    }
    encodings = {"contiguous": {name: {"contiguous": True} for name in chunks}}
    for label, compression in _COMPRESSIONS.items():
        encodings[label] = {n: {"chunksizes": sizes, **compression} for n, sizes in chunks.items()}
    rows = []
    for label, encoding in encodings.items():
        calls = {
            "write": lambda e=encoding: result.to_netcdf(path, engine="netcdf4", encoding=e),
            "read": lambda: xr.load_dataset(path, decode_cf=False),
        }
        try:
            times = [f"{1e3 * seconds:.0f}" for seconds in race(calls, turns).values()]
        except (RuntimeError, ValueError):  # not every build of netCDF has zstd
            rows.append([label, "not available", "", ""])
        else:
            rows.append([label, *times, f"{path.stat().st_size / 1e6:.1f}"])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="fewer masts, and one turn")
    parser.add_argument("--days", type=int, default=3652, help="the length of each mast")
    parser.add_argument("--folder", help="on the disk to measure; by default the temporary one")
    given = parser.parse_args()
    counts, full_count, turns = ((1, 4), 2, 1) if given.quick else ((1, 10, 100), 10, 3)
    print(machine())
    print(
        f"Simulated masts of {given.days:,} days and 8 cups in float32, as hard links to "
        f"{DISTINCT} distinct files; up to {CPU_COUNT} worker processes.\n"
    )
    with tempfile.TemporaryDirectory(dir=given.folder) as folder:
        masts = simulate(Path(folder), given.days)
        print_table(SCALING_HEADER, [scaling_row(masts, count, turns) for count in counts])
        print_table(FULL_HEADER, full_rows(masts, [full_count]))
        print_table(STORAGE_HEADER, storage_rows(masts[0], turns))


if __name__ == "__main__":
    main()
