"""Times calls against each other within one run."""

import platform
import statistics
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numba
import numpy as np
from llvmlite import binding

import windkern as wk


def race(
    contenders: Mapping[str, Callable[[], object]], turns: int, calls: int = 5
) -> dict[str, float]:
    """Seconds for each: warm, the best of five calls in a row, the median of several turns.

    The contenders take turns, so that a slow spell of the machine falls on all of them.
    """
    for call in contenders.values():
        call()
    bests: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(turns):
        for name, call in contenders.items():
            bests[name].append(min(_seconds(call) for _ in range(calls)))
    return {name: statistics.median(times) for name, times in bests.items()}


def on_one_thread(call: Callable[[], object]) -> Callable[[], object]:
    """The same call with windkern held to one thread."""

    def held() -> object:
        before = wk.set_threads(1)
        try:
            return call()
        finally:
            wk.set_threads(before)

    return held


def faster_row(
    work: str,
    ours: Callable[[], object],
    others: Mapping[str, Callable[[], object]],
    turns: int,
    repeats: float = 1,
) -> list[str]:
    """How many times faster than each other, on all threads and on one.

    The others may do a part of the work, which they would have to repeat so often.
    """
    seconds = race({"all": ours, "one": on_one_thread(ours), **others}, turns)
    return ratio_row(work, seconds, {name: seconds[name] * repeats for name in others})


def ratio_row(work: str, ours: Mapping[str, float], others: Mapping[str, float]) -> list[str]:
    """``ours`` has the seconds on "all" threads and on "one"."""
    ratios = [
        [f"{figure(seconds / ours[threads])}×" for seconds in others.values()]
        for threads in ("all", "one")
    ]
    return [work, figure(ours["all"] * 1e3), "; ".join(others), *map("; ".join, ratios)]


def figure(value: float) -> str:
    """Two significant digits, which is all that a timing has."""
    return f"{float(f'{value:.2g}'):,.0f}" if value >= 9.95 else f"{value:#.2g}"


def _seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def machine() -> str:
    """One line on the hardware and the libraries."""
    name = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        lines = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        name = lines[0].partition(":")[2].strip() if lines else name
    return (
        f"{name} ({binding.get_host_cpu_name()}), {numba.config.NUMBA_NUM_THREADS} threads; "
        f"Python {platform.python_version()}, NumPy {np.__version__}, Numba {numba.__version__}"
    )


def print_table(header: list[str], rows: list[list[str]]) -> None:
    """Print a Markdown table."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in [header, ["-" * width for width in widths], *rows]:
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |")
    print(flush=True)
