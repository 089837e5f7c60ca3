"""The study of Lubitz (2006) for any mast: how well its two lowest levels predict the rest."""

from typing import Any

import numpy as np
import xarray as xr

from windkern._arrays.bins import BinnedSums
from windkern._arrays.power import PowerCurve
from windkern._arrays.shear import power_law, shear_exponent
from windkern._arrays.tallies import row_totals
from windkern._model.attributes import record_step
from windkern._model.clock import (
    expected_records,
    time_step,
)
from windkern._model.errors import InsufficientDataError, listed, require_count, require_number
from windkern._model.layouts import as_profile
from windkern._steps.core.groupings import Groupings
from windkern._steps.core.sensors import live_levels
from windkern._steps.core.trees import for_each_mast
from windkern._steps.energy.annual import require_curve
from windkern._steps.shear.method import LEAST_HEIGHT_RATIO
from windkern._types import Floats


@for_each_mast
def shear_study(
    profile: xr.Dataset,
    curve: PowerCurve | None = None,
    *,
    min_speed: float = 0.0,
    sectors: int = 16,
) -> xr.Dataset:
    """Predict every higher level from the α of the two lowest, and tabulate α and the errors.

    ME = Σ(predicted − measured) / n and MAE = Σ|predicted − measured| / n, in m/s. Each level is
    scored on the records where it and the two lowest are valid. Empty bins, and the levels that
    are not predicted, are NaN. Source: Lubitz (2006), tables 1 to 3 and figures 1 to 13.

    Parameters
    ----------
    profile
        With two or more live levels. The second is the lowest at least 5% above the first.
    curve
        If given, the energy from predicted and from measured speeds is compared. The paper
        takes the V82.
    min_speed
        Leave out the records in which one of the two lowest levels reads this many m/s or less.
        The paper suggests 4.
    sectors
        The number of direction sectors, the first centred on north.

    Returns
    -------
    xarray.Dataset
        ``mean_alpha`` and ``alpha_count``, and by ``height`` ``mean_error``,
        ``mean_absolute_error`` and ``error_count``. Each also comes ``_by_month``, ``_by_hour``,
        ``_by_speed`` (of the lowest level) and ``_by_sector`` (of the lowest live vane). Further
        by ``height``: ``mean_speed``, ``layer_alpha``, ``availability`` and ``energy_error``.

    Examples
    --------
    >>> from windkern import simulate_mast, to_profile
    >>> study = shear_study(to_profile(simulate_mast(days=30)))
    >>> alpha = study["mean_alpha_by_hour"]
    >>> bool(alpha.sel(hour=2) > alpha.sel(hour=14))
    True
    """
    min_speed = require_number("min_speed", min_speed, "m/s")
    sectors = require_count("sectors", sectors, 1, 3600)
    profile = live_levels(as_profile(profile))
    heights, speed = profile["height"].values, profile["wind_speed"].values
    base = _second_level(heights)
    low, high = float(heights[0]), float(heights[base])

    alpha = shear_exponent(speed[0], speed[base], low, high)
    alpha[np.minimum(speed[0], speed[base]) <= min_speed] = np.nan
    higher = speed[base + 1 :]
    predicted = np.empty_like(higher)
    for row, height in zip(predicted, heights[base + 1 :].tolist(), strict=True):
        power_law(speed[base], high, height, alpha, out=row)
    series = np.empty((1 + 2 * len(higher), alpha.size), alpha.dtype)
    series[0], (error, absolute) = alpha, np.split(series[1:], 2)
    np.abs(np.subtract(predicted, higher, out=error), out=absolute)

    tables, bins = _levels_table(profile), Groupings(profile, sectors)
    coords = {"height": heights, **dict(bins.axes.values())}
    for suffix, sums in bins.sums(series).items():
        dims = (bins.axes[suffix].dim,) if suffix else ()
        for name, table in _statistics(sums, base).items():
            tables[name + suffix] = dims + ("height",) * (table.ndim - len(dims)), table.T
    if curve is not None:
        require_curve(curve)
        energies = _energies(predicted, higher, curve, time_step(profile) or np.nan)
        tables |= {name: ("height", _from_lowest(row, base)) for name, row in energies.items()}
    study = xr.Dataset(tables, coords, dict(profile.attrs))
    turbine = None if curve is None else curve.name
    settings = {"levels": [low, high], "min_speed": min_speed, "sectors": sectors}
    return record_step(study, "shear_study", **settings, turbine=turbine)


def _second_level(heights: Floats) -> int:
    apart = np.flatnonzero(heights >= heights[0] * LEAST_HEIGHT_RATIO)
    if apart.size == 0:
        raise InsufficientDataError(
            "The shear study needs two live levels at least 5% apart, but there is wind only at "
            f"{listed(f'{h:g}' for h in heights)} m. Add a level, or leave the study out."
        )
    return int(apart[0])


def _statistics(sums: BinnedSums, base: int) -> dict[str, Any]:
    """From the rows α, the error of each predicted level, and the absolute error of each."""
    error, absolute = np.split(sums.mean[1:], 2)
    return {
        "mean_alpha": sums.mean[0],
        "alpha_count": sums.records[0],
        "mean_error": _from_lowest(error, base),
        "mean_absolute_error": _from_lowest(absolute, base),
        "error_count": _from_lowest(sums.records[1 : 1 + len(error)], base, 0),
    }


def _from_lowest(rows: Any, base: int, filler: float = np.nan) -> Any:
    """With rows in front for the levels that are not predicted."""
    return np.concatenate([np.full((base + 1, *rows.shape[1:]), filler), rows])


def _levels_table(profile: xr.Dataset) -> dict[str, Any]:
    heights, speed = profile["height"].values, profile["wind_speed"].values
    expected, valid = expected_records(profile), row_totals(speed)
    complete = np.count_nonzero(~np.isnan(speed).any(axis=0))
    layers = [
        row_totals(shear_exponent(*speed[n : n + 2, None], *heights[n : n + 2].tolist())).mean[0]
        for n in range(len(heights) - 1)
    ]
    return {
        "mean_speed": ("height", valid.mean),
        "layer_alpha": ("height", [np.nan, *layers]),
        "availability": ("height", valid.records / expected),
        "complete_count": complete,
        "complete_availability": complete / expected,
    }


def _energies(
    predicted: Floats, measured: Floats, curve: PowerCurve, seconds: float
) -> dict[str, Floats]:
    sums = row_totals(curve(predicted), measured), row_totals(curve(measured), predicted)
    forecast, actual = (np.where(s.records > 0, s.total, np.nan) for s in sums)
    to_mwh = seconds / 3600 / 1000
    return {
        "predicted_energy": forecast * to_mwh,
        "measured_energy": actual * to_mwh,
        "energy_error": forecast / np.where(actual > 0, actual, np.nan) - 1,
    }
