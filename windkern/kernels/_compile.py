"""How kernels are compiled, and how the machine code is kept between runs.

No fast-math flag is set anywhere: gaps are NaN, and every CPU should round alike.
"""

import functools
import hashlib
import inspect
import re
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding

from windkern._types import Floats
from windkern.kernels._cache import Entry
from windkern.kernels._shortcuts import enable_caching, names_for_loop

#: An argument of a loop: a value for each record, or one for all.
Operand: TypeAlias = Floats | float

#: Records that a loop with several passes takes at a time, to stay in the first-level cache.
BLOCK = 768

_Function = TypeVar("_Function", bound=Callable[..., Any])


def scalar(function: _Function) -> _Function:
    """Compile a function of numbers so that it is inlined into the loop that calls it.

    It may read and fill arrays, but only loops make or return them.
    """
    # Python's error model would test each division for zero, and keep the loop scalar.
    return cast(_Function, numba.njit(function, forceinline=True, error_model="numpy"))


class Observer:
    """Is told, on any thread, of the loops that this process lacks."""

    def on_missing(self, loop: "Loop", arguments: tuple[Any, ...]) -> None:
        """A loop is needed that the cache does not hold."""

    def on_waiting(self) -> None:
        """Another process or thread is still compiling a loop that is needed."""

    def on_ready(self) -> None:
        """A loop has been loaded or compiled."""


#: Only the last one is told.
observers = [Observer()]


class Loop:
    """A serial loop over contiguous arrays that releases the GIL and is cached on disk.

    Parameters whose names start with ``out`` are written to; all others are only read. Named
    tuples may group arrays, which must then be writable.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = cast(types.FunctionType, function)
        self._is_output = [
            name.startswith("out") for name in inspect.signature(function).parameters
        ]
        self._compiled: dict[tuple[Any, ...], Any] = {}
        functools.update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        kinds = _kinds(arguments)
        compiled = self._compiled.get(kinds)
        if compiled is None:
            compiled = self._compiled[kinds] = self._compile(arguments)
        return compiled(*arguments)

    def __reduce__(self) -> str:
        # Travels to other processes by name, as a plain function does.
        return self._function.__name__

    def assembly(self, *arguments: Any) -> str:
        """Return the machine code for these arguments, compiled afresh."""
        signature = self._signature(arguments)
        return str(_compile_now(self._dispatcher(signature), signature).inspect_asm(signature))

    def cache_entry(self, *arguments: Any) -> Entry:
        """Where the machine code for such arguments is kept."""
        return _cached(self._dispatcher(self._signature(arguments)))

    def precompile(self, *arguments: Any) -> bool:
        """Compile into the cache, unless another process has or is doing so; tell if this did."""
        signature = self._signature(arguments)
        entry = _cached(dispatcher := self._dispatcher(signature))
        with entry.claim(None) as is_ours:
            if is_needed := is_ours and not entry.is_sound():
                entry.remove_if_damaged()
                _compile_now(dispatcher, signature, entry)
        return is_needed

    def _signature(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(
            numba.types.Array(numba.from_dtype(a.dtype), a.ndim, "C", readonly=not is_output)
            if isinstance(a, np.ndarray)
            else numba.typeof(a)
            for a, is_output in zip(arguments, self._is_output, strict=True)
        )

    def _dispatcher(self, signature: tuple[Any, ...]) -> Any:
        # Numba names cache files after the function. One name for each signature keeps
        # processes that start cold together from mixing up each other's entries.
        original = self._function
        twin = types.FunctionType(original.__code__, names_for_loop(original.__globals__))
        source = Path(original.__code__.co_filename)
        tag = hashlib.sha256(f"{_build_identity(source)}{signature}".encode()).hexdigest()[:12]
        twin.__qualname__ = f"{original.__name__}_{tag}"
        return numba.njit(twin, nogil=True, error_model="numpy", no_cfunc_wrapper=True)

    def _compile(self, arguments: tuple[Any, ...]) -> Any:
        signature, observer = self._signature(arguments), observers[-1]
        try:
            entry = _cached(dispatcher := self._dispatcher(signature))
            if entry.is_sound():
                return _compile_now(dispatcher, signature, entry)
            observer.on_missing(self, arguments)
            with entry.claim(observer.on_waiting):
                entry.remove_if_damaged()
                return _compile_now(dispatcher, signature, entry)
        except (RuntimeError, OSError):  # no folder to write to, or a full disk
            observer.on_missing(self, arguments)
            return _compile_now(self._dispatcher(signature), signature)
        finally:
            observer.on_ready()


def _kinds(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """Tells signatures apart, far more quickly than Numba's own types."""
    return tuple(
        [
            (a.dtype, a.ndim)
            if isinstance(a, np.ndarray)
            else _kinds(a)
            if isinstance(a, tuple)
            else type(a)
            for a in arguments
        ]
    )


def can_cache() -> bool:
    """Tell whether there is a writable folder for compiled loops."""
    try:
        numba.njit(cache=True)(can_cache)
    except RuntimeError:
        return False
    return True


def _cached(dispatcher: Any) -> Entry:
    enable_caching(dispatcher)
    return Entry(Path(dispatcher.stats.cache_path), dispatcher.py_func.__qualname__)


def _compile_now(dispatcher: Any, signature: tuple[Any, ...], entry: Entry | None = None) -> Any:
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    if entry and dispatcher.stats.cache_misses:
        entry.seal()
    return dispatcher


@functools.cache
def _build_identity(module: Path) -> str:
    """What a module's machine code depends on. Numba alone would miss edits to inlined code."""
    source = module.read_bytes()
    imported = re.findall(rb"^from windkern\.kernels\.(\w+) import", source, re.MULTILINE)
    parts = [_build_identity(Path(__file__).with_name(f"{n.decode()}.py")) for n in imported]
    config = numba.config
    target = config.CPU_NAME or binding.get_host_cpu_name(), config.CPU_FEATURES, config.BOUNDSCHECK
    versions = numba.__version__, sys.implementation.cache_tag
    return hashlib.sha256(source + f"{parts}{target}{versions}".encode()).hexdigest()
