"""Figures of tower shadow."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from windkern._arrays import shadow
from windkern._model.tower import Tower
from windkern._steps.shadow.diagnostics import pair_ratios, shadow_ratios
from windkern.plot._style import (
    legend_above,
    line_style,
    prepare,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D


def pair_ratio(mast: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """The mean ratio of each two cups of a level by direction, where both read above 4 m/s.

    A dip is the first cup's wake and a peak the second's.
    """
    ax = prepare(ax, "Wind direction (°)", "Speed ratio")
    ratios = pair_ratios(mast)
    lines = [_round_compass(ax, ratio, n) for n, ratio in enumerate(ratios)]
    legend_above(ax, lines, [_shortened(pair) for pair in ratios["pair"].values.tolist()])
    return ax


def _shortened(name: str) -> str:
    """A legend wider than the figure would leave no room for the axes."""
    return name if len(name) <= 56 else f"{name[:27]}…{name[-28:]}"


def shadow_fit(mast: xr.Dataset, fit: xr.Dataset | Tower, *, ax: "Axes | None" = None) -> "Axes":
    """Each pair's ratio by direction: dots as measured, a line as modelled, dashes as corrected.

    ``mast`` is the measured mast; select one level's cups for a clear figure. These are figures 2
    and 3 of Lubitz's paper on tower shadow, in sectors of 5°.
    """
    ax = prepare(ax, "Wind direction (°)", "Speed ratio")
    ratios, lines = shadow_ratios(mast, fit), []
    for n, (measured, modelled, corrected) in enumerate(zip(*ratios.values(), strict=True)):
        _round_compass(ax, measured, n, linestyle="", marker="o", markersize=3)
        _round_compass(ax, corrected, n, linestyle="--", linewidth=1)
        lines.append(_round_compass(ax, modelled, n, linestyle="-"))
    for style in ("ko", "k-", "k--"):
        lines += ax.plot([], [], style, markersize=3, linewidth=1)
    legend_above(ax, lines, [*ratios["measured"]["pair"].values.tolist(), *ratios])
    return ax


def velocity_field(
    tower: Tower, sensor_distance: float | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """U / U∞ round the tower, with wind from the left and a circle at the sensors' distance in m.

    This is figure 1 of Lubitz's paper on tower shadow.
    """
    from matplotlib.colors import BoundaryNorm
    from matplotlib.patches import Circle

    ax = prepare(ax, "Downwind of the tower (m)", "Across the wind (m)")
    x = np.linspace(-1, 1, 400) * max(6 * tower.width, 1.3 * (sensor_distance or 0))
    levels = [0.5, 0.7, 0.9, 0.97, 0.99, 0.995, 0.998, 1.002, 1.005, 1.01, 1.02, 1.03, 1.05, 1.1]
    norm = BoundaryNorm(levels, 256, extend="both")
    field = shadow.velocity_field(x, x[:, None], tower)
    filled = ax.contourf(x, x, field, levels, norm=norm, cmap="PuOr_r", extend="both")
    ax.figure.colorbar(filled, ax=ax, label="Local over free wind speed", ticks=levels)
    ax.add_patch(Circle((0, 0), tower.width / 2, color="0.2"))
    if sensor_distance:
        ax.add_patch(Circle((0, 0), sensor_distance, fill=False, linestyle="--"))
    ax.set_aspect("equal")
    ax.grid(visible=False)
    return ax


def _round_compass(ax: "Axes", values: xr.DataArray, number: int, **style: Any) -> "Line2D":
    closed = [*values["sector"].values, 360], np.append(values, values[0])
    ax.set(xlim=(0, 360), xticks=range(0, 361, 45))
    return ax.plot(*closed, **line_style(number) | style)[0]
