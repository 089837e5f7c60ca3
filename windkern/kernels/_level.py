"""One level from its cups: shadow factor, correction, wake rule and blend, a block at a time."""

from typing import NamedTuple

import numpy as np

from windkern._types import Booleans, Floats, Integers
from windkern.kernels._blend import SCRATCH_ROWS, combine_cups, drop_waked_cups
from windkern.kernels._compile import BLOCK, Loop, scalar
from windkern.kernels._correction import block_response
from windkern.kernels._elementary import exp_of_moderate
from windkern.kernels._gaussian import Workspace, look_up
from windkern.kernels._primitives import like, nan_unless
from windkern.kernels._readings import fill_gaps
from windkern.kernels._tallies import add_up

#: m/s. The shadow model holds above this speed, and pairs are compared above it.
SHADOW_MIN_SPEED = 4.0


class Shadows(NamedTuple):
    """The shadow models of a level's cups while no boom turns and no gain jumps, in float32."""

    is_applied: Booleans
    #: By cup, the table of method A. Without any, the factors are given record by record.
    tables: Floats
    turn: Floats
    spread_scale: Floats
    #: The logarithm of a further gain: by cup, and by cup at each of the ``speeds``.
    drift: Floats
    response: Floats
    speeds: Floats
    #: By record, the wind that the tables are read at.
    direction: Floats
    spread: Floats
    is_assumed: Booleans


class Cups(NamedTuple):
    """A level's cups, and how they are combined."""

    #: Their rows among the mast's anemometers; those of one boom follow each other.
    rows: Integers
    booms: Floats
    #: False for a cup that never turns. It is corrected, but not blended.
    is_alive: Booleans
    #: As for `drop_waked_cups`.
    wakes: Floats
    combine: int
    #: The rows of the vanes, nearest first.
    vanes: Integers


@scalar
def _tabled_factor(
    shadows: Shadows,
    cup: int,
    work: Workspace,
    speed: Floats,
    start: int,
    scratch: Floats,
    out: Floats,
) -> None:
    factor, spread, gain = scratch[0, : out.size], scratch[1], scratch[2, : out.size]
    direction, logged = shadows.direction[start:], shadows.spread[start:]
    turn, scale, drift = shadows.turn[cup], shadows.spread_scale[cup], shadows.drift[cup]
    for i in range(out.size):
        factor[i], spread[i] = direction[i] - turn, logged[i] * scale
    look_up(work, factor, spread, 0)
    block_response(shadows.speeds, shadows.response[cup], speed, spread, gain)
    for i in range(out.size):
        out[i] = factor[i] * exp_of_moderate(gain[i] + drift)


@scalar
def _divide(
    speed: Floats, is_assumed: Booleans, factor: Floats, out: Floats, out_counts: Integers
) -> None:
    """Divide by the factor, which becomes 1 where it is unknown.

    Counted are the readings without a factor; and of the others the assumed, the light, and all.
    """
    readings = assumed = light = corrected = 0
    for i in range(factor.size):
        reading, known = speed[i], factor[i]
        is_corrected = (reading == reading) & (known == known)
        readings += reading == reading
        assumed += is_corrected & is_assumed[i]
        light += is_corrected & (reading <= like(reading, SHADOW_MIN_SPEED))
        corrected += is_corrected
        factor[i] = known = known if known == known else like(known, 1)
        out[i] = reading / known
    for n, count in enumerate((readings - corrected, assumed, light, corrected)):
        out_counts[n] += count


