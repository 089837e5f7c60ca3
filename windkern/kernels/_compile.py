"""How kernels are compiled, and how the machine code is kept between runs.

No fast-math flag is set anywhere: gaps are NaN, and every CPU should round alike.
"""

import contextlib
import functools
import hashlib
import inspect
import re
import types
import zlib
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
            compiled = self._compiled[kinds] = self._compile(self._signature(arguments))
        return compiled(*arguments)

    def __reduce__(self) -> str:
        # Travels to other processes by name, as a plain function does.
        return self._function.__name__

    def assembly(self, *arguments: Any) -> str:
        """Return the machine code for these arguments, compiled afresh."""
        signature, dispatcher = self._signature(arguments), _jit(self._function, cache=False)
        return str(_compile_now(dispatcher, signature).inspect_asm(signature))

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
        source = Path(original.__code__.co_filename)
        tag = hashlib.sha256(f"{_build_identity(source)}{signature}".encode()).hexdigest()[:12]
        twin.__qualname__ = f"{original.__name__}_{tag}"
        try:
            return _compile_with_cache(twin, signature)
        except (RuntimeError, OSError):  # no folder to write to, or a full disk
            return _compile_now(_jit(twin, cache=False), signature)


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


def _jit(function: Callable[..., Any], *, cache: bool) -> Any:
    return numba.njit(function, nogil=True, error_model="numpy", cache=cache, no_cfunc_wrapper=True)


def _compile_now(dispatcher: Any, signature: tuple[Any, ...]) -> Any:
    dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


def _compile_with_cache(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    """Numba runs whatever its cache holds, so files that fail their checksum are removed first."""
    dispatcher = _jit(function, cache=True)
    folder, name = Path(dispatcher.stats.cache_path), function.__qualname__

    def files() -> list[Path]:
        return sorted(folder.glob(f"*.{name}-*.nb[ic]"))

    def seal() -> Path:
        """An empty file that is named after the checksum, which two writers cannot garble."""
        checksum = 0
        for file in files():
            with contextlib.suppress(FileNotFoundError):  # another process is replacing it
                checksum = zlib.crc32(file.read_bytes(), checksum)
        return folder / f"{name}.{checksum:08x}.ok"

    if not seal().exists():
        for file in files():
            file.unlink(missing_ok=True)
    _compile_now(dispatcher, signature)
    if dispatcher.stats.cache_misses:
        seal().touch()
    return dispatcher


@functools.cache
def _build_identity(module: Path) -> str:
    """What a module's machine code depends on. Numba alone would miss edits to inlined code."""
    source = module.read_bytes()
    imported = re.findall(rb"^from windkern\.kernels\.(\w+) import", source, re.MULTILINE)
    parts = [_build_identity(Path(__file__).with_name(f"{n.decode()}.py")) for n in imported]
    config = numba.config
    target = config.CPU_NAME or binding.get_host_cpu_name(), config.CPU_FEATURES, config.BOUNDSCHECK
    return hashlib.sha256(source + f"{parts}{target}".encode()).hexdigest()
