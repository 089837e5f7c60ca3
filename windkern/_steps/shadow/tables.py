"""Small tables of a cup's model, for the fit, which tries many models and applies each once."""

import numpy as np

from windkern._steps.shadow.bins import DIRECTIONS, SECTORS, at_direction
from windkern._steps.shadow.model import CupModel
from windkern._steps.shadow.physics import FINE, damping
from windkern._types import Floats
from windkern.kernels._correction import LEAST_FACTOR
from windkern.kernels._shadow_fit import bilinear_loop

# Rows are even in σ / (σ + 8°): close where a wake changes fast, yet reaching every spread.
_ROWS, _MIDDLE_SPREAD = 32, 8.0
_SPREADS = _MIDDLE_SPREAD * np.arange(_ROWS) / (_ROWS - np.arange(_ROWS))
_FREQUENCIES = np.radians(np.arange(SECTORS + 1))


def _log_factors(model: CupModel, spreads: Floats) -> Floats:
    """``[spread, direction on FINE]``, with the gain but without any turn."""
    pattern = np.maximum(
        model.shape.factor(FINE) + at_direction(model.residual, FINE), LEAST_FACTOR
    )
    spectrum = np.fft.rfft(model.shape.gain * pattern)[: _FREQUENCIES.size]
    spectra = spectrum * damping((spreads * model.shape.spread_scale) ** 2, _FREQUENCIES)
    factors = np.fft.irfft(spectra, FINE.size).astype(np.float32)
    return np.log(np.maximum(factors, LEAST_FACTOR / 2))


def log_factor_table(model: CupModel) -> Floats:
    """The log of the factor that follows from the vanes, by `spread_row` and `direction_column`."""
    table = _log_factors(model, _SPREADS)
    return np.concatenate([table, table[:, :1]], axis=1)


def log_factor_at_spread(model: CupModel, spread: float) -> Floats:
    """The same on `DIRECTIONS`, for one spread in degrees."""
    return _log_factors(model, np.array([spread]))[0, :: FINE.size // SECTORS].astype(float)


def log_factor_by_bin(model: CupModel, spread: Floats) -> Floats:
    """The same on `DIRECTIONS`, with a spread for each."""
    table = log_factor_table(model)
    return interpolated(table, spread_row(spread), direction_column(DIRECTIONS)).astype(float)


def spread_row(spread: Floats) -> Floats:
    """The fractional row of a spread in degrees."""
    spread = spread.astype(np.float32, copy=False)
    return np.asarray(_ROWS * spread / (spread + _MIDDLE_SPREAD))


def direction_column(direction: Floats) -> Floats:
    """The fractional column of a direction in degrees."""
    turns = direction.astype(np.float32, copy=False) / 360
    return np.asarray((turns - np.floor(turns)) * FINE.size)


def interpolated(table: Floats, row: Floats, column: Floats) -> Floats:
    """A float32 table at fractional positions; level beyond its edges."""
    values = np.empty(row.size, np.float32)
    bilinear_loop(table, row, column, values)
    return values
