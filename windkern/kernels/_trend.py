"""Methods B and C: a pattern averaged along the direction's trend through a record.

Source: Lubitz, "Effects of Tower Shadowing on Anemometer Data", "Averaging period correction".

Most records turn little or stay clear of the wake. A Gaussian with the mean and variance of their
path stands in for it, at one look-up. The others get a quadrature rule as fine as they need.
"""

import math

import numpy as np

from windkern._types import Floats, Integers
from windkern.kernels._circular import bearing, circular_difference
from windkern.kernels._compile import BLOCK, Loop, Operand, scalar
from windkern.kernels._elementary import sin_cos
from windkern.kernels._gaussian import Workspace, look_up
from windkern.kernels._primitives import at, is_speed, is_zero, like, multiply_add, nan_unless

#: Records on either side that shape the direction within a record.
NEIGHBOURS = 2

# Three nodes give a path's mean and variance. The other rules double in size from one panel on,
# so that the rule of n nodes starts at column n − _PANEL + _FIRST.
_FIRST, _PANEL, _FINEST = 3, 16, 512
# In standard deviations of the pattern: the sweep that a Gaussian can stand in for, the distance
# from which a wake is not felt, and the spacing of nodes.
_SHORT_SWEEP, _CLEARANCE, _NODE_SPACING = 0.5, 4.0, 0.9
# In degrees. Clear of the wakes the pattern varies slowly, and by a few percent at most. But
# however smooth it is, the bends of a long path need nodes.
_CLEAR_SWEEP, _WIDEST = 40.0, 12.0
# The degrees of sweep that a strain of 1 counts for.
_STRAIN_SWEEP = 250.0


