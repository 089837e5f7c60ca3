"""Figures of the wind profile."""

from typing import TYPE_CHECKING

import xarray as xr

from windkern._steps.shadow.diagnostics import mean_profile
from windkern.plot._style import (
    COLOURS,
    prepare,
    require_result,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def profile(
    profile: xr.Dataset, hub: xr.Dataset | None = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Mean speed against height, over the records that the levels share.

    ``hub`` is a result of `windkern.extrapolate`, and is drawn beside the measured levels.
    """
    ax = prepare(ax, "Mean wind speed (m/s)", "Height (m)")
    measured, predicted = mean_profile(profile, hub)
    ax.plot(measured, measured["height"], "o-", color=COLOURS[0], label="Measured")
    if predicted is not None:
        ax.plot(predicted, predicted["height"], "D", color=COLOURS[1], label="Hub")
        ax.legend(frameon=False)
    ax.set_ylim(bottom=0)
    return ax


def alpha_by_hour(study: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """The α of each hour of the day.

    From `windkern.shear_study` it is figure 3 of Lubitz (2006), and from `windkern.strategy_study`
    figure 4 of Simon (1982).
    """
    name = "rotor_alpha_by_hour" if "rotor_alpha_by_hour" in study else "mean_alpha_by_hour"
    require_result(study, name, "windkern.shear_study or windkern.strategy_study")
    ax = prepare(ax, "Hour of the day", "Mean shear exponent α")
    ax.plot(study["hour"] + 0.5, study[name], "o-", color=COLOURS[0])
    ax.axhline(1 / 7, color="0.4", linestyle="--", linewidth=1, label="1/7")
    ax.set(xlim=(0, 24), xticks=range(0, 25, 3))
    ax.legend(frameon=False)
    return ax
