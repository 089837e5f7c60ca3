"""Times calls against each other within one run."""

import platform
import statistics
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numba
import numpy as np
from llvmlite import binding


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
