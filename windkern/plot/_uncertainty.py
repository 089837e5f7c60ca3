"""Figures of `monte_carlo`."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from windkern._model.errors import ArgumentError
from windkern._steps.uncertainty.statistics import exceeded
from windkern.plot._chart import Axis, Bars, Chart, Line, Note
from windkern.plot._matplotlib import draw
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
    return draw(exceedance_chart(result), ax)


def exceedance_chart(result: xr.Dataset) -> Chart:
    """What `exceedance` draws."""
    percent = np.linspace(0.25, 99.75, 399)
    curve = Line(exceeded(_energy(result), percent)[0], percent, COLOURS[0])
    values, levels = result["annual_energy_exceeded"].values, result["exceedance"].values
    return Chart(
        Axis(_ENERGY),
        Axis("Probability of exceedance (%)", 0, 108),
        [curve, Line(values, levels, COLOURS[1], linestyle="", marker="o")],
        [Note(v, level, f"P{level}: {v:,.0f}") for v, level in zip(values, levels, strict=True)],
    )


def tornado(result: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """The energy's P90 to P10 with one input drawn and the others held, widest first."""
    return draw(tornado_chart(result), ax)


def tornado_chart(result: xr.Dataset) -> Chart:
    """What `tornado` draws."""
    _energy(result)
    lower, upper = result["swing_lower"].values, result["swing_upper"].values
    order, central = np.argsort(upper - lower, kind="stable"), float(result["central_energy"])
    rows = range(order.size)
    bars = [
        Bars(rows, lower[order] - central, COLOURS[1], "P90", is_horizontal=True),
        Bars(rows, upper[order] - central, COLOURS[0], "P10", is_horizontal=True),
    ]
    names = [name.replace("_", " ") for name in result["input"].values[order].tolist()]
    x, y = Axis("Change of gross annual energy (MWh)"), Axis(ticks=rows, names=names)
    return Chart(x, y, bars, legend="lower right")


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
