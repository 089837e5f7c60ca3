"""Figures of what the sensors delivered."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from windkern._steps.quality.availability import availability as availability_table
from windkern.plot._style import prepare

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def availability(mast: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """The share of good readings by sensor and month, of a mast or its `windkern.availability`."""
    from matplotlib.colors import BoundaryNorm

    is_table = isinstance(mast, xr.Dataset) and "year_month" in mast.dims
    table = mast if is_table else availability_table(mast)
    percent = 100 * table["availability"].transpose("sensor", "year_month").values
    ax = prepare(ax, "", "")
    # The steps are finest where a campaign passes or fails.
    edges = [0, 10, 50, 80, 90, 95, 99, 100]
    # The colours darken steadily, so they also read in a grey print.
    norm = BoundaryNorm(edges, 256, clip=True)
    cells = ax.pcolormesh(percent, norm=norm, cmap="cividis_r", edgecolors="white", linewidth=0.3)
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
