"""One simulated record larger than the memory allowed, from flags to energy.

    python benchmarks/large_record.py [--gigabytes 5] [--cap-gigabytes 2] [--folder DIR]

The record has eight cups and four vanes at one-minute steps, and is deleted afterwards. The cap is
Linux's limit on a process's data, so an allocation beyond it fails.
"""

import argparse
import multiprocessing
import resource
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

import windkern as wk

HEIGHTS, HUB_HEIGHT = (40.0, 60.0, 80.0, 100.0), 120.0
SERIES = ["wind_speed", "wind_speed_std", "wind_from_direction", "wind_from_direction_std"]
PIECE_DAYS = 1000
# Each record's stamp and its two bounds.
TIME_BYTES = 24
# Time stamps in nanoseconds end in the 23rd century.
MOST_MINUTES = 200 * 365 * 1440


def simulated_piece(seed: int) -> xr.Dataset:
    return wk.simulate_mast(PIECE_DAYS, seed=seed, heights=HEIGHTS)[SERIES]


def write_record(folder: Path, gigabytes: float) -> None:
    """Simulated pieces end to end, stamped anew at a shorter step; and a fit of the first."""
    first = simulated_piece(0)
    wk.write(wk.fit_shadow(first), folder / "fit.nc")
    piece_bytes = sum(first[name].nbytes for name in SERIES) + TIME_BYTES * first.sizes["time"]
    seeds = range(max(round(gigabytes * 1e9 / piece_bytes), 1))
    pieces = [dask.delayed(simulated_piece)(seed) for seed in seeds]
    records = len(pieces) * first.sizes["time"]
    step = 60 if records <= MOST_MINUTES else 10

    record = first.drop_dims("time").assign_attrs(time_step_seconds=step)
    record.coords["time"] = pd.date_range("2021", periods=records, freq=f"{step}s", unit="ns")
    for name, model in first.items():
        parts = [da.from_delayed(piece[name].data, model.shape, model.dtype) for piece in pieces]
        record[name] = model.dims, np.concatenate(parts, axis=-1)
    wk.write(record, folder / "record.nc")
    size = (folder / "record.nc").stat().st_size / 1e9
    print(f"Simulated record: {size:.2f} GB, {records:,} records at {step} s")


def process_record(folder: Path, cap_gigabytes: float, threads: int) -> None:
    cap = int(cap_gigabytes * 1e9)
    resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    dask.config.set(num_workers=threads)
    fit, curve = wk.read(folder / "fit.nc"), wk.power_curve("V80")
    steps = {
        "open": lambda path: wk.read(path, chunks="auto"),
        "check_quality": wk.check_quality,
        "correct_shadow": lambda mast: wk.correct_shadow(mast, fit),
        "to_profile": wk.to_profile,
        "extrapolate": lambda profile: wk.extrapolate(profile, HUB_HEIGHT),
        "annual_energy": lambda hub: wk.annual_energy(hub, curve),
    }
    result, start = folder / "record.nc", time.perf_counter()
    print("| After | Seconds in all | Peak memory, GB |\n|---|---|---|")
    for name, step in steps.items():
        result = step(result)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        print(f"| `{name}` | {time.perf_counter() - start:.1f} | {peak:.2f} |", flush=True)
    print(f"Capacity factor {float(result['capacity_factor']):.4f}, within {cap_gigabytes:g} GB")


def in_child(job: Callable[..., None], *arguments: object) -> None:
    """A fresh process, so that its peak memory is the job's own."""
    child = multiprocessing.get_context("spawn").Process(target=job, args=arguments)
    child.start()
    child.join()
    if child.exitcode:
        sys.exit(f"{job.__name__} failed with status {child.exitcode}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gigabytes", type=float, default=5.0)
    parser.add_argument("--cap-gigabytes", type=float, default=2.0)
    parser.add_argument("--threads", type=int, default=2, help="each holds chunks of its own")
    parser.add_argument("--folder", help="on a disk, since a tmpfs is memory")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        if shutil.disk_usage(folder).free < 1.2e9 * options.gigabytes:
            sys.exit(f"{folder} has too little free space. Give another with --folder.")
        in_child(write_record, Path(folder), options.gigabytes)
        in_child(process_record, Path(folder), options.cap_gigabytes, options.threads)


if __name__ == "__main__":
    main()
