"""Figures of the wind climate."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from windkern._model.errors import ArgumentError, InsufficientDataError
from windkern._steps.energy.weibull import weibull_density
from windkern.plot._style import COLOURS, LINE_STYLES, prepare, require_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# Iref of the turbulence categories of IEC 61400-1.
_TURBULENCE_CATEGORIES = {"A": 0.16, "B": 0.14, "C": 0.12}
_LEAST_SPEED, _LEAST_RECORDS = 3, 10


def wind_rose(climate: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """The share of each sector, with its mean speed in m/s at the rim.

    From `windkern.wind_climate`, or from `windkern.strategy_study` as figure 3 of Simon (1982).
    Given axes must be polar.
    """
    from matplotlib.projections.polar import PolarAxes
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    require_result(climate, "sector_share", "windkern.wind_climate or windkern.strategy_study")
    if climate["sector_share"].isnull().all():
        raise InsufficientDataError("A wind rose needs directions. Give the profile a vane.")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot(projection="polar")
    if not isinstance(ax, PolarAxes):
        raise ArgumentError("ax is not polar. Make it with add_subplot(projection='polar').")
    angles, share = np.radians(climate["sector"].values), climate["sector_share"].values
    ax.bar(angles, share, 0.9 * 2 * np.pi / angles.size, color=COLOURS[0], zorder=2)
    ax.set(theta_zero_location="N", theta_direction=-1, axisbelow=True)
    speeds = ["–" if np.isnan(u) else f"{u:.1f}" for u in climate["mean_speed_by_sector"].values]
    labels = [f"{d:g}°\n{u}" for d, u in zip(climate["sector"].values, speeds, strict=True)]
    shown = slice(None, None, -(-angles.size // 18))
    ax.set_xticks(angles[shown], labels[shown], fontsize="small")
    ax.tick_params(axis="x", pad=8)
    ax.yaxis.set(
        major_locator=MaxNLocator(4, steps=[1, 2, 5]), major_formatter=PercentFormatter(1, 0)
    )
    ax.set_ylim(0, 1.1 * share.max())
    ax.set_yticks([ring for ring in ax.get_yticks() if 0 < ring < 0.9 * share.max()])
    crowding = share + np.roll(share, 1) + np.roll(share, -1)  # a label is wider than a sector
    ax.set_rlabel_position(float(climate["sector"][crowding.argmin()]))
    ax.tick_params(axis="y", labelsize="small")
    ax.set_xlabel("Share of the time, and at the rim the mean speed (m/s)")
    ax.grid(color="0.85")
    return ax


def speed_distribution(climate: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """The shares of 1 m/s bins and the Weibull fit, from `windkern.wind_climate`."""
    require_result(climate, "weibull_scale", "windkern.wind_climate")
    ax = prepare(ax, "Wind speed (m/s)", "Share of the time (% per m/s)")
    share = 100 * climate["speed_share"]
    ax.bar(share["speed_bin"], share, 0.9, color=COLOURS[5], label="Records", zorder=2)
    scale, shape = float(climate["weibull_scale"]), float(climate["weibull_shape"])
    if not np.isnan(shape):
        speed = np.linspace(0.1, share.size, 200)
        label = f"Weibull, A = {scale:.2f} m/s, k = {shape:.2f}"
        ax.plot(speed, 100 * weibull_density(speed, scale, shape), color=COLOURS[1], label=label)
    ax.set(xlim=(0, None), ylim=(0, 1.2 * ax.get_ylim()[1]))  # room for the legend
    ax.legend(frameon=False)
    return ax


def turbulence(climate: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """Turbulence intensity by speed, from `windkern.wind_climate`, in bins of 10 records or more.

    The grey lines are the normal turbulence model of IEC 61400-1, Iref (0.75 + 5.6 / u), which
    the representative value is compared with.
    """
    from matplotlib.ticker import PercentFormatter

    require_result(climate, "turbulence_intensity", "windkern.wind_climate(hub, measured=profile)")
    height = float(climate["turbulence_height"])
    ax = prepare(ax, f"Wind speed at {height:g} m (m/s)", "Turbulence intensity")
    speed = climate["turbulence_speed"]
    shown = (speed >= _LEAST_SPEED) & (climate["turbulence_count"] >= _LEAST_RECORDS)
    bins = climate.isel(turbulence_speed=shown.values)
    speed, mean = bins["turbulence_speed"], bins["turbulence_intensity"]
    spread = bins["turbulence_intensity_std"]
    label = "Mean and standard deviation"
    ax.fill_between(speed, mean - spread, mean + spread, color=COLOURS[0], alpha=0.15, linewidth=0)
    ax.plot(speed, mean, "o-", color=COLOURS[0], label=label)
    representative = bins["representative_turbulence"]
    ax.plot(speed, representative, "D-", color=COLOURS[1], label="Representative (90%)")
    model = np.linspace(5, speed.values.max(initial=15), 50)
    for dashes, (name, reference) in zip(LINE_STYLES, _TURBULENCE_CATEGORIES.items(), strict=True):
        limit = reference * (0.75 + 5.6 / model)
        ax.plot(model, limit, dashes, color="0.4", linewidth=1, label=f"IEC category {name}")
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(frameon=False, fontsize="small")
    return ax