def quadrature_rules() -> Floats:
    """Gauss-Legendre rules on −½ ≤ t ≤ ½, side by side, a column for each node.

    Rows 0 to 4 weigh five consecutive records to give their quartic at the node. Row 5 is the
    node's own weight.
    """
    records = range(-NEIGHBOURS, NEIGHBOURS + 1)
    doubling = [_PANEL << n for n in range((_FINEST // _PANEL).bit_length())]
    columns = []
    for count in (_FIRST, *doubling):
        panels = max(count // _PANEL, 1)
        nodes, weights = np.polynomial.legendre.leggauss(count // panels)
        t = ((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels - 0.5).ravel()
        basis = [math.prod((t - m) / (k - m) for m in records if m != k) for k in records]
        columns.append(np.array([*basis, np.tile(weights, panels) / (2 * panels)]))
    return np.concatenate(columns, axis=1)


@scalar
def _quartic(rules: Floats, node: int, values: Floats, first: int) -> float:
    """At one node, the quartic through the five values from ``first`` on."""
    total = like(at(values, first), 0)
    for k in range(2 * NEIGHBOURS + 1):
        total = multiply_add(rules[k, np.uintp(node)], at(values, first + k), total)
    return total


@scalar
def _turn(
    rules: Floats, node: int, sine: Floats, cosine: Floats, first: int
) -> tuple[float, float]:
    """The angle from a record's mean direction to its path at one node, and the path's strain.

    The strain is how far the vector's length is from 1. A short vector can swing round at once.
    """
    east, north = _quartic(rules, node, sine, first), _quartic(rules, node, cosine, first)
    own_sine, own_cosine = at(sine, first + NEIGHBOURS), at(cosine, first + NEIGHBOURS)
    turn = bearing(east * own_cosine - north * own_sine, north * own_cosine + east * own_sine)
    return turn, abs(east * east + north * north - like(east, 1))


@scalar
def _moments(rules: Floats, before: float, after: float) -> tuple[float, float, float]:
    """Mean, variance and sweep of a path, from its turns at the outer two of three nodes."""
    mean = rules[-1, 0] * (before + after)
    variance = rules[-1, 0] * (before * before + after * after) - mean * mean
    return mean, variance, like(mean, 2 / math.sqrt(0.6)) * max(abs(before), abs(after))


@scalar
def _nodes_needed(
    wakes: tuple[float, float, float], angle: float, sweep: float, spread: float
) -> float:
    """How many nodes a record needs; 0 if a Gaussian can stand in for its path."""
    first = abs(circular_difference(angle, like(angle, wakes[0])))
    second = abs(circular_difference(angle, like(angle, wakes[1])))
    width = math.sqrt(like(spread, wakes[2] ** 2) + spread * spread)
    is_clear = min(first, second) - sweep > like(width, _CLEARANCE) * width
    width = min(width, like(width, _WIDEST))
    harmless = like(width, _CLEAR_SWEEP) if is_clear else like(width, _SHORT_SWEEP) * width
    return sweep / (like(width, _NODE_SPACING) * width) if sweep > harmless else like(width, 0)


@scalar
def _finer_rules(
    work: Workspace,
    rules: Floats,
    vectors: Floats,
    origin: Operand,
    spread: Operand,
    start: int,
    records: Integers,
    counts: Integers,
    scratch: Floats,
    out: Floats,
) -> None:
    """Average some records anew. Their nodes are lined up in one row, to fill the vectors."""
    sine, cosine, weights = vectors[0], vectors[1], rules[-1]
    values, north, origins, spreads = scratch[0], scratch[1], scratch[2], scratch[3]
    filled = 0
    for n in range(records.size):
        i, first = records[n], counts[n] - _PANEL + _FIRST
        for k in range(counts[n]):
            place = np.uintp(filled + k)
            values[place] = _quartic(rules, first + k, sine, i)
            north[place] = _quartic(rules, first + k, cosine, i)
        origins[filled : filled + counts[n]] = at(origin, start + i)
        spreads[filled : filled + counts[n]] = at(spread, start + i)
        filled += counts[n]
    for k in range(filled):
        values[k] = bearing(values[k], north[k]) - origins[k]
    if is_zero(spread):
        look_up(work, values[:filled], spread, 0)
    else:
        look_up(work, values[:filled], spreads, 0)
    filled = 0
    for n in range(records.size):
        total, first = like(at(weights, 0), 0), counts[n] - _PANEL + _FIRST
        for k in range(counts[n]):
            total += at(weights, first + k) * at(values, filled + k)
        out[records[n]] = total
        filled += counts[n]


@Loop
def trend_average_loop(
    table: Floats,
    rules: Floats,
    wakes: tuple[float, float, float],
    direction: Floats,
    origin: Operand,
    direction_std: Operand,
    out: Floats,
) -> None:
    """Method C, and with a spread of 0 method B. NaN where one of the five directions is.

    ``direction`` has two more records than ``out`` at either end. ``wakes`` holds the two
    angles from the origin where the pattern is sharp, and its standard deviation there.
    """
    work = table.ravel(), table.shape[1], np.empty(BLOCK, np.uint32), np.empty(BLOCK, table.dtype)
    vectors = np.empty((2, BLOCK + 2 * NEIGHBOURS), out.dtype)
    scratch = np.empty((4, BLOCK), out.dtype)
    records, counts = np.empty(BLOCK, np.intp), np.empty(BLOCK, np.intp)
    sine, cosine = vectors[0], vectors[1]
    before, after, widened, needed = scratch[0], scratch[1], scratch[2], scratch[3]
    for start in range(0, out.size, BLOCK):
        block = out[start : start + BLOCK]
        for i in range(block.size + 2 * NEIGHBOURS):
            sine[i], cosine[i] = sin_cos(at(direction, start + i))
        for i in range(block.size):
            before[i], needed[i] = _turn(rules, 0, sine, cosine, i)
        for i in range(block.size):
            after[i], widened[i] = _turn(rules, _FIRST - 1, sine, cosine, i)
        for i in range(block.size):
            mean, variance, sweep = _moments(rules, before[i], after[i])
            needed[i] = sweep + like(sweep, _STRAIN_SWEEP) * max(needed[i], widened[i])
            spread = at(direction_std, start + i)
            block[i] = at(direction, start + i + NEIGHBOURS) - at(origin, start + i) + mean
            widened[i] = nan_unless(is_speed(spread), math.sqrt(spread * spread + variance))
        for i in range(block.size):
            needed[i] = _nodes_needed(wakes, block[i], needed[i], at(direction_std, start + i))
        look_up(work, block, widened, 0)

        hard = 0
        for i in range(block.size):
            records[hard] = i
            hard += needed[i] > 0
        for n in range(hard):
            counts[n] = _PANEL
            while counts[n] < min(needed[records[n]], _FINEST):
                counts[n] *= 2
        given, first = (work, rules, vectors, origin, direction_std, start), 0
        while first < hard:
            last, nodes = first, 0
            while last < hard and nodes + counts[last] <= BLOCK:
                last, nodes = last + 1, nodes + counts[last]
            _finer_rules(*given, records[first:last], counts[first:last], scratch, block)
            first = last
