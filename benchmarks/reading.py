"""Print how the time and memory of `read` grow from a two-year CSV file to ten times that.

    python benchmarks/reading.py

The files are simulated, with as many rows and columns as BrightWind's demonstration record.
"""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from timing import machine, print_table, race

import windkern as wk

ROWS = 95_629


def write_table(path: Path, rows: int) -> Path:
    names = [f"Spd{z}m{boom}{s}" for s in ("", "Std", "Max") for z in (80, 60, 40) for boom in "NS"]
    names += [f"Dir{z}mS{s}" for z in (78, 58, 38) for s in ("", "Std")]
    names += ["T2m", "RH2m", "Rain", "Sun", "Battery"]
    values = np.random.default_rng(0).uniform(2, 20, (rows, len(names))).round(3)
    time = pd.date_range("2000-01-01", periods=rows, freq="10min", name="Timestamp")
    pd.DataFrame(values, time, names).to_csv(path)
    return path


def peak_megabytes(path: Path) -> float:
    tracemalloc.start()
    wk.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    print(machine(), end="\n\n")
    with tempfile.TemporaryDirectory() as folder:
        paths = [write_table(Path(folder, f"{n}.csv"), n * ROWS) for n in (1, 10)]
        seconds = list(race({str(path): lambda p=path: wk.read(p) for path in paths}, 1).values())
        figures = {
            "File, MB": [path.stat().st_size / 1e6 for path in paths],
            "Time, s": seconds,
            "Peak memory, MB": [peak_megabytes(path) for path in paths],
        }
    rows = [[name, f"{a:.3g}", f"{b:.4g}", f"{b / a:.1f}×"] for name, (a, b) in figures.items()]
    print_table(["", "Two years", "Ten times that", "Ratio"], rows)


if __name__ == "__main__":
    main()
