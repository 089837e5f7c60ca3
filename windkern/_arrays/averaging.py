"""Averages a pattern round the compass over each record's directions: methods A, B and C."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from windkern._arrays.evaluate import evaluate
from windkern._arrays.threads import run_in_blocks
from windkern._model.errors import ArgumentError
from windkern._types import Floats
from windkern.kernels._gaussian import gaussian_average_loop, gaussian_table
from windkern.kernels._trend import NEIGHBOURS, quadrature_rules, trend_average_loop

AVERAGINGS = ("none", "gaussian", "polynomial", "combined")

# Linear interpolation at 24 columns a standard deviation errs by 2e-4 of the wake's depth.
_COLUMNS_PER_WIDTH, _LEAST_COLUMNS, _MOST_COLUMNS = 24, 1024, 16384


@dataclass(frozen=True)
class Pattern:
    """A function of direction that turns with a boom."""

    #: Takes the wind's direction and the boom's, and gives the exact value.
    exact: Callable[[Floats, Floats], Floats]
    #: The angles from the boom at which it is sharp, and its standard deviation there, in degrees.
    wakes: tuple[float, float]
    width: float

    @functools.cached_property
    def _tables(self) -> dict[Any, Floats]:
        return {}

    def table(self, dtype: Any) -> Floats:
        """The pattern for a boom towards north, smoothed for every spread."""
        if dtype not in self._tables:
            values = self.exact(table_directions(self.width), np.zeros(()))
            self._tables[dtype] = gaussian_table(values.astype(dtype))
        return self._tables[dtype]


def table_directions(width: float) -> Floats:
    """The columns of a table for a wake with this standard deviation, all in degrees."""
    columns = 256 * math.ceil(360 * _COLUMNS_PER_WIDTH / width / 256)
    columns = min(max(columns, _LEAST_COLUMNS), _MOST_COLUMNS)
    return np.arange(columns) * 360 / columns


def choose_averaging(averaging: str | None, *, has_spread: bool) -> str:
    """Settle the default, and check that the method has what it needs."""
    if averaging is None:
        return "gaussian" if has_spread else "none"
    if averaging not in AVERAGINGS:
        raise ArgumentError(f"averaging is {averaging!r}. Choose from: {', '.join(AVERAGINGS)}.")
    if averaging in ("gaussian", "combined") and not has_spread:
        raise ArgumentError(
            f"averaging='{averaging}' needs the spread of the direction. "
            "Give direction_std, or choose 'none' or 'polynomial'."
        )
    return averaging


def average(
    pattern: Pattern, averaging: str, direction: Floats, boom: Floats, spread: Floats
) -> Floats:
    """The pattern's mean over each record. The arrays broadcast and share one float type."""
    if averaging == "none":
        shape = np.broadcast_shapes(direction.shape, spread.shape)
        return pattern.exact(np.broadcast_to(direction, shape), boom)
    if averaging == "gaussian":
        return _gaussian(pattern, direction, boom, spread)
    shape = np.broadcast_shapes(direction.shape, boom.shape, spread.shape)
    if averaging == "polynomial":
        spread = np.zeros((), direction.dtype)
    result = _along_trend(pattern, direction, boom, spread, shape)
    # At a gap or an end there is no trend: B falls back to none, and C to A.
    broken = np.isnan(result)
    if broken.any():
        result[broken] = _gaussian(pattern, *_select(broken, direction, boom, spread))
    return result


def _select(chosen: Any, *arrays: Floats) -> list[Floats]:
    return [np.broadcast_to(array, chosen.shape)[chosen] for array in arrays]


def _gaussian(pattern: Pattern, direction: Floats, boom: Floats, spread: Floats) -> Floats:
    loop = functools.partial(gaussian_average_loop, pattern.table(direction.dtype))
    (result,) = evaluate(loop, (direction, boom, spread), nanoseconds=2.5)
    # A spread of 0 is no averaging, to the last digit.
    if (steady := spread == 0).any():
        steady = np.broadcast_to(steady, result.shape)
        result[steady] = pattern.exact(*_select(steady, direction, boom))
    return result


@functools.cache
def _rules(dtype: Any) -> Floats:
    return quadrature_rules().astype(dtype)


def _along_trend(
    pattern: Pattern, direction: Floats, boom: Floats, spread: Floats, shape: tuple[int, ...]
) -> Floats:
    result = np.full(shape, np.nan, direction.dtype)
    if not shape or shape[-1] <= 2 * NEIGHBOURS:
        return result
    table, wakes = pattern.table(result.dtype), (*pattern.wakes, pattern.width)
    loop = functools.partial(trend_average_loop, table, _rules(result.dtype), wakes)
    arrays = [np.broadcast_to(array, shape) for array in (direction, boom, spread)]
    for row in np.ndindex(shape[:-1]):
        directions, *others = (array[row] for array in arrays)
        operands = [
            a[0] if a.strides == (0,) else np.require(a, requirements=["C", "A"]) for a in others
        ]
        directions = np.require(directions, requirements=["C", "A"])
        task = functools.partial(_trend_block, loop, directions, operands, result[row])
        run_in_blocks(task, shape[-1] - 2 * NEIGHBOURS, nanoseconds=10)
    return result


def _trend_block(
    loop: Callable[..., object], direction: Floats, operands: list[Any], out: Floats, block: slice
) -> None:
    middle = slice(block.start + NEIGHBOURS, block.stop + NEIGHBOURS)
    with_neighbours = direction[block.start : block.stop + 2 * NEIGHBOURS]
    loop(with_neighbours, *[a[middle] if a.ndim else a for a in operands], out[middle])
