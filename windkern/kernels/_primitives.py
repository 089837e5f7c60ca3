"""The few operations that Numba lacks, as portable LLVM instructions.

In Numba a literal is a float64, and one such literal widens a whole float32 formula. The
kernels therefore write ``like(x, 0.5)``, and so serve both widths from one source.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as _numba_intrinsic

from windkern.kernels._compile import scalar

_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = _numba_intrinsic


def _width(*kinds: Any) -> Any:
    return types.float32 if all(kind == types.float32 for kind in kinds) else types.float64


def _call(builder: Any, name: str, *operands: Any) -> Any:
    kind = operands[0].type
    shape = ir.FunctionType(kind, [kind] * len(operands))
    return builder.call(builder.module.declare_intrinsic(name, [kind], shape), operands)


def _llvm_call(name: str, *kinds: Any) -> Any:
    width = _width(*kinds)
    return width(*[width] * len(kinds)), lambda _c, builder, _s, args: _call(builder, name, *args)


@_intrinsic
def like(_typing: Any, model: Any, _value: Any) -> Any:
    """``value`` as a float32 if ``model`` is one, else as a float64."""
    width = _width(model)
    return width(model, width), lambda _context, _builder, _signature, args: args[1]


@_intrinsic
def by_width(_typing: Any, model: Any, _single: Any, _double: Any) -> Any:
    """``single`` if ``model`` is a float32, else ``double``."""
    width = _width(model)
    chosen = 1 if width == types.float32 else 2
    return width(model, width, width), lambda _context, _builder, _signature, args: args[chosen]


@_intrinsic
def multiply_add(_typing: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, rounded once on a CPU that can."""
    return _llvm_call("llvm.fmuladd", a, b, c)


@_intrinsic
def nearest_integer(_typing: Any, x: Any) -> Any:
    """``x`` rounded to a whole number, still a float."""
    return _llvm_call("llvm.rint", x)


@_intrinsic
def floor(_typing: Any, x: Any) -> Any:
    """``x`` rounded down, still a float."""
    return _llvm_call("llvm.floor", x)


@_intrinsic
def polynomial(_typing: Any, x: Any, single: Any, double: Any) -> Any:
    """Horner's scheme, unrolled, on the tuple of ascending coefficients for the width of ``x``."""
    width = _width(x)

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        chosen = cgutils.unpack_tuple(builder, args[1 if width == types.float32 else 2])
        *lower, total = (context.cast(builder, c, types.float64, width) for c in chosen)
        for coefficient in reversed(lower):
            total = _call(builder, "llvm.fmuladd", total, args[0], coefficient)
        return total

    return width(width, single, double), generate


def _bit_layout(width: Any) -> tuple[Any, int, int]:
    """The integer type of the same size, the number of fraction bits, and the exponent's bias."""
    info = np.finfo(width.name)
    return ir.IntType(info.bits), info.nmant, info.maxexp - 1


@_intrinsic
def split_binary(_typing: Any, x: Any) -> Any:
    """``(m, e)`` with ``x = m * 2**e`` and √½ ≤ m < √2, for a positive normal ``x``."""
    width = _width(x)
    integer, fraction_bits, _ = _bit_layout(width)
    root_half = int(np.array(math.sqrt(0.5), width.name).view(f"i{integer.width // 8}"))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        real, bits = args[0].type, builder.bitcast(args[0], integer)
        exponent = builder.ashr(builder.sub(bits, integer(root_half)), integer(fraction_bits))
        mantissa = builder.sub(bits, builder.shl(exponent, integer(fraction_bits)))
        # Without AVX-512 only 32-bit integers convert to floats in vectors.
        narrow = builder.trunc(exponent, ir.IntType(32))
        parts = builder.bitcast(mantissa, real), builder.sitofp(narrow, real)
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(width, 2)(width), generate


@_intrinsic
def power_of_two(_typing: Any, exponent: Any) -> Any:
    """``2**exponent`` for a whole-numbered float in the range of normal numbers."""
    width = _width(exponent)
    integer, fraction_bits, bias = _bit_layout(width)

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        real = args[0].type
        # The sum holds the biased exponent in its lowest bits.
        total = builder.fadd(args[0], real(2.0**fraction_bits + bias))
        bits = builder.shl(builder.bitcast(total, integer), integer(fraction_bits))
        return builder.bitcast(bits, real)

    return width(width), generate


@_intrinsic
def at(_typing: Any, operand: Any, _index: Any) -> Any:
    """The value for one record. What depends on numbers alone is hoisted out of the loop."""
    # An unsigned index spares the test for counting from the end.
    if not isinstance(operand, types.Array):
        return operand(operand, types.uintp), lambda _context, _builder, _signature, args: args[0]

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_function(operator.getitem, signature)(builder, args)

    return operand.dtype(operand, types.uintp), generate


@_intrinsic
def is_zero(_typing: Any, operand: Any) -> Any:
    """True for the number 0, and false for any array."""
    if isinstance(operand, types.Array):
        return types.boolean(operand), lambda *_: cgutils.false_bit

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.fcmp_ordered("==", args[0], args[0].type(0))

    return types.boolean(_width(operand)), generate


@scalar
def nan_unless(condition: bool, value: float) -> float:
    """``value`` where the condition holds, else NaN."""
    return value if condition else like(value, np.nan)


@scalar
def is_bounded(x: float) -> bool:
    """False for +inf and NaN."""
    # LLVM turns two comparisons with zero and infinity into a dozen integer instructions.
    return x <= by_width(x, 3.4e38, 1.7e308)


@scalar
def is_positive(x: float) -> bool:
    """True for a finite number above zero."""
    return (x > like(x, 0)) & is_bounded(x)


@scalar
def is_speed(x: float) -> bool:
    """True for a finite number that is not negative."""
    return (x >= like(x, 0)) & is_bounded(x)


@scalar
def clamp(x: float, low: float, high: float) -> float:
    """``x`` held within the limits; NaN gives ``low``, so the result is safe as an index."""
    x = x if x > like(x, low) else like(x, low)
    return x if x < like(x, high) else like(x, high)
