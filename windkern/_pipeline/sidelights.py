"""What `analyse` shows beside its answer: the climate, and the answer under other assumptions."""

from typing import Any

import xarray as xr

from windkern._model.errors import InsufficientDataError
from windkern._pipeline.estimate import Estimate
from windkern._pipeline.numbers import mean_of, plain
from windkern._steps.energy.annual import annual_energy
from windkern._steps.energy.climate import wind_climate
from windkern._steps.energy.rotor import rotor_equivalent_speed
from windkern._steps.shadow.profile import to_profile
from windkern._steps.shear.extrapolation import extrapolate
from windkern.kernels._rotor import LEAST_LEVELS, REACH


def hub_climate(found: Estimate) -> xr.Dataset:
    """With the turbulence of the nearest level, if one logged its spread."""
    density = found.curve.air_density if found.air_density is None else found.air_density
    try:
        return wind_climate(found.hub, air_density=density, measured=found.profile)
    except InsufficientDataError:
        return wind_climate(found.hub, air_density=density)


def _headline(energy: xr.Dataset) -> dict[str, Any]:
    return {
        "mean_speed": plain(energy["mean_speed"]),
        "annual_energy_mwh": plain(energy["annual_energy"]),
    }


def _energy(found: Estimate, wind: xr.Dataset | xr.DataArray) -> dict[str, Any]:
    return _headline(annual_energy(wind, found.curve, air_density=found.air_density))


def _change(before: dict[str, Any], after: dict[str, Any]) -> dict[str, float | None]:
    """Of each figure, as a fraction."""
    return {
        key: after[key] / value - 1 if value and after[key] is not None else None
        for key, value in before.items()
    }


def without_shadow_correction(found: Estimate) -> dict[str, Any] | None:
    """With the cups as measured and the same method; None if nothing was corrected."""
    if found.mast is found.measured:
        return None
    hub = extrapolate(to_profile(found.measured), found.hub_height, **found._choice.options)
    before = _energy(found, hub)
    return {
        "mean_alpha": mean_of(hub["shear_exponent"]),
        **before,
        "change_by_correction": _change(before, _headline(found.energy)),
    }


def with_curve_density(found: Estimate) -> dict[str, Any] | None:
    """In the air that the power curve is for; None if that is the answer already."""
    if found.air_density is None:
        return None
    standard = _headline(annual_energy(found.hub, found.curve))
    return standard | {"change_by_density": _change(standard, _headline(found.energy))}


def rotor_span(found: Estimate) -> dict[str, Any] | None:
    """The rotor's tips, and the levels that would cover it; None if its diameter is unknown."""
    if found.curve.rotor_diameter is None:
        return None
    hub, radius = found.hub_height, found.curve.rotor_diameter / 2
    return {
        "lower_tip": hub - radius,
        "upper_tip": hub + radius,
        "least_levels": LEAST_LEVELS,
        "needs_level_below": hub - REACH * radius,
        "needs_level_above": hub + REACH * radius,
    }


def rotor_energy(found: Estimate) -> dict[str, Any] | None:
    """Rotor against hub speed on the same records; None unless the levels cover the rotor."""
    if found.curve.rotor_diameter is None or found.hub_height <= found.curve.rotor_diameter / 2:
        return None
    try:
        rotor = rotor_equivalent_speed(found.profile, found.hub_height, found.curve.rotor_diameter)
        hub = found.hub["wind_speed"].values[0]
        rotor = rotor.where(xr.DataArray(hub, dims="time").notnull())
        at_hub = rotor.copy(data=hub).where(rotor.notnull())
        over_disk, at_centre = _energy(found, rotor), _energy(found, at_hub)
        return {
            "diameter": found.curve.rotor_diameter,
            "levels": rotor.attrs["levels"],
            "record_count": int(rotor.count()),
            "rotor": over_disk,
            "hub": at_centre,
            "change_by_rotor": _change(at_centre, over_disk),
        }
    except InsufficientDataError:
        return None
