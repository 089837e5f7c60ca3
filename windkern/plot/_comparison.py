"""Figures of `compare_methods`."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from windkern._model.errors import ArgumentError, require_choice
from windkern.plot._style import COLOURS, legend_above, line_style, prepare, require_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The label, and the factor from the dataset's unit.
_MEASURES = {
    "mean_absolute_error": ("Mean absolute error (m/s)", 1),
    "mean_error": ("Mean error (m/s)", 1),
    "root_mean_square_error": ("Root mean square error (m/s)", 1),
    "mean_speed_error": ("Error of the mean speed (%)", 100),
    "energy_error": ("Error of energy (%)", 100),
}
AXES = {
    "month": ("month", "Month"),
    "hour": ("hour", "Hour of the day"),
    "speed": ("speed_bin", "Wind speed at the lowest level (m/s)"),
    "sector": ("sector", "Wind direction (°)"),
}
_MARKERS, _MOST_LINES, _MOST_LETTERS = "osD^vPX", 5, 28


def method_errors(
    comparison: xr.Dataset, measure: str = "mean_absolute_error", *, ax: "Axes | None" = None
) -> "Axes":
    """One measure for each method with its 90% interval, best first; a marker for each mast.

    With ``"mean_speed_error"`` over many masts this is the figure of Willis's results.
    """
    require_result(comparison, "rank", "windkern.compare_methods")
    label, factor = _MEASURES[require_choice("measure", measure, _MEASURES)]
    ax = prepare(ax, label, "")
    table = comparison if "mast" in comparison.dims else comparison.expand_dims("mast")
    ranks = table["rank"].where(table["rank"] > 0).mean("mast")
    table = table.sortby(ranks).isel(extrapolation=slice(int(ranks.count())))
    rows, masts, lines = np.arange(table.sizes["extrapolation"]), table.sizes["mast"], []
    for n in range(masts):
        low, value, high = (
            factor * table[measure + e].isel(mast=n) for e in ("_lower", "", "_upper")
        )
        place, colour = rows + 0.7 * ((n + 0.5) / masts - 0.5), COLOURS[n % len(COLOURS)]
        ax.hlines(place, low, high, color=colour, linewidth=1)
        lines += ax.plot(value, place, _MARKERS[n % len(_MARKERS)], color=colour, markersize=4)
    ax.axvline(0, color="0.4", linewidth=1)
    ax.set_yticks(rows, table["extrapolation"].values.tolist(), parse_math=False, usetex=False)
    ax.set_ylim(rows.size - 0.4, -0.6)
    if "mast" in comparison.dims:
        legend_above(ax, lines, _short_names([str(name) for name in table["mast"].values]))
    return ax


def _short_names(names: list[str]) -> list[str]:
    """Masts are often named by long paths, which would push the legend out of the figure."""
    if max(map(len, names)) > _MOST_LETTERS:
        files = [Path(name).name for name in names]
        names = files if len(set(files)) == len(names) else names
    return [n if len(n) <= _MOST_LETTERS else f"…{n[1 - _MOST_LETTERS :]}" for n in names]


def method_errors_by(
    comparison: xr.Dataset, by: str, measure: str = "mean_error", *, ax: "Axes | None" = None
) -> "Axes":
    """ME or MAE of one mast's five best methods by "month", "hour", "speed" or "sector"."""
    require_result(comparison, "rank", "windkern.compare_methods")
    if "mast" in comparison.dims:
        raise ArgumentError("This figure is for one mast. Choose it with .sel(mast=...).")
    dim, x_label = AXES[require_choice("by", by, AXES)]
    require_choice("measure", measure, ("mean_error", "mean_absolute_error"))
    ax = prepare(ax, x_label, _MEASURES[measure][0])
    best = comparison.sel(extrapolation=comparison["rank"] > 0).sortby("rank")
    errors = best[f"{measure}_by_{by}"].transpose("extrapolation", dim)[:_MOST_LINES]
    lines = [
        ax.plot(row[dim], row, marker=_MARKERS[n], markersize=3, **line_style(n))[0]
        for n, row in enumerate(errors)
    ]
    ax.axhline(0, color="0.4", linewidth=1)
    legend_above(ax, lines, errors["extrapolation"].values.tolist())
    return ax
