"""A pattern round the compass, averaged over the directions that one record spans.

Source: Lubitz, "Effects of Tower Shadowing on Anemometer Data", equations 10 and 11.

The pattern is smoothed once for a range of spreads, so method A is a look-up in
``table[spread, direction]``. Methods B and C integrate that look-up along the record.
"""

import math

import numpy as np

from windkern.kernels._circular import bearing, circular_difference
from windkern.kernels._compile import BLOCK, Floats, Integers, Loop, Operand, scalar
from windkern.kernels._elementary import is_angle, sin_cos
from windkern.kernels._primitives import (
    at,
    clamp,
    floor,
    is_speed,
    like,
    multiply_add,
    nan_unless,
)

# Rows are even in σ / (σ + 8°): close where a wake changes fast, yet reaching every spread.
_ROWS = 128
_MIDDLE_SPREAD = 8.0

#: Records on either side that shape the direction within a record.
NEIGHBOURS = 2

# The flattened table, its row length, and room for the places and shares of one block.
_Workspace = tuple[Floats, int, Integers, Floats]


def gaussian_table(pattern: Floats) -> Floats:
    """Smooth a pattern with wrapped Gaussians of every spread, for `gaussian_average`.

    ``pattern`` holds values at even steps of direction from 0 up to, but without, 360°.
    """
    position = np.arange(_ROWS) / _ROWS
    spread = np.radians(_MIDDLE_SPREAD * position / (1 - position))
    spectrum = np.fft.rfft(pattern.astype(np.float64))
    exponent = 0.5 * np.outer(spread, np.arange(spectrum.size)) ** 2
    smooth = np.fft.irfft(spectrum * np.exp(-np.minimum(exponent, 60)), pattern.size)
    table = np.full((_ROWS + 1, pattern.size + 1), pattern.mean(dtype=np.float64))
    table[:-1, :-1] = smooth
    table[:, -1] = table[:, 0]
    return table.astype(pattern.dtype)


@scalar
def _cell(position: float, cells: int) -> tuple[np.int32, float]:
    """The cell that holds a position, and the share of it that lies before the position."""
    index = floor(clamp(position, 0, cells - 1))
    return np.int32(index), position - index


@scalar
def _locate(columns: int, direction: float, spread: float) -> tuple[np.uint32, float, float]:
    """A cell's place in the flattened table, and the shares across and down within it."""
    turns = nan_unless(is_angle(direction), direction * like(direction, 1 / 360))
    column, across = _cell((turns - floor(turns)) * like(turns, columns - 1), columns - 1)
    spread = nan_unless(is_speed(spread), like(turns, spread))
    row, down = _cell(like(turns, _ROWS) * spread / (spread + like(turns, _MIDDLE_SPREAD)), _ROWS)
    return np.uint32(row * columns + column), across, down


@scalar
def _interpolate(
    flat: Floats, columns: int, place: np.uint32, across: float, down: float
) -> float:
    upper = _between(at(flat, place), at(flat, place + 1), across)
    lower = _between(at(flat, place + columns), at(flat, place + columns + 1), across)
    return _between(upper, lower, down)


@scalar
def _between(first: float, second: float, share: float) -> float:
    return multiply_add(share, second - first, first)


@scalar
def gaussian_average(table: Floats, direction: float, direction_std: float) -> float:
    """Method A: the pattern's mean over a Gaussian of direction; both arguments in degrees.

    ``table`` comes from `gaussian_table`. NaN for a negative spread or a value that is not
    finite.
    """
    columns = table.shape[1]
    return _interpolate(table.ravel(), columns, *_locate(columns, direction, direction_std))


@scalar
def _workspace(flat: Floats, columns: int, size: int) -> _Workspace:
    return flat, columns, np.empty(size, np.uint32), np.empty(size, flat.dtype)


@scalar
def _look_up(work: _Workspace, values: Floats, spread: Operand, first: int) -> None:
    """Replace directions by the pattern there. The arithmetic vectorises apart from the loads."""
    flat, columns, places, downs = work
    for i in range(values.size):
        places[i], values[i], downs[i] = _locate(columns, values[i], at(spread, first + i))
    for i in range(values.size):
        values[i] = _interpolate(flat, columns, places[i], values[i], downs[i])


