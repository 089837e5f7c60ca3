"""Print the time of `read` against pandas', and its peak memory against the size of the files.

    python benchmarks/reading.py

The files are BrightWind's demonstration record: as it is, repeated to ten years, and cut into a
file for each day. Times are warm. The memory is what `read` allocates, its result included.
"""

import itertools
import tempfile
import tracemalloc
from pathlib import Path

import pandas as pd
from records import demo_files
from timing import machine, print_table, race

import windkern as wk

HEADER = [
    *("Input", "Size, MB", "pandas, s", "read, s", "Ratio", "One thread, s", "Ratio"),
    *("Peak, MB", "Ratio"),
]


def daily_files(path: Path, folder: Path) -> list[Path]:
    header, *rows = path.read_bytes().splitlines(keepends=True)
    folder.mkdir()
    for day, own in itertools.groupby(rows, lambda row: row[:10].decode()):
        (folder / f"{day}.csv").write_bytes(header + b"".join(own))
    return sorted(folder.iterdir())


def read_with_pandas(paths: list[Path]) -> pd.DataFrame:
    tables = [pd.read_csv(path, index_col=0, parse_dates=True) for path in paths]
    return pd.concat(tables) if len(tables) > 1 else tables[0]


def read_on_one_thread(paths: list[Path]) -> None:
    before = wk.set_threads(1)
    wk.read(paths)
    wk.set_threads(before)


def peak_bytes(paths: list[Path]) -> int:
    tracemalloc.start()
    wk.read(paths)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def row(name: str, paths: list[Path]) -> list[str]:
    contenders = {
        "pandas": lambda: read_with_pandas(paths),
        "read": lambda: wk.read(paths),
        "one thread": lambda: read_on_one_thread(paths),
    }
    pandas, *ours = race(contenders, turns=3, calls=2).values()
    size, peak = sum(path.stat().st_size for path in paths), peak_bytes(paths)
    times = [cell for seconds in ours for cell in (f"{seconds:.3f}", f"{seconds / pandas:.2f}×")]
    memory = [f"{peak / 1e6:.0f}", f"{peak / size:.1f}×"]
    return [name, f"{size / 1e6:.0f}", f"{pandas:.3f}", *times, *memory]


def main() -> None:
    print(machine(), end="\n\n")
    with tempfile.TemporaryDirectory() as folder:
        two, ten = demo_files(Path(folder))
        days = daily_files(two, Path(folder, "days"))
        inputs = {"Two years": [two], "Ten years": [ten], f"{len(days)} daily files": days}
        print_table(HEADER, [row(name, paths) for name, paths in inputs.items()])


if __name__ == "__main__":
    main()
