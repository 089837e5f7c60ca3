"""The straight way from a mast to the energy at the hub, which every further study starts from."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import xarray as xr

from windkern._arrays.power import PowerCurve, require_air_density
from windkern._io.metadata.load import MetadataSource
from windkern._io.read import Paths
from windkern._model.errors import InsufficientDataError, require_choice, require_positive
from windkern._pipeline.choice import Choice, choose_for_hub
from windkern._pipeline.cleaning import Cleaning
from windkern._pipeline.prepare import prepare
from windkern._pipeline.shadow import Shadow
from windkern._steps.energy.annual import annual_energy
from windkern._steps.energy.density import air_density
from windkern._steps.shadow.profile import to_profile
from windkern._steps.shear.extrapolation import choose_method, extrapolate
from windkern._steps.shear.method import Method


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `analyse` that lead to the energy, checked before any file is read."""

    hub_height: float
    curve: PowerCurve
    metadata: MetadataSource = None
    cleaning: Cleaning = None
    date_order: str | None = None
    shadow: Shadow = "fit"
    method: str | Method = "auto"
    alpha: float | None = None
    roughness: float | None = None
    displacement: float = 0.0
    air_density: str | float = "auto"
    elevation: float | None = None

    def __post_init__(self) -> None:
        height = require_positive("The hub height", self.hub_height, "m")
        object.__setattr__(self, "hub_height", height)
        if self.method != "auto" or (self.alpha, self.roughness) != (None, None):
            method = "per_record" if self.method == "auto" else self.method
            choose_method(method, self.alpha, self.roughness)
        if isinstance(self.air_density, str):
            require_choice("air_density", self.air_density, ("auto", "curve"), "or give kg/m³")
        else:
            require_air_density(self.air_density)


@dataclass(frozen=True, repr=False, kw_only=True)
class Estimate:
    """The result of each step up to the energy."""

    #: The mast as measured, with its flags.
    measured: xr.Dataset
    #: The mast after `correct_shadow`; the same as ``measured`` if nothing was corrected.
    mast: xr.Dataset
    #: From `fit_shadow`; None if no fit was made or given.
    fit: xr.Dataset | None
    #: From `to_profile`.
    profile: xr.Dataset
    #: From `extrapolate`.
    hub: xr.Dataset
    #: At the hub in kg/m³, from `air_density` or as given; None for the power curve's own.
    air_density: xr.DataArray | float | None
    #: From `annual_energy`.
    energy: xr.Dataset
    curve: PowerCurve
    _choice: Choice

    @property
    def comparison(self) -> xr.Dataset | None:
        """The back-test on the top level, from `compare_methods`; None without three levels."""
        return self._choice.comparison

    @functools.cached_property
    def hub_height(self) -> float:
        """In m."""
        return float(self.hub["height"][0])


def estimate(
    source: xr.Dataset | Paths,
    options: Options,
    announce: Callable[[str], object],
    *,
    back_test: bool = True,
) -> Estimate:
    """Without ``back_test`` the method "auto" is the default one."""
    files: dict[str, Any] = {
        name: getattr(options, name) for name in ("metadata", "cleaning", "date_order", "shadow")
    }
    measured, mast, fit = prepare(source, announce, **files)
    profile = to_profile(mast)
    announce("Comparing methods")
    choice = choose_for_hub(
        profile,
        options.curve if back_test else None,
        options.method,
        alpha=options.alpha,
        roughness=options.roughness,
        displacement=options.displacement,
    )
    announce("Extrapolating to the hub")
    hub, density = (
        extrapolate(profile, options.hub_height, **choice.options),
        _density(mast, options),
    )
    return Estimate(
        measured=measured,
        mast=mast,
        fit=fit,
        profile=profile,
        hub=hub,
        air_density=density,
        energy=annual_energy(hub, options.curve, air_density=density),
        curve=options.curve,
        _choice=choice,
    )


def _density(mast: xr.Dataset, options: Options) -> xr.DataArray | float | None:
    if options.air_density != "auto":
        return None if options.air_density == "curve" else float(options.air_density)
    try:
        density = air_density(mast, options.hub_height, elevation=options.elevation)
    except InsufficientDataError:
        return None
    return density if density.count() else None
