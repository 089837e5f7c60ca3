"""The points of ``scipy.stats.qmc.Sobol``, bit for bit, without importing ``scipy.stats``.

That import takes longer than the default Monte Carlo run. A test holds this to SciPy.
"""

import functools
import operator
from collections.abc import Iterable, Iterator
from importlib import resources

import numpy as np

from windkern._types import Floats, Integers

_BITS = 30


@functools.cache
def _table() -> tuple[Integers, Integers] | None:
    """Joe and Kuo's polynomials and first numbers, from SciPy's file; None if that has moved."""
    try:
        with np.load(resources.files("scipy") / "stats" / "_sobol_direction_numbers.npz") as file:  # type: ignore[arg-type]
            return file["poly"], file["vinit"]
    except (OSError, KeyError, ValueError):
        return None


def has_table(dimensions: int) -> bool:
    """Tell whether `sobol_points` can serve so many dimensions."""
    return (table := _table()) is not None and dimensions <= len(table[0])


def _direction_numbers(dimensions: int) -> Integers:
    """``[dimension, bit of the point's number]``, as binary fractions of `_BITS` digits."""
    polynomials, firsts = (part[1:dimensions].tolist() for part in _table() or ())
    rows = [[1] * _BITS]
    for polynomial, first in zip(polynomials, firsts, strict=True):
        degree = polynomial.bit_length() - 1
        row = first[:degree]
        while len(row) < _BITS:  # the recurrence of Bratley and Fox (1988)
            terms = (row[-k] << k for k in range(1, degree + 1) if polynomial >> (degree - k) & 1)
            row.append(functools.reduce(operator.xor, terms, row[-degree]))
        rows.append(row)
    return np.array(rows, np.uint32) << (_BITS - 1 - np.arange(_BITS, dtype=np.uint32))


def sobol_points(
    dimensions: int, counts: Iterable[int], random: np.random.Generator
) -> Iterator[Floats]:
    """The next so many as ``[point, dimension]``, scrambled by a triangular matrix and a shift."""
    (random,) = random.spawn(1)
    digits = np.arange(_BITS, dtype=np.uint32)
    shift = random.integers(2, size=(dimensions, _BITS), dtype=np.uint32) @ (1 << digits)
    matrix = np.tril(random.integers(2, size=(dimensions, _BITS, _BITS), dtype=np.uint32))
    matrix[:, digits, digits] = 1
    plain = (_direction_numbers(dimensions)[:, None] >> digits[::-1, None]) & 1
    scrambled = (1 << digits[::-1]) @ (matrix @ plain & 1)
    start = 0
    for count in counts:
        numbers, start = np.arange(start, start + count), start + count
        gray_code, points = numbers ^ (numbers >> 1), np.tile(shift, (count, 1))
        for bit in range((start - 1).bit_length()):
            points[(gray_code >> bit) & 1 == 1] ^= scrambled[:, bit]
        yield points / 2.0**_BITS