@scalar
def _count_shortfalls(
    booms: Floats, direction: Floats, speed: Floats, used: Floats, scratch: Floats, out: Integers
) -> None:
    """Count the records that lack a cup, and those whose cups are averaged without weights."""
    records, zero, one = direction.size, like(booms[0], 0), like(booms[0], 1)
    for i in range(records):
        scratch[0, i] = scratch[1, i] = scratch[2, i] = zero
    for cup in range(booms.size):
        on_boom = one if booms[cup] == booms[cup] else zero
        for i in range(records):
            is_used = one if used[cup, i] == used[cup, i] else zero
            scratch[0, i] += one if speed[cup, i] == speed[cup, i] else zero
            scratch[1, i] += is_used
            scratch[2, i] += is_used * on_boom
    stand_ins = unweighted = 0
    for i in range(records):
        stand_ins += (scratch[0, i] > zero) & (scratch[0, i] < like(one, booms.size))
        is_unweighted = (scratch[2, i] == zero) | (direction[i] != direction[i])
        unweighted += is_unweighted & (scratch[1, i] > one)
    out[0] += stand_ins
    out[2] += unweighted


@Loop
def level_loop(
    records: tuple[int, int],
    cups: Cups,
    shadows: Shadows,
    given_factor: Floats,
    logged: Floats,
    good: Floats,
    deviation: Floats,
    directions: Floats,
    out_factor: Floats,
    out_level: Floats,
    out_deviation: Floats,
    out_by_cup: Integers,
    out_totals: Floats,
    out_counts: Integers,
) -> None:
    """Take the ``records`` of a level through the correction and the blend.

    The inputs and ``out_factor`` have a row for each sensor of the mast. An empty output is not
    worked out. By cup, ``out_by_cup`` gains the counts of `_divide` and ``out_totals`` the sum of
    the corrected speeds. ``out_counts`` gains the records that lack a cup, that have only waked
    ones, and whose cups are averaged without weights.
    """
    count = cups.rows.size
    free, used = np.empty((count, BLOCK), good.dtype), np.empty((count, BLOCK), good.dtype)
    scratch, narrow = (
        np.empty((SCRATCH_ROWS + 1, BLOCK), good.dtype),
        np.empty((3, BLOCK), np.float32),
    )
    sums, places, downs = np.empty(BLOCK), np.empty(BLOCK, np.uint32), np.empty(BLOCK, np.float32)
    for start in range(records[0], records[1], BLOCK):
        stop = min(start + BLOCK, records[1])
        factor, direction = scratch[0, : stop - start], scratch[SCRATCH_ROWS, : stop - start]
        for cup in range(count):
            row = cups.rows[cup]
            if not shadows.is_applied[cup]:
                for i in range(factor.size):
                    factor[i] = np.nan
            elif len(shadows.tables):
                work = shadows.tables[cup].ravel(), shadows.tables.shape[2], places, downs
                _tabled_factor(shadows, cup, work, logged[row, start:], start, narrow, factor)
            else:
                fill_gaps(given_factor[cup, start:], given_factor[cup, start:], factor)
            _divide(
                good[row, start:], shadows.is_assumed[start:], factor, free[cup], out_by_cup[cup]
            )
            if len(out_factor):
                fill_gaps(factor, factor, out_factor[row, start:stop])
            for i in range(factor.size):
                sums[i] = free[cup, i] if free[cup, i] == free[cup, i] else 0.0
            out_totals[cup] += add_up(sums[: factor.size])
            for i in range(0 if cups.is_alive[cup] else factor.size):
                free[cup, i] = np.nan
        if out_level.size == 0:
            continue

        for i in range(direction.size):
            direction[i] = np.nan
        for vane in cups.vanes:
            if fill_gaps(direction, directions[vane, start:], direction) == 0:
                break
        out_counts[1] += drop_waked_cups(cups.combine, cups.wakes, direction, free, scratch, used)
        _count_shortfalls(cups.booms, direction, free, used, scratch, out_counts)
        for is_deviation in range(2 if out_deviation.size else 1):
            for cup in range(count if is_deviation else 0):
                of_cup = deviation[cups.rows[cup], start:]
                for i in range(direction.size):
                    used[cup, i] = nan_unless(used[cup, i] == used[cup, i], of_cup[i])
            out = out_deviation[start:stop] if is_deviation else out_level[start:stop]
            combine_cups(cups.combine, cups.booms, direction, used, scratch, out)
