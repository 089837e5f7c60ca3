"""Weighted sums of speed, power and error. ``edges`` cut the records into runs, such as months.

``curve`` has a row of speeds and one of powers. A NaN speed counts for nothing.
"""

import numpy as np

from windkern._types import Floats, Integers
from windkern.kernels._circular import sector_index
from windkern.kernels._compile import BLOCK, Loop, scalar
from windkern.kernels._power import block_power
from windkern.kernels._primitives import floor, like
from windkern.kernels._tallies import add_up


@scalar
def _add_rows(terms: Floats, records: int, out: Floats) -> None:
    for row in range(out.size):
        out[row] += add_up(terms[row, :records])


@scalar
def _weigh(values: Floats, weight: Floats, out: Floats) -> None:
    for i in range(weight.size):
        term = weight[i] * values[i]
        out[i] = term if weight[i] > 0 else 0.0


@Loop
def energy_loop(
    edges: Integers,
    curve: Floats,
    scale: float,
    speed: Floats,
    density_gain: Floats,
    density: Floats,
    weight: Floats,
    out_power: Floats,
    out: Floats,
) -> None:
    """Read the curve at scale · speed · density_gain; the last, and ``density``, may be empty.

    ``out[run]`` gains the records, their weight, and the weighted speed, power and density.
    """
    scratch, terms = np.empty((2, BLOCK), speed.dtype), np.zeros((5, BLOCK))
    for run in range(len(out)):
        for start in range(edges[run], edges[run + 1], BLOCK):
            wind, weights = speed[start : min(start + BLOCK, edges[run + 1])], weight[start:]
            gain, air = density_gain[start:], density[start:]
            power = out_power[start:] if out_power.size else scratch[1]
            for i in range(wind.size):
                scratch[0, i] = wind[i] * like(wind[i], scale)
            for i in range(min(wind.size, gain.size)):
                scratch[0, i] *= gain[i]
            block_power(curve[0], curve[1], scratch[0], power[: wind.size])
            for i in range(wind.size):
                terms[0, i] = 1.0 if wind[i] == wind[i] else 0.0
                terms[1, i] = terms[0, i] * weights[i]
            _weigh(wind, terms[1, : wind.size], terms[2])
            _weigh(power, terms[1, : wind.size], terms[3])
            _weigh(air, terms[1, : min(wind.size, air.size)], terms[4])
            _add_rows(terms, wind.size, out[run])


@Loop
def errors_loop(
    edges: Integers,
    curve: Floats,
    predicted: Floats,
    measured: Floats,
    measured_power: Floats,
    weight: Floats,
    out_error: Floats,
    out: Floats,
) -> None:
    """The error is predicted less measured speed.

    Over the records that have one, ``out[run]`` gains the weight and these, weighted: the error,
    its size and its square, the predicted and the measured power, and the measured speed.
    """
    power, terms = np.empty(BLOCK, predicted.dtype), np.empty((7, BLOCK))
    for run in range(len(out)):
        for start in range(edges[run], edges[run + 1], BLOCK):
            error, weights = out_error[start : min(start + BLOCK, edges[run + 1])], weight[start:]
            guess, truth, true_power = predicted[start:], measured[start:], measured_power[start:]
            block_power(curve[0], curve[1], guess, power[: error.size])
            for i in range(error.size):
                error[i] = guess[i] - truth[i]
            for i in range(error.size):
                miss, own = float(np.float64(error[i])), float(np.float64(weights[i]))
                terms[0, i] = own = own if miss == miss else 0.0
                miss = miss if miss == miss else 0.0
                terms[1, i], terms[2, i], terms[3, i] = (
                    own * miss,
                    own * abs(miss),
                    own * miss * miss,
                )
            _weigh(power, terms[0, : error.size], terms[4])
            _weigh(true_power, terms[0, : error.size], terms[5])
            _weigh(truth, terms[0, : error.size], terms[6])
            _add_rows(terms, error.size, out[run])


@scalar
def _add_to_cell(count: float, weight: float, term: float, cell: np.uintp, out: Floats) -> None:
    out[cell, 0] += count
    out[cell, 1] += weight
    out[cell, 2] += term
    out[cell, 3] += abs(term)


@Loop
def tables_loop(
    values: Floats,
    weight: Floats,
    clock_cell: Integers,
    wind_cell: Integers,
    out_by_clock: Floats,
    out_by_wind: Floats,
) -> None:
    """Each cell gains its values' number and weight, and their weighted sum and absolute sum."""
    for i in range(values.size):
        # No branch on the value: light winds and gaps come too irregularly to be predicted.
        count = np.float64(values[i] == values[i])
        own = count * weight[i]
        term = own * (values[i] if values[i] == values[i] else like(values[i], 0))
        _add_to_cell(count, own, term, np.uintp(clock_cell[i]), out_by_clock)
        _add_to_cell(count, own, term, np.uintp(wind_cell[i]), out_by_wind)


@Loop
def wind_cells_loop(
    sectors: int, speed_bins: int, speed: Floats, direction: Floats, out: Integers
) -> None:
    """Number the cells of whole m/s by sector. A last row and column take the unknown winds."""
    for i in range(out.size):
        row, column = floor(speed[i]), sector_index(direction[i], sectors)
        row = row if row < like(row, speed_bins) else like(row, speed_bins)
        column = column if column == column else like(column, sectors)
        out[i] = np.int32(row * like(row, sectors + 1) + like(row, column))
