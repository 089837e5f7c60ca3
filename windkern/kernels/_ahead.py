"""Compiles the loops that a job will need, in other processes than the one that does the job.

``_ahead.json`` lists each job's loops in the order of their first use, with the types of their
arguments. ``python tests/kernels/jobs.py`` writes it, and a test holds it to the jobs. The
processes share nothing but the disk cache, so whatever a helper leaves undone only costs time.
"""

import contextlib
import functools
import gc
import importlib
import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from windkern.kernels._compile import Loop, Observer

JOBS = Path(__file__).with_suffix(".json")
_NUMBERS = {"bool": bool, "int": int, "float": float}

#: A loop, and arguments of the types that it is called with.
Call = tuple[Loop, tuple[Any, ...]]


def describe(loop: Loop, arguments: tuple[Any, ...]) -> list[Any]:
    """A call as `JOBS` has it."""
    return [_name(loop), *map(_describe, arguments)]


def _name(thing: Any) -> str:
    return f"{thing.__module__.removeprefix('windkern.kernels.')}.{thing.__name__}"


def _named(name: str) -> Any:
    module, _, attribute = name.partition(".")
    return getattr(importlib.import_module(f"windkern.kernels.{module}"), attribute)


def _describe(argument: Any) -> Any:
    if isinstance(argument, tuple):
        kind = "tuple" if type(argument) is tuple else _name(type(argument))
        return [kind, *map(_describe, argument)]
    if isinstance(argument, np.ndarray):
        return f"{argument.dtype}[{argument.ndim}]"
    number = np.asarray(argument).dtype.name
    return number.removesuffix("64") if number in ("int64", "float64") else number


def _example(description: Any) -> Any:
    if isinstance(description, list):
        kind, parts = description[0], map(_example, description[1:])
        return tuple(parts) if kind == "tuple" else _named(kind)(*parts)
    dtype, _, dimensions = description.rstrip("]").partition("[")
    if dimensions:
        return np.empty((0,) * int(dimensions), dtype)
    return _NUMBERS.get(dtype, np.dtype(dtype).type)(0)


@functools.cache
def _jobs() -> dict[str, list[Any]]:
    return dict(json.loads(JOBS.read_bytes()))


def job_with(loop: Loop, arguments: tuple[Any, ...]) -> str | None:
    """The first job that makes such a call."""
    call = describe(loop, arguments)
    return next((job for job, calls in _jobs().items() if call in calls), None)


def calls_of(job: str) -> list[Call]:
    """In the order in which the job makes them."""
    return list(map(_call, _jobs()[job]))


def _call(description: list[Any]) -> Call:
    name, *arguments = description
    return _named(name), tuple(map(_example, arguments))


class TakingTurns(Observer):
    """For workers that start cold together: rather than wait for a loop, compile a later one."""

    def __init__(self) -> None:
        self._later: Iterator[Any] = iter(())

    def on_missing(self, loop: Loop, arguments: tuple[Any, ...]) -> None:
        if job := job_with(loop, arguments):
            listed = _jobs()[job]
            self._later = iter(listed[listed.index(describe(loop, arguments)) + 1 :])

    def on_waiting(self) -> None:
        for description in self._later:
            with contextlib.suppress(Exception):  # whoever needs that loop will meet the error
                loop, arguments = _call(description)
                if loop.precompile(*arguments):
                    return


@contextlib.contextmanager
def helpers(calls: list[Call], count: int) -> Iterator[None]:
    """Processes that compile these loops, and end with this block or with this process."""
    listed = json.dumps([describe(*call) for call in calls], separators=(",", ":"))
    command = [sys.executable, "-P", "-m", __name__, listed]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            for _ in range(count):
                helper = subprocess.Popen(
                    command,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=environment,
                )
                stack.enter_context(helper)
                stack.callback(helper.kill)
        yield


def _help(calls: list[Call]) -> None:
    def end_with_the_command() -> None:
        os.read(0, 1)  # nothing is ever written, so this returns when the other end is closed
        os._exit(0)

    threading.Thread(target=end_with_the_command, daemon=True).start()
    gc.disable()
    # The job works from the front, so the two meet once and wait for each other no more than that.
    for loop, arguments in reversed(calls):
        loop.precompile(*arguments)
    os._exit(0)


if __name__ == "__main__":
    _help(list(map(_call, json.loads(sys.argv[1]))))
