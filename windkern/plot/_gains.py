"""Figures of how the mean speed grows with height across masts (Willis)."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from windkern._model.errors import ArgumentError
from windkern._pipeline.masts import Masts, as_levels, named_masts
from windkern._steps.shear.gains import gain_regression, gains_at
from windkern._steps.shear.willis import Willis2
from windkern.plot._style import COLOURS, legend_above, prepare

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def shear_scatter(masts: Masts, *, ax: "Axes | None" = None) -> "Axes":
    """The gain of mean speed in each mast's top layer against that in the layer below.

    The lines are Willis's methods 3 and 2. ``masts`` is a `DataTree` or a mapping of two or more
    masts or profiles, each with three levels at least 5% apart.
    """
    lower, upper, line = gain_regression([as_levels(m) for m in named_masts(masts).values()])
    ax = prepare(ax, "Speed gain in the layer below (% per m)", "Gain in the top layer (% per m)")
    ends = np.array([lower.min(), lower.max()])
    lines = [
        *ax.plot(100 * lower, 100 * upper, "o", color=COLOURS[0], zorder=3),
        *ax.plot(100 * ends, 100 * (line.slope * ends + line.intercept), color=COLOURS[1]),
        ax.axhline(100 * Willis2.gain, color="0.4", linestyle="--", linewidth=1),
    ]
    fitted = f"Method 3: A = {line.slope:.2f}, B = {100 * line.intercept:.3f}% per m"
    legend_above(ax, lines, [f"{lower.size} masts", fitted, "Method 2"])
    return ax


def shear_spread(
    samples: Mapping[str, Masts], height: float, *, ax: "Axes | None" = None
) -> "Axes":
    """The gain of mean speed between the two levels nearest ``height`` in m: a dot for each mast.

    ``samples`` maps a name to each group of masts, whose box shows the median and the quartiles.
    At 90 m this is Willis's comparison of two samples, and at 110 m the basis of method 2.
    """
    groups = list(samples.values()) if isinstance(samples, Mapping) else []
    if not groups or any(isinstance(group, xr.Dataset) for group in groups):
        raise ArgumentError("samples holds no group of masts. Give for example {'All': masts}.")
    gains = [100 * gains_at(map(as_levels, named_masts(g).values()), height) for g in groups]
    ax = prepare(ax, "", f"Speed gain near {height:g} m (% per m)")
    places = range(len(gains))
    ax.boxplot(gains, positions=places, widths=0.4, sym="", medianprops={"color": COLOURS[1]})
    for place, group in enumerate(gains):
        beside = np.linspace(place - 0.15, place + 0.15, group.size + 2)[1:-1]
        ax.plot(beside, group, "o", color=COLOURS[0], markersize=4)
    ax.set_xticks(places, [str(name) for name in samples], parse_math=False, usetex=False)
    ax.grid(visible=False, axis="x")
    return ax
