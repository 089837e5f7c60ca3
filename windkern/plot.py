"""Figures. Each function draws on given Matplotlib axes, or on new ones, and returns them.

>>> import windkern
>>> study = windkern.shear_study(windkern.to_profile(windkern.simulate_mast(days=7)))
>>> windkern.plot.alpha_by_hour(study).get_ylabel()
'Mean shear exponent α'
"""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from windkern._steps.diagnostics import mean_profile, pair_ratios

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["alpha_by_hour", "pair_ratio", "profile"]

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


def pair_ratio(mast: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """The mean ratio of each two cups of a level by direction, where both read above 4 m/s.

    A dip is the first cup's wake and a peak the second's.
    """
    ax = _prepare(ax, "Wind direction (°)", "Speed ratio")
    ratios = pair_ratios(mast)
    lines = []
    for n, ratio in enumerate(ratios.values):
        colour, style = _COLOURS[n % len(_COLOURS)], _STYLES[n // len(_COLOURS) % len(_STYLES)]
        closed = [*ratios["sector"].values, 360], np.append(ratio, ratio[0])
        lines += ax.plot(*closed, color=colour, linestyle=style)
    ax.set(xlim=(0, 360), xticks=range(0, 361, 45))
    if lines:
        # Given apart from the lines, a name may start with "_"; and "$" must not start a formula.
        legend = ax.legend(lines, ["-"] * len(lines), frameon=False, fontsize="small")
        for text, name in zip(legend.get_texts(), ratios["pair"].values, strict=True):
            text.set(text=name, parse_math=False, usetex=False)
    return ax


def _prepare(ax: "Axes | None", x_label: str, y_label: str) -> "Axes":
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.grid(color="0.9")
    ax.spines[["top", "right"]].set_visible(False)
    return ax
