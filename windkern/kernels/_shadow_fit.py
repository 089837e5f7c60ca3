"""The passes of the shadow fit. Records are float32, and sums over many of them float64."""

import numpy as np

from windkern._types import Floats, Integers
from windkern.kernels._compile import Loop


@Loop
def compass_convolution_loop(taps: Floats, curves: Floats, out_padded: Floats, out: Floats) -> None:
    """Convolve ``curves[filter, curve, direction]`` round the compass with symmetric filters.

    ``taps[filter]`` runs from the centre outwards, and ends at its first 0. One set of curves
    may serve all filters. ``out_padded`` is room for three turns of a curve.
    """
    filters, count, size = out.shape
    for n in range(filters):
        for row in range(count):
            curve, result = curves[n if curves.shape[0] > 1 else 0, row], out[n, row]
            for i in range(size):
                result[i] = taps[n, 0] * curve[i]
                out_padded[i] = curve[i]
                out_padded[np.uint64(i + size)] = curve[i]
                out_padded[np.uint64(i + 2 * size)] = curve[i]
            for distance in range(1, taps.shape[1]):
                tap = taps[n, distance]
                if tap == 0:
                    break
                left, right = out_padded[size - distance :], out_padded[size + distance :]
                for i in range(size):
                    result[i] += tap * (left[i] + right[i])


@Loop
def bilinear_loop(table: Floats, row: Floats, column: Floats, out: Floats) -> None:
    """Interpolate a table at fractional positions. One outside it, or NaN, takes the edge."""
    zero, one = np.float32(0), np.uint32(1)
    last_row, last_column = np.float32(table.shape[0] - 1.001), np.float32(table.shape[1] - 1.001)
    for i in range(out.size):
        y = row[i] if row[i] > zero else zero
        x = column[i] if column[i] > zero else zero
        y, x = (y if y < last_row else last_row), (x if x < last_column else last_column)
        top, left = np.uint32(y), np.uint32(x)
        down, across = y - np.float32(top), x - np.float32(left)
        upper, lower = table[top, left], table[top + one, left]
        upper += across * (table[top, left + one] - upper)
        lower += across * (table[top + one, left + one] - lower)
        out[i] = upper + down * (lower - upper)


@Loop
def shift_misfit_loop(
    values: Floats,
    sector: Integers,
    day_edges: Integers,
    mirrored: Floats,
    out_sums: Floats,
    out_day: Floats,
    out: Floats,
) -> None:
    """Σ (T² − 2 · value · T) over the days before each edge, for every shift of a template T.

    That is the squared misfit, up to a constant; it goes to ``out[edge, shift]`` from the second
    edge on. ``mirrored`` is three turns of the template, anticlockwise. NaN values and negative
    sectors are left out. ``out_sums[3, sector]`` and ``out_day[shift]`` are zeroed room; the
    latter may be longer than needed, so that it fills whole vectors.
    """
    sectors = out.shape[1]
    for day in range(day_edges.size - 1):
        first, last = np.uint64(day_edges[day]), np.uint64(day_edges[day + 1])
        for i in range(first, last):
            if (values[i] == values[i]) & (sector[i] >= 0):
                out_sums[0, np.uint32(sector[i])] += 1
                out_sums[1, np.uint32(sector[i])] += values[i]
        # The wind of one day visits few sectors.
        for visited in range(sectors):
            if out_sums[0, visited] > 0:
                count = np.float32(out_sums[0, visited])
                twice_total = np.float32(2 * out_sums[1, visited])
                expected = mirrored[sectors - visited :]
                for shift in range(out_day.size):
                    out_day[shift] += expected[shift] * (count * expected[shift] - twice_total)
                out_sums[0, visited] = out_sums[1, visited] = 0
        for shift in range(sectors):
            out_sums[2, shift] += out_day[shift]
            out[np.uint64(day + 1), shift] = out_sums[2, shift]
            out_day[shift] = 0
