"""The straight way from a mast to the energy at the hub, which every further study starts from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import xarray as xr

from windkern._arrays.power import PowerCurve, require_air_density
from windkern._io.metadata.load import MetadataSource
from windkern._io.read import Paths
from windkern._model.errors import InsufficientDataError, require_choice, require_positive
from windkern._pipeline.choice import Choice
from windkern._pipeline.cleaning import Cleaning
from windkern._pipeline.doubts import warn_of_doubts, warn_of_thin_months
from windkern._pipeline.prepare import Prepared, prepare
from windkern._pipeline.shadow import Shadow
from windkern._steps.core.levels import live_levels
from windkern._steps.core.readings import Readings
from windkern._steps.energy.annual import energy_of, turbine_in
from windkern._steps.energy.density import Air, air_of_records, density_at
from windkern._steps.energy.output import Turbine
from windkern._steps.shadow.profile import Blended, blend_levels
from windkern._steps.shear.extrapolation import choose_method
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
    """What the cores of the steps gave, up to the energy."""

    options: Options
    prepared: Prepared
    blended: Blended
    #: The profile without its dead levels.
    live: Readings
    choice: Choice
    hub: Readings
    #: At the hub in kg/m³, from `air_density` or as given; None for the power curve's own.
    air_density: xr.DataArray | float | None
    turbine: Turbine
    #: As from `annual_energy`.
    energy: xr.Dataset

    @property
    def air(self) -> Air:
        """The density of each record, which is the power curve's own if no other is known."""
        return self.turbine.air or air_of_records(self.options.curve.air_density, self.hub)


def estimate(
    source: xr.Dataset | Paths,
    options: Options,
    announce: Callable[[str], object],
    *,
    back_test: bool = True,
) -> Estimate:
    """Check and mask a mast once, and take it through the cores of the steps.

    Without ``back_test`` the method "auto" is the default one.
    """
    files: dict[str, Any] = {
        name: getattr(options, name) for name in ("metadata", "cleaning", "date_order", "shadow")
    }
    prepared = prepare(source, announce, **files)
    blended = blend_levels(prepared.plan or prepared.measured)
    live = live_levels(blended.profile)
    announce("Comparing methods")
    choice = Choice(
        live,
        options.curve if back_test else None,
        options.method,
        alpha=options.alpha,
        roughness=options.roughness,
        displacement=options.displacement,
    )
    announce("Extrapolating to the hub")
    hub = live_levels(choice.carry(live, options.hub_height))
    density = _density(prepared.measured.dataset, options)
    turbine = turbine_in(hub, options.curve, density)
    energy = energy_of(hub, options.curve, lambda _hub: turbine)
    warn_of_doubts(hub, options.curve)
    warn_of_thin_months(energy)
    return Estimate(
        options=options,
        prepared=prepared,
        blended=blended,
        live=live,
        choice=choice,
        hub=hub,
        air_density=density,
        turbine=turbine,
        energy=energy,
    )


def _density(mast: xr.Dataset, options: Options) -> xr.DataArray | float | None:
    if options.air_density != "auto":
        return None if options.air_density == "curve" else float(options.air_density)
    try:
        density = density_at(mast, options.hub_height, options.elevation)
    except InsufficientDataError:
        return None
    return density if density.attrs["missing_count"] < density.size else None
