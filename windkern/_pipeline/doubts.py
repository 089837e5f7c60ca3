"""Warnings about a result as a whole, which no single step can give."""

import calendar

import xarray as xr

from windkern._arrays.power import PowerCurve
from windkern._model.attributes import Origin
from windkern._model.clock import expected_records
from windkern._model.errors import warn

_LOW_AVAILABILITY = 0.9
_WILD_ALPHA, _MOST_WILD_SHARE = 1.5, 0.005
_HIGHEST_MEAN, _LOWEST_CUT_OUT = 16.0, 18.0  # m/s
# A month's share of the energy against its share of the records: as a difference and a ratio.
_MOST_EXCESS, _MOST_LEVERAGE = 0.1, 4.0


def warn_of_doubts(hub: xr.Dataset, curve: PowerCurve) -> None:
    """Say what an analyst would want to check before quoting the result."""
    height, base = float(hub["height"][0]), float(hub["base_height"].median())
    share = int(hub["wind_speed"].count()) / expected_records(hub)
    if share < _LOW_AVAILABILITY:
        warn(f"Only {share:.0%} of the period's records have a speed at the hub.")
    beyond = hub["wind_speed_origin"] >= Origin.EXTRAPOLATED
    if height > 1.5 * base and beyond.mean() > 0.5:
        warn(
            f"The hub at {height:g} m is {height / base:.1f} times as high as the level it is "
            f"taken from ({base:g} m). Errors grow quickly beyond 1.5 times."
        )
    wild = float((abs(hub["shear_exponent"]) > _WILD_ALPHA).where(beyond, False).mean())
    if wild > _MOST_WILD_SHARE:
        warn(
            f"{wild:.1%} of the records were extrapolated with an α beyond ±{_WILD_ALPHA:g}. "
            "Look for an iced or dragging cup, or a wrong height."
        )
    if (mean := float(hub["wind_speed"].mean())) > _HIGHEST_MEAN:
        warn(f"The mean speed is {mean:.0f} m/s, above that of any wind farm. Check the unit.")
    if curve.speed[-1] < _LOWEST_CUT_OUT:
        warn(
            f"The power curve of {curve.name} ends at {curve.speed[-1]:g} m/s, and gives no power "
            "above that. If the turbine runs on, add its cut-out speed as a last point."
        )
    if curve.rotor_diameter and height <= curve.rotor_diameter / 2:
        warn(
            f"At {height:g} m the {curve.rotor_diameter:g} m rotor of the {curve.name} "
            "would touch the ground."
        )


def warn_of_thin_months(energy: xr.Dataset) -> None:
    """Weighting by month lets a few stormy days at the end of a record speak for a whole month."""
    part = (energy["mean_power_by_month"] * energy["month_weight"]).fillna(0).values
    records = energy["record_count_by_month"].values
    if not part.any():
        return
    for name, given, held in zip(
        calendar.month_abbr[1:], part / part.sum(), records / records.sum(), strict=True
    ):
        if given - held > _MOST_EXCESS and given > _MOST_LEVERAGE * held:
            warn(
                f"{name} has {held:.1%} of the records, yet gives {given:.0%} of the annual "
                "energy. Check that its few days are typical, or leave them out."
            )
