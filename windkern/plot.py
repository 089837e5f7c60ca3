"""Figures. Each function draws on given Matplotlib axes, or on new ones, and returns them.

>>> import windkern
>>> study = windkern.shear_study(windkern.to_profile(windkern.simulate_mast(days=7)))
>>> windkern.plot.alpha_by_hour(study).get_ylabel()
'Mean shear exponent α'
"""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from windkern._arrays import shadow
from windkern._model.tower import Tower
from windkern._steps.availability import availability as availability_table
from windkern._steps.diagnostics import mean_profile, pair_ratios, shadow_ratios

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

__all__ = ["alpha_by_hour", "availability", "pair_ratio", "profile", "shadow_fit", "velocity_field"]

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_STYLES = ("-", "--", ":")


def profile(
    profile: xr.Dataset, hub: xr.Dataset | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Mean speed against height, over the records that the levels share.

    ``hub`` is a result of `windkern.extrapolate`, and is drawn beside the measured levels.
    """
    ax = _prepare(ax, "Mean wind speed (m/s)", "Height (m)")
    measured, predicted = mean_profile(profile, hub)
    ax.plot(measured, measured["height"], "o-", color=_COLOURS[0], label="Measured")
    if predicted is not None:
        ax.plot(predicted, predicted["height"], "D", color=_COLOURS[1], label="Hub")
        ax.legend(frameon=False)
    ax.set_ylim(bottom=0)
    return ax


def alpha_by_hour(study: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """The mean α of each hour of the day, from `windkern.shear_study` (Lubitz 2006, figure 3)."""
    ax = _prepare(ax, "Hour of the day", "Mean shear exponent α")
    ax.plot(study["hour"] + 0.5, study["mean_alpha_by_hour"], "o-", color=_COLOURS[0])
    ax.axhline(1 / 7, color="0.4", linestyle="--", linewidth=1, label="1/7")
    ax.set(xlim=(0, 24), xticks=range(0, 25, 3))
    ax.legend(frameon=False)
    return ax


def availability(mast: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """The share of good readings by sensor and month, of a mast or its `windkern.availability`."""
    from matplotlib.colors import BoundaryNorm

    is_table = isinstance(mast, xr.Dataset) and "year_month" in mast.dims
    table = mast if is_table else availability_table(mast)
    percent = 100 * table["availability"].transpose("sensor", "year_month").values
    ax = _prepare(ax, "", "")
    # The steps are finest where a campaign passes or fails.
    edges = [0, 10, 50, 80, 90, 95, 99, 100]
    norm = BoundaryNorm(edges, 256, clip=True)
    cells = ax.pcolormesh(percent, norm=norm, cmap="RdYlBu", edgecolors="white", linewidth=0.3)
    ax.figure.colorbar(cells, ax=ax, label="Good readings (%)", ticks=edges)
    months = np.datetime_as_string(table["year_month"].values, "M")
    shown = np.arange(0, months.size, -(-months.size // 12))
    ax.set_xticks(shown + 0.5, months[shown], rotation=45, ha="right", fontsize="small")
    names = [n if len(n) <= 40 else f"{n[:20]}…{n[-19:]}" for n in table["sensor"].values.tolist()]
    rows = np.arange(len(names)) + 0.5
    ax.set_yticks(rows, names, fontsize="small", parse_math=False, usetex=False)
    ax.set_ylim(len(names), 0)
    ax.grid(visible=False)
    return ax


def pair_ratio(mast: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """The mean ratio of each two cups of a level by direction, where both read above 4 m/s.

    A dip is the first cup's wake and a peak the second's.
    """
    ax = _prepare(ax, "Wind direction (°)", "Speed ratio")
    ratios = pair_ratios(mast)
    lines = [_round_compass(ax, ratio, n) for n, ratio in enumerate(ratios)]
    _legend(ax, lines, ratios["pair"].values.tolist())
    return ax


def shadow_fit(mast: xr.Dataset, fit: xr.Dataset | Tower, *, ax: "Axes | None" = None) -> "Axes":
    """Each pair's ratio by direction: dots as measured, a line as modelled, dashes as corrected.

    ``mast`` is the measured mast; select one level's cups for a clear figure. These are figures 2
    and 3 of Lubitz's paper on tower shadow, in sectors of 5°.
    """
    ax = _prepare(ax, "Wind direction (°)", "Speed ratio")
    ratios, lines = shadow_ratios(mast, fit), []
    for n, (measured, modelled, corrected) in enumerate(zip(*ratios.values(), strict=True)):
        _round_compass(ax, measured, n, linestyle="", marker="o", markersize=3)
        _round_compass(ax, corrected, n, linestyle="--", linewidth=1)
        lines.append(_round_compass(ax, modelled, n, linestyle="-"))
    for style in ("ko", "k-", "k--"):
        lines += ax.plot([], [], style, markersize=3, linewidth=1)
    _legend(ax, lines, [*ratios["measured"]["pair"].values.tolist(), *ratios])
    return ax


def velocity_field(
    tower: Tower, sensor_distance: float | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """U / U∞ round the tower, with wind from the left and a circle at the sensors' distance in m.

    This is figure 1 of Lubitz's paper on tower shadow.
    """
    from matplotlib.colors import BoundaryNorm
    from matplotlib.patches import Circle

    ax = _prepare(ax, "Downwind of the tower (m)", "Across the wind (m)")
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
    style = {"linestyle": _STYLES[number // len(_COLOURS) % len(_STYLES)]} | style
    closed = [*values["sector"].values, 360], np.append(values, values[0])
    ax.set(xlim=(0, 360), xticks=range(0, 361, 45))
    return ax.plot(*closed, color=_COLOURS[number % len(_COLOURS)], **style)[0]


def _legend(ax: "Axes", lines: "list[Line2D]", names: list[str]) -> None:
    """Set afterwards, a name may start with "_", and "$" does not start a formula."""
    if lines:
        legend = ax.legend(
            lines,
            ["-"] * len(lines),
            frameon=False,
            fontsize="small",
            ncols=2,
            loc="lower left",
            bbox_to_anchor=(0, 1),
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, parse_math=False, usetex=False)


def _prepare(ax: "Axes | None", x_label: str, y_label: str) -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.grid(color="0.9")
    ax.spines[["top", "right"]].set_visible(False)
    return ax