@Loop
def gaussian_average_loop(
    table: Floats, direction: Operand, origin: Operand, direction_std: Operand, out: Floats
) -> None:
    work = _workspace(table.ravel(), table.shape[1], BLOCK)
    for start in range(0, out.size, BLOCK):
        block = out[start : start + BLOCK]
        for i in range(block.size):
            block[i] = at(direction, start + i) - at(origin, start + i)
        _look_up(work, block, direction_std, start)


def _quadrature(counts: tuple[int, ...]) -> Floats:
    """Gauss-Legendre rules on −½ ≤ t ≤ ½, side by side, a column for each node.

    Rows 0 to 4 weigh five consecutive records to give their quartic at the node. Row 5 is the
    node's own weight.
    """
    records = range(-NEIGHBOURS, NEIGHBOURS + 1)
    columns = []
    for count in counts:
        panels = max(count // _PANEL, 1)
        nodes, weights = np.polynomial.legendre.leggauss(count // panels)
        t = ((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels - 0.5).ravel()
        basis = [math.prod((t - m) / (k - m) for m in records if m != k) for k in records]
        columns.append([*basis, np.tile(weights, panels) / (2 * panels)])
    return np.concatenate(columns, axis=1)


# Every record gets the first rule. Those that sweep too far for it get one of the others, which
# double in size, so the rule of n nodes starts at column n − 12.
_FIRST, _PANEL, _FINEST = 4, 16, 1024
QUADRATURE = _quadrature((_FIRST, 16, 32, 64, 128, 256, 512, _FINEST))
# Nodes for each width of the pattern that the direction sweeps through.
_NODES_PER_WIDTH = 2.0


@scalar
def _quartic(rule: Floats, node: int, values: Floats, first: int) -> float:
    total = like(values[0], 0)
    for k in range(2 * NEIGHBOURS + 1):
        total = multiply_add(rule[k, np.uintp(node)], at(values, first + k), total)
    return total


@scalar
def _path(rule: Floats, node: int, sine: Floats, cosine: Floats, first: int) -> float:
    """The direction at one node of the record whose five neighbours start at ``first``."""
    return bearing(_quartic(rule, node, sine, first), _quartic(rule, node, cosine, first))


@Loop
def trend_average_loop(
    table: Floats,
    rule: Floats,
    pattern_width: float,
    direction: Floats,
    origin: Operand,
    direction_std: Operand,
    out: Floats,
) -> None:
    """Method C, and with a spread of 0 method B. NaN where one of the five directions is.

    ``direction`` has two more records than ``out`` at either end. ``pattern_width`` is the
    standard deviation in degrees of the pattern's narrowest feature.
    """
    zero, weights = like(rule[0, 0], 0), rule[-1]
    work = _workspace(table.ravel(), table.shape[1], _FINEST)
    sine = np.empty(BLOCK + 2 * NEIGHBOURS, out.dtype)
    cosine = np.empty_like(sine)
    previous, step = np.empty(BLOCK, out.dtype), np.empty(BLOCK, out.dtype)
    samples = np.empty(_FINEST, out.dtype)
    for start in range(0, out.size, BLOCK):
        block = out[start : start + BLOCK]
        for i in range(block.size + 2 * NEIGHBOURS):
            sine[i], cosine[i] = sin_cos(at(direction, start + i))

        # The first rule, along the records; note the longest step between its nodes.
        values = samples[: block.size]
        block[:] = step[:] = zero
        for node in range(_FIRST):
            for i in range(block.size):
                values[i] = _path(rule, node, sine, cosine, i) - at(origin, start + i)
            for i in range(block.size):
                turn = abs(circular_difference(values[i], previous[i])) if node else zero
                step[i], previous[i] = max(step[i], turn), values[i]
            _look_up(work, values, direction_std, start)
            for i in range(block.size):
                block[i] += weights[node] * values[i]

        # A finer rule, along its nodes, for each record that needs one.
        for i in range(block.size):
            spread = at(direction_std, start + i)
            width = math.sqrt(like(zero, pattern_width**2) + spread * spread)
            needed = like(zero, _FIRST * _NODES_PER_WIDTH) * step[i] / width
            if not needed > _FIRST:
                continue
            count = _PANEL
            while count < min(needed, _FINEST):
                count *= 2
            first, shift = count - (_PANEL - _FIRST), at(origin, start + i)
            for k in range(count):
                samples[k] = _path(rule, first + k, sine, cosine, i) - shift
            _look_up(work, samples[:count], spread, 0)
            total = 0.0
            for k in range(count):
                total += at(weights, first + k) * samples[k]
            block[i] = total
