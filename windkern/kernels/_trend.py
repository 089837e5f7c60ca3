"""Methods B and C: a pattern averaged along the direction's trend through a record.

Source: Lubitz, "Effects of Tower Shadowing on Anemometer Data", "Averaging period correction".

Most records turn by a few degrees or stay clear of the wake, and need four nodes. A few in light
wind sweep half the compass and need hundreds. Each record gets as many as it needs.
"""

import math

import numpy as np

from windkern.kernels._circular import bearing, circular_difference
from windkern.kernels._compile import BLOCK, Floats, Integers, Loop, Operand, scalar
from windkern.kernels._elementary import sin_cos
from windkern.kernels._gaussian import Workspace, look_up, workspace
from windkern.kernels._primitives import at, is_zero, like, multiply_add

#: Records on either side that shape the direction within a record.
NEIGHBOURS = 2

# Every record gets the first rule. The finer ones double in size from one panel on, so that the
# rule of n nodes starts at column n − _PANEL + _FIRST.
_FIRST, _PANEL, _FINEST = 4, 16, 512
# Nodes for each standard deviation of the pattern that the direction sweeps through.
_NODES_PER_WIDTH = 2.0
# Degrees. However smooth the pattern is, the bends in the path need nodes too.
_WIDEST = 12.0
# Degrees. Clear of the wakes the pattern varies slowly, and by a few percent at most.
_CLEAR_WIDTH = 30.0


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
def _first_rule(
    work: Workspace,
    rules: Floats,
    vectors: Floats,
    origin: Operand,
    spread: Operand,
    start: int,
    scratch: Floats,
    out: Floats,
) -> Floats:
    """Average a block by the first rule, and return each record's longest step between nodes."""
    sine, cosine, zero = vectors[0], vectors[1], like(rules[0, 0], 0)
    values, previous, step = scratch[0, : out.size], scratch[1], scratch[2]
    out[:] = step[:] = zero
    for node in range(_FIRST):
        for i in range(out.size):
            angle = bearing(_quartic(rules, node, sine, i), _quartic(rules, node, cosine, i))
            values[i] = angle - at(origin, start + i)
        for i in range(out.size):
            turn = abs(circular_difference(values[i], previous[i])) if node else zero
            step[i], previous[i] = max(step[i], turn), values[i]
        look_up(work, values, spread, start)
        weight = rules[-1, node]
        for i in range(out.size):
            out[i] += weight * values[i]
    return step


@scalar
def _nodes_needed(
    wakes: tuple[float, float, float], angle: float, step: float, spread: float
) -> float:
    """How many nodes a record needs, from its longest step between those of the first rule."""
    sweep = like(step, _FIRST) * step
    first = abs(circular_difference(angle, like(angle, wakes[0])))
    second = abs(circular_difference(angle, like(angle, wakes[1])))
    clearance = (first if first < second else second) - sweep
    width = math.sqrt(like(spread, wakes[2] ** 2) + spread * spread)
    is_clear = clearance > like(width, 4) * width
    width = like(width, _CLEAR_WIDTH) if is_clear else min(width, like(width, _WIDEST))
    return like(sweep, _NODES_PER_WIDTH) * sweep / width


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
    work = workspace(table)
    vectors = np.empty((2, BLOCK + 2 * NEIGHBOURS), out.dtype)
    scratch = np.empty((4, BLOCK), out.dtype)
    records, counts = np.empty(BLOCK, np.intp), np.empty(BLOCK, np.intp)
    sine, cosine = vectors[0], vectors[1]
    for start in range(0, out.size, BLOCK):
        block = out[start : start + BLOCK]
        for i in range(block.size + 2 * NEIGHBOURS):
            sine[i], cosine[i] = sin_cos(at(direction, start + i))
        given = work, rules, vectors, origin, direction_std, start
        needed = _first_rule(*given, scratch, block)
        for i in range(block.size):
            angle = at(direction, start + i + NEIGHBOURS) - at(origin, start + i)
            needed[i] = _nodes_needed(wakes, angle, needed[i], at(direction_std, start + i))

        hard = 0
        for i in range(block.size):
            records[hard] = i
            hard += needed[i] > _FIRST
        for n in range(hard):
            counts[n] = _PANEL
            while counts[n] < min(needed[records[n]], _FINEST):
                counts[n] *= 2
        first = 0
        while first < hard:
            last, nodes = first, 0
            while last < hard and nodes + counts[last] <= BLOCK:
                last, nodes = last + 1, nodes + counts[last]
            _finer_rules(*given, records[first:last], counts[first:last], scratch, block)
            first = last
