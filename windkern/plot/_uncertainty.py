"""Figures of `monte_carlo`."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from windkern._model.errors import ArgumentError
from windkern._steps.uncertainty.statistics import exceeded
from windkern.plot._style import COLOURS, line_style, prepare, require_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ENERGY = "Gross annual energy, measured period (MWh)"


def _energy(result: xr.Dataset) -> np.ndarray:
    require_result(result, "annual_energy_exceeded", "windkern.monte_carlo")
    if "mast" in result.dims:
        raise ArgumentError("This figure is for one mast. Choose it with .sel(mast=...).")
    return result["annual_energy"].values


def exceedance(result: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """The probability that the energy exceeds each value, with P50 to P99 marked."""
    percent, energy = np.linspace(0.25, 99.75, 399), _energy(result)
    ax = prepare(ax, _ENERGY, "Probability of exceedance (%)")
    ax.plot(exceeded(energy, percent)[0], percent, color=COLOURS[0])
    marks = result["annual_energy_exceeded"].values, result["exceedance"].values
    ax.plot(*marks, "o", color=COLOURS[1])
    for value, level in zip(*marks, strict=True):
        ax.annotate(f"P{level}: {value:,.0f}", (value, level), (7, 3), textcoords="offset points")
    ax.set_ylim(0, 108)
    return ax


def tornado(result: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """The energy's P90 to P10 with one input drawn and the others held, widest first."""
    _energy(result)
    ax = prepare(ax, "Change of gross annual energy (MWh)", "")
    ranked = result.sortby(result["swing_upper"] - result["swing_lower"])
    rows = np.arange(ranked.sizes["input"])
    for colour, end, label in zip(COLOURS[1::-1], ("lower", "upper"), ("P90", "P10"), strict=True):
        ax.barh(rows, ranked[f"swing_{end}"] - ranked["central_energy"], color=colour, label=label)
    ax.set_yticks(rows, [name.replace("_", " ") for name in ranked["input"].values.tolist()])
    ax.set_axisbelow(True)
    ax.legend(frameon=False, loc="lower right")
    return ax


def convergence(result: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """P50 and P90 from the first n draws, within two standard errors of sampling."""
    energy = _energy(result)
    ax = prepare(ax, "Draws", "Gross annual energy (MWh)")
    counts = np.unique(np.geomspace(min(16, energy.size), energy.size, 40).round().astype(int))
    for n, level in enumerate((50, 90)):
        value, error = np.array([exceeded(energy[:count], level) for count in counts]).T
        ax.plot(counts, value, label=f"P{level}", **line_style(n))
        ax.fill_between(
            counts, value - 2 * error, value + 2 * error, color=COLOURS[n], alpha=0.2, lw=0
        )
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.legend(frameon=False)
    return ax
