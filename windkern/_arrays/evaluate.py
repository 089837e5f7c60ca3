"""Runs a loop over NumPy arrays: broadcasting without copies, output arrays, threads."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from windkern._arrays.threads import run_in_blocks
from windkern._model.errors import ArgumentError
from windkern._types import Floats

# From this length a call for each row costs less than repeating an argument in memory.
_LONG_ROW = 4096
_HUGE_PAGE = 2 << 20


def evaluate(
    loop: Callable[..., object],
    arguments: Sequence[Floats],
    *,
    nanoseconds: float,
    outputs: int = 1,
    out: Sequence[Floats] | None = None,
) -> tuple[Floats, ...]:
    """Call ``loop(*arguments, *outputs)`` on flat blocks of arrays that share one float type.

    An argument with a single value reaches the loop as a number, the first excepted.
    ``nanoseconds`` is the rough cost of a float32 record, which decides on threads.
    """
    shape, dtype = np.broadcast_shapes(*{a.shape for a in arguments}), arguments[0].dtype
    if out is None:
        out = [allocate(shape, dtype) for _ in range(outputs)]
    else:
        _check_outputs(out, outputs, shape, dtype)
        # Blocks run in any order, so no input may be overwritten before it is read.
        arguments = [
            a.copy() if any(np.may_share_memory(a, o) for o in out) else a for a in arguments
        ]
    if out[0].size:
        _fill(loop, arguments, out, nanoseconds)
    return tuple(out)


def allocate(shape: tuple[int, ...], dtype: Any) -> Floats:
    """An empty array that, if large, fills whole huge pages.

    The ragged ends of a large array would be mapped 4 kB at a time, which is slow.
    """
    size = math.prod(shape) * dtype.itemsize
    if size < 16 * _HUGE_PAGE:
        return np.empty(shape, dtype)
    room = np.empty(size + 2 * _HUGE_PAGE, np.uint8)
    start = -room.ctypes.data % _HUGE_PAGE
    return np.ndarray(shape, dtype, room, start)


def _fill(
    loop: Callable[..., object], arguments: Sequence[Floats], out: Sequence[Floats], cost: float
) -> None:
    shape, size = out[0].shape, out[0].size
    if len(shape) > 1 and shape[-1] >= _LONG_ROW and any(1 < a.size < size for a in arguments):
        spread = [
            np.broadcast_to(a, (*shape[:-1], a.shape[-1] if a.ndim else 1)) for a in arguments
        ]
        for row in np.ndindex(shape[:-1]):
            _fill(loop, [a[row] for a in spread], [o[row] for o in out], cost)
        return
    operands: list[Any] = [
        a.flat[0] if a.size == 1 and position else _flat(a, shape)
        for position, a in enumerate(arguments)
    ]
    run_flat(loop, operands + [o.reshape(-1) for o in out], cost)


def run_flat(loop: Callable[..., object], operands: Sequence[Any], nanoseconds: float) -> None:
    """Run a loop over NumPy numbers and rows of one length, of which the last is an output."""
    size, cost = operands[-1].size, nanoseconds * operands[-1].itemsize / 4
    run_in_blocks(lambda block: loop(*[a[block] if a.ndim else a for a in operands]), size, cost)


def _flat(array: Floats, shape: tuple[int, ...]) -> Floats:
    whole = array if array.shape == shape else np.broadcast_to(array, shape)
    flat = whole.ravel()
    return flat if flat.flags.aligned else flat.copy()


def _check_outputs(out: Sequence[Any], count: int, shape: tuple[int, ...], dtype: Any) -> None:
    fits = len(out) == count and all(
        isinstance(o, np.ndarray) and (o.shape, o.dtype) == (shape, dtype) and o.flags.carray
        for o in out
    )
    if not fits or (count == 2 and np.may_share_memory(*out)):
        raise ArgumentError(
            f"out does not fit the result. Give {count} separate, writable, C-contiguous "
            f"{dtype} array(s) of shape {shape}."
        )
