"""Figures of a power curve and of `annual_energy`."""

import calendar
from typing import TYPE_CHECKING, Any

import xarray as xr

from windkern._arrays.power import PowerCurve
from windkern._steps.energy.annual import require_curve
from windkern.plot._style import COLOURS, prepare, require_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Of the fullest month's records.
_THIN = 0.25


def turbine_curve(curve: PowerCurve, *, ax: "Axes | None" = None) -> "Axes":
    """The curve's points, and the drop to nothing at either end."""
    require_curve(curve)
    ax = prepare(ax, "Wind speed at the hub (m/s)", "Power (kW)")
    speed, power = [curve.speed[0], *curve.speed, curve.speed[-1]], [0, *curve.power, 0]
    ax.plot(speed, power, "o-", color=COLOURS[0], markersize=3, markevery=slice(1, -1))
    ax.set(xlim=(0, None), ylim=(0, None))
    return ax


def speed_by_month(energy: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """The mean speed of each calendar month, from `windkern.annual_energy`."""
    return _by_month(energy, "mean_speed_by_month", "Mean wind speed (m/s)", ax)


def power_by_month(energy: xr.Dataset, *, ax: "Axes | None" = None) -> "Axes":
    """The mean gross power of each calendar month, from `windkern.annual_energy`."""
    return _by_month(energy, "mean_power_by_month", "Mean gross power (kW)", ax)


def _by_month(energy: xr.Dataset, name: str, label: str, ax: "Axes | None") -> "Axes":
    require_result(energy, name, "windkern.annual_energy")
    ax = prepare(ax, "Month", label)
    month, values, records = (
        energy["month"],
        energy[name].fillna(0),
        energy["record_count_by_month"],
    )
    is_thin = (records > 0) & (records < _THIN * records.max())
    ax.bar(month, values.where(~is_thin, 0), color=COLOURS[0], zorder=2)
    if is_thin.any():
        style: dict[str, Any] = {
            "color": "white",
            "edgecolor": COLOURS[0],
            "hatch": "///",
            "zorder": 2,
        }
        ax.bar(month[is_thin], values[is_thin], label="Few records", **style)
        ax.legend(frameon=False)
    ax.set_xticks(range(1, 13), calendar.month_abbr[1:], fontsize="small")
    ax.grid(visible=False, axis="x")
    return ax
