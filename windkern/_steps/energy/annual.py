"""Capacity factor and annual energy."""

import calendar
import functools
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.bins import BinnedSums, binned_sums
from windkern._arrays.power import PowerCurve
from windkern._model.attributes import record_step
from windkern._model.clock import local_time, month_index, time_step
from windkern._model.errors import ArgumentError, listed, warn
from windkern._steps.core.chunks import Chunks
from windkern._steps.core.series import one_level
from windkern._steps.core.trees import for_each_mast
from windkern._steps.energy.density import density_of_records
from windkern._types import Floats, Integers

MONTHS, HOURS_A_YEAR = np.arange(1, 13), 8760
_DAYS = np.array([31.0, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# A few stray records must not speak for a whole month, so its weight grows up to this much data.
_FULL_WEIGHT_DAYS = 2.0
_THIN_SHARE = 0.25


@for_each_mast
def annual_energy(
    profile: xr.Dataset | xr.DataArray,
    curve: PowerCurve,
    *,
    air_density: float | xr.DataArray | None = None,
) -> xr.Dataset:
    """Gross energy of a turbine in the wind of a one-level profile, for the measured period.

    Each calendar month weighs by its days, however many records it has, so that the result does
    not lean towards the seasons with more data::

        annual_energy = 8760 h · Σ days(m) · mean power(m) / Σ days(m)

    The sums run over the months with data. One with under two days of it weighs less in
    proportion. NaN speeds are left out, and missing or thin months give a warning. Neither losses
    nor the long-term climate are included.

    A chunked profile is streamed and ``power`` stays lazy, unless the density is given by time.

    Parameters
    ----------
    profile
        Of one level, or the result of `rotor_equivalent_speed`.
    curve
        From `power_curve`.
    air_density
        ρ in kg/m³, as a number or by ``time`` as from `air_density`; by default the curve's own,
        ρ₀. The curve is read at u (ρ/ρ₀)^(1/3). A record without a density from 0.5 to 2 at its
        stamp takes the mean of its calendar month and hour, or else of its month, or else of all.

    Returns
    -------
    xarray.Dataset
        ``annual_energy`` in MWh, ``capacity_factor`` as a fraction and ``mean_speed`` in m/s, all
        so weighted; ``power(time)`` in kW; and the means, counts and weights by ``month``. With a
        density also ``mean_air_density`` and ``filled_density_count``.

    Examples
    --------
    >>> from windkern import extrapolate, power_curve, simulate_mast, to_profile
    >>> hub = extrapolate(to_profile(simulate_mast(days=365)), 100)
    >>> 0.2 < float(annual_energy(hub, power_curve("V80"))["capacity_factor"]) < 0.6
    True
    """
    require_curve(curve)
    profile = one_level(profile, keep_lazy=np.ndim(air_density) == 0)  # type: ignore[arg-type]
    chunks = Chunks(profile[["wind_speed"]], functools.partial(_output, curve, air_density))
    by_month, density, filled = chunks.total(_monthly_sums)
    records = by_month.records[0]
    weight = month_weights(records, profile)
    mean_speed, mean_power = np.nansum(by_month.mean * weight, axis=1)

    energy = xr.Dataset(
        {
            "annual_energy": mean_power * HOURS_A_YEAR / 1000,
            "capacity_factor": mean_power / curve.rated_power,
            "mean_speed": mean_speed,
            **chunks.map(lambda output, own: {"power": (("time",), output.power)}),
            "mean_speed_by_month": ("month", by_month.mean[0]),
            "mean_power_by_month": ("month", by_month.mean[1]),
            "record_count_by_month": ("month", records),
            "month_weight": ("month", weight),
        },
        coords={"time": profile["time"], "month": MONTHS},
        attrs=dict(profile.attrs),
    )
    if air_density is not None:
        energy["mean_air_density"] = np.nansum(density.mean * weight)
        energy["filled_density_count"] = filled
    return record_step(energy, "annual_energy", turbine=curve.name, rated_power=curve.rated_power)


class _Output(NamedTuple):
    """A turbine in some records."""

    profile: xr.Dataset
    speed: Floats
    power: Floats
    density: Floats | None
    filled_density_count: int


def _output(
    curve: PowerCurve, air_density: float | xr.DataArray | None, profile: xr.Dataset
) -> _Output:
    speed = profile["wind_speed"].values[0]
    density, filled = None, 0
    if air_density is not None:
        density, filled = density_of_records(air_density, profile, ~np.isnan(speed))
    return _Output(profile, speed, curve(speed, air_density=density), density, filled)


def _monthly_sums(output: _Output, own: slice) -> tuple[BinnedSums, BinnedSums, int]:
    """Of speed and power; of the density in the records with wind; and the densities filled."""
    month = month_index(local_time(output.profile))
    density = binned_sums([], [], MONTHS.size)
    if output.density is not None:
        in_wind = np.where(np.isnan(output.speed), -1, month)
        density = binned_sums(output.density, in_wind, MONTHS.size)
    wind = binned_sums([output.speed, output.power], month, MONTHS.size)
    return wind, density, output.filled_density_count


def month_weights(records: Integers, profile: xr.Dataset) -> Floats:
    """Each calendar month's share of the year, from its records. Warns of those with few."""
    days = records * (time_step(profile) or 1.0) / 86400
    _report_coverage(days)
    weight = _DAYS * np.minimum(days / _FULL_WEIGHT_DAYS, 1)
    return np.asarray(weight / weight.sum())


def require_curve(curve: object) -> None:
    """Refuse anything but a power curve."""
    if not isinstance(curve, PowerCurve):
        raise ArgumentError(
            f"curve is {curve!r:.60}. Give one such as windkern.power_curve('V80')."
        )


def _report_coverage(days: np.ndarray) -> None:
    names = np.array(calendar.month_abbr[1:])
    if (missing := days == 0).any():
        held = names[~missing]
        rest = f"{held[0]} alone" if held.size == 1 else f"the other {held.size}"
        warn(
            f"Months are missing from the record: {listed(names[missing], 12)}. The annual figures "
            f"rest on {rest} and may be biased by season."
        )
    if (thin := ~missing & (days < _THIN_SHARE * _DAYS)).any():
        warn(f"Under a quarter of a month was measured in {listed(names[thin], 12)}.")
