"""Many draws through shadow, blend, shear and power curve, a cached block of records at a time."""

import numpy as np

from windkern._types import Floats, Integers
from windkern.kernels._compile import Loop, scalar
from windkern.kernels._elementary import exp_of_moderate, log_of_normal
from windkern.kernels._power import block_power
from windkern.kernels._primitives import at, like

#: The most records in a segment; a power of two.
SEGMENT = 512


@scalar
def _sum(values: Floats) -> float:
    """By halves, which vectorises and rounds alike on every CPU. The values are spent."""
    count = values.size
    while count > 1:
        half = count >> 1
        lower, upper = values[:half], values[count - half : count]
        for i in range(half):
            lower[i] += upper[i]
        count -= half
    return float(values[0])


@Loop
def chain_loop(
    readings: Floats,
    cells: Integers,
    weather: Floats,
    segments: Integers,
    first_cups: Integers,
    knots: Floats,
    tables: Floats,
    lines: Floats,
    weights: Floats,
    laws: Floats,
    block_weights: Floats,
    out: Floats,
) -> None:
    """Add the weighted sums of hub speed and of power to ``out[draw]``.

    By record: ``readings[cup]`` holds the corrected speed and 1 / shadow factor, ``cells[level]``
    the column of the tables, and ``weather`` α and the density's factor on the speed. A row of
    ``segments`` is a first and last record, their group, their block of time, and 1 if the levels
    combine as logarithms.

    By draw: ``tables[cup]`` holds the cup's weight in the blend over the change of its shadow,
    ``lines[cup]`` its gain and offset, ``weights[group]`` each level's weight, and ``laws[group]``
    the span ln(z2/z1) for α, a factor on the speed, and a further one for the density.
    """
    room = np.empty((3, SEGMENT), readings.dtype)
    zero, least = like(knots[0, 0], 0), like(knots[0, 0], 1e-6)
    for n in range(len(segments)):
        start, stop, group = segments[n, 0], segments[n, 1], segments[n, 2]
        size, in_logs = stop - start, segments[n, 4]
        level_speed, speed, power = room[0, :size], room[1, :size], room[2, :size]
        alpha, density = weather[0, start:stop], weather[1, start:stop]
        for draw in range(len(out)):
            share = block_weights[draw, segments[n, 3]]
            if share == 0:
                continue
            speed[:] = zero
            for level in range(len(cells)):
                weight, cell = weights[draw, group, level], cells[level, start:stop]
                if weight == 0:
                    continue
                level_speed[:] = zero
                for cup in range(first_cups[level], first_cups[level + 1]):
                    table, gain, offset = (
                        tables[draw, cup],
                        lines[draw, cup, 0],
                        lines[draw, cup, 1],
                    )
                    value, per_factor = readings[cup, 0, start:stop], readings[cup, 1, start:stop]
                    for i in range(size):
                        level_speed[i] += at(table, cell[i]) * (
                            value[i] * gain + per_factor[i] * offset
                        )
                if in_logs:
                    for i in range(size):
                        speed[i] += weight * log_of_normal(max(level_speed[i], least))
                else:
                    for i in range(size):
                        speed[i] += weight * max(level_speed[i], zero)
            span, scale, air = laws[draw, group, 0], laws[draw, group, 1], laws[draw, group, 2]
            for i in range(size):
                gain = exp_of_moderate(alpha[i] * span + (speed[i] if in_logs else zero))
                speed[i] = scale * (gain if in_logs else gain * max(speed[i], zero))
                level_speed[i] = speed[i] * density[i] * air
            block_power(knots[0], knots[1], level_speed, power)
            out[draw, 0] += share * _sum(speed)
            out[draw, 1] += share * _sum(power)
