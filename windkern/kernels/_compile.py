"""How kernels are compiled, and how the machine code is kept between runs.

No fast-math flag is set anywhere: gaps are NaN, and every CPU should round alike.
"""

import functools
import hashlib
import inspect
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding

from windkern._types import Floats

#: An argument of a loop: a value for each record, or one for all.
Operand: TypeAlias = Floats | float

#: Records that a loop with several passes takes at a time, to stay in the first-level cache.
BLOCK = 768

_Function = TypeVar("_Function", bound=Callable[..., Any])


def scalar(function: _Function) -> _Function:
    """Compile a function of numbers so that it is inlined into the loop that calls it."""
    # Python's error model would test each division for zero, and keep the loop scalar.
    return cast(_Function, numba.njit(function, forceinline=True, error_model="numpy"))


class Loop:
    """A serial loop over contiguous arrays that releases the GIL and is cached on disk.

    Parameters whose names start with ``out`` are written to; all others are only read.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = cast(types.FunctionType, function)
        self._is_output = [
            name.startswith("out") for name in inspect.signature(function).parameters
        ]
        self._compiled: dict[tuple[Any, ...], Any] = {}
        functools.update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        kinds = tuple(
            [(a.dtype, a.ndim) if isinstance(a, np.ndarray) else type(a) for a in arguments]
        )
        compiled = self._compiled.get(kinds)
        if compiled is None:
            compiled = self._compiled[kinds] = self._compile(self._signature(arguments))
        return compiled(*arguments)

    def __reduce__(self) -> str:
        # Travels to other processes by name, as a plain function does.
        return self._function.__name__

    def assembly(self, *arguments: Any) -> str:
        """Return the machine code for these arguments, compiled afresh."""
        signature = self._signature(arguments)
        return str(_jit(self._function, signature, cache=False).inspect_asm(signature))

    def _signature(self, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(
            numba.types.Array(numba.from_dtype(a.dtype), a.ndim, "C", readonly=not is_output)
            if isinstance(a, np.ndarray)
            else numba.typeof(a)
            for a, is_output in zip(arguments, self._is_output, strict=True)
        )

    def _compile(self, signature: tuple[Any, ...]) -> Any:
        # Numba names cache files after the function. One name for each signature keeps
        # processes that start cold together from mixing up each other's entries.
        original = self._function
        twin = types.FunctionType(original.__code__, original.__globals__)
        tag = hashlib.sha256(f"{_build_identity()}{signature}".encode()).hexdigest()[:12]
        twin.__qualname__ = f"{original.__name__}_{tag}"
        try:
            return _jit(twin, signature, cache=True)
        except (RuntimeError, OSError):  # no folder to write to, or a full disk
            return _jit(twin, signature, cache=False)


def can_cache() -> bool:
    """Tell whether there is a writable folder for compiled loops."""
    try:
        numba.njit(cache=True)(can_cache)
    except RuntimeError:
        return False
    return True


def _jit(function: Callable[..., Any], signature: tuple[Any, ...], *, cache: bool) -> Any:
    return numba.njit([signature], nogil=True, error_model="numpy", cache=cache)(function)


@functools.cache
def _build_identity() -> str:
    """What the machine code depends on. Numba alone would miss edits to inlined functions."""
    sources = hashlib.sha256()
    for path in sorted(Path(__file__).parent.glob("*.py")):
        sources.update(path.read_bytes())
    config = numba.config
    target = config.CPU_NAME or binding.get_host_cpu_name(), config.CPU_FEATURES
    return f"{sources.hexdigest()}{target}{config.BOUNDSCHECK}"
