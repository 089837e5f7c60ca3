"""Tells the user when kernels are compiled, and has the spare cores help."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

import numba

from windkern._cli import terminal
from windkern.kernels import _ahead
from windkern.kernels._cache import Entry
from windkern.kernels._compile import Loop, Observer, can_cache, observers

# With more, the job would still wait for its largest loop.
_MOST_HELPERS = 3
# A helper takes as long to start as so many loops take to compile.
_WORTH_A_HELPER = 5


class _FirstRun(Observer):
    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._stack = stack
        self._lock = threading.Lock()
        self._has_told = False
        #: How many loops the job lacked at first, and those that it still lacks.
        self._total = 0
        self._missing: list[Entry] = []

    def on_missing(self, loop: Loop, arguments: tuple[Any, ...]) -> None:
        with self._lock:
            if not self._has_told:
                self._has_told = True
                _tell()
            if not self._total and (job := _ahead.job_with(loop, arguments)):
                # Without a cache, or with a list that is out of date, the job goes on alone.
                with contextlib.suppress(Exception):
                    self._start(job)
            self._show()

    def on_waiting(self) -> None:
        with self._lock:
            self._show()

    def on_ready(self) -> None:
        terminal.note("")

    def _start(self, job: str) -> None:
        calls = _ahead.calls_of(job)
        entries = (loop.cache_entry(*arguments) for loop, arguments in calls)
        self._missing = [entry for entry in entries if not entry.is_sound()]
        self._total = len(self._missing)
        count = min(_spare_cores(), _MOST_HELPERS, self._total // _WORTH_A_HELPER)
        self._stack.enter_context(_ahead.helpers(calls, count))

    def _show(self) -> None:
        with contextlib.suppress(OSError):
            self._missing = [entry for entry in self._missing if not entry.is_sound()]
        done = self._total - len(self._missing)
        terminal.note(f"(compiling, {done} of {self._total})" if self._total else "(compiling)")


def _spare_cores() -> int:
    return int(numba.config.NUMBA_NUM_THREADS) - 1


def _tell() -> None:
    later = (
        "They are kept for later runs."
        if can_cache()
        else "No cache folder is writable; set NUMBA_CACHE_DIR to one to keep the result."
    )
    text = f"compiling the kernels for this computer takes up to half a minute. {later}"
    terminal.tell("First run", text, "bold")


@contextlib.contextmanager
def compiling_once() -> Iterator[None]:
    """If the work lacks a kernel, say so, and compile the rest of its kernels on spare cores."""
    with contextlib.ExitStack() as stack:
        observers.append(_FirstRun(stack))
        stack.callback(observers.pop)
        yield
