"""Takes a mast through all the steps."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import xarray as xr

from windkern._arrays.power import PowerCurve
from windkern._io.curves import power_curve
from windkern._io.metadata import MetadataSource, PathLike
from windkern._io.read import Paths
from windkern._model.attributes import record_step, settings_of
from windkern._model.errors import (
    InsufficientDataError,
    collecting_warnings,
    require_positive,
)
from windkern._pipeline.choice import choose_for_hub, expected_error
from windkern._pipeline.cleaning import Cleaning
from windkern._pipeline.doubts import warn_of_doubts
from windkern._pipeline.prepare import prepare
from windkern._pipeline.shadow import Shadow, describe_fit, uncorrected_headline
from windkern._pipeline.summary import describe_comparison, summarise
from windkern._steps.energy import annual_energy
from windkern._steps.extrapolation import choose_method, extrapolate
from windkern._steps.profile import to_profile
from windkern._steps.shear.method import Method
from windkern._steps.study import shear_study


@dataclass(frozen=True, repr=False, kw_only=True)
class Analysis:
    """What `analyse` found; `save_analysis` writes it to a folder."""

    #: The mast as measured, with its flags.
    measured: xr.Dataset
    #: The mast after `correct_shadow`; the same as ``measured`` if nothing was corrected.
    mast: xr.Dataset
    #: From `fit_shadow`; None if no fit was made or given.
    fit: xr.Dataset | None
    #: Mean α, mean speed and annual energy without the shadow correction, if there was one.
    uncorrected: dict[str, Any] | None
    #: From `to_profile`.
    profile: xr.Dataset
    #: The back-test on the top level, from `compare_methods`; None without three levels.
    comparison: xr.Dataset | None
    #: The ``reason`` for the method, its ``alpha_error``, and the ``expected_error`` at 90%.
    extrapolation: dict[str, Any]
    #: From `extrapolate`.
    hub: xr.Dataset
    #: From `annual_energy`.
    energy: xr.Dataset
    #: From `shear_study`; None for a mast with one level.
    study: xr.Dataset | None
    curve: PowerCurve
    warnings: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        """The figures of ``summary.json``, as plain numbers and text."""
        steps = self.mast, self.profile, self.hub, self.energy, self.study
        return summarise(*steps, self.curve, self._settings(), self.warnings) | {
            "without_shadow_correction": self.uncorrected,
            "shadow_fit": None if self.fit is None else describe_fit(self.fit),
            "extrapolation": self.extrapolation,
            "back_test": None if self.comparison is None else describe_comparison(self.comparison),
        }

    def to_dataset(self) -> xr.Dataset:
        """The content of ``result.nc``: the profile, the hub's series, the energy and the study."""
        hub = self.hub.isel(height=0, drop=True)
        parts = [self.profile, hub.rename({name: f"hub_{name}" for name in hub.data_vars})]
        parts.append(self.energy.rename(mean_speed="hub_mean_speed"))
        if self.study is not None:  # it has no row for a dead level
            counts = {name: 0 for name in self.study.data_vars if "count" in str(name)}
            parts.append(self.study.reindex(height=self.profile["height"], fill_value=counts))
        result = xr.merge(parts, join="exact", compat="override", combine_attrs="override")
        result["hub_height"] = float(self.hub["height"][0])
        result.attrs = {**self.energy.attrs, "warnings": "\n".join(self.warnings)}
        result.attrs["windkern_settings"] = json.dumps(self._settings())
        return record_step(result, "analyse")

    def _settings(self) -> dict[str, Any]:
        return {
            **({} if self.study is None else settings_of(self.study)),
            **settings_of(self.energy),
        }

    def __repr__(self) -> str:
        speed, energy = float(self.energy["mean_speed"]), float(self.energy["annual_energy"])
        return (
            f"<Analysis: {speed:.2f} m/s at {float(self.hub['height'][0]):g} m, "
            f"{energy:,.0f} MWh a year, gross for the measured period>"
        )


def analyse(
    source: xr.Dataset | Paths,
    hub_height: float,
    turbine: PathLike | PowerCurve,
    *,
    metadata: MetadataSource = None,
    cleaning: Cleaning = None,
    date_order: str | None = None,
    shadow: Shadow = "fit",
    method: str | Method = "auto",
    alpha: float | None = None,
    roughness: float | None = None,
    displacement: float = 0.0,
    study_min_speed: float = 4.0,
    progress: Callable[[str], object] | None = None,
) -> Analysis:
    """Take a mast from its files to hub-height wind and gross energy for the measured period.

    The steps are `read`, `apply_cleaning`, `check_quality`, `fit_shadow`, `correct_shadow`,
    `to_profile`, `compare_methods`, `extrapolate`, `annual_energy` and `shear_study`. Their
    warnings are kept in the result rather than issued.

    Parameters
    ----------
    source, metadata
        A mast or a profile, or else files and metadata as for `read`.
    hub_height
        In m.
    turbine
        As for `power_curve`.
    cleaning, date_order
        A cleaning log or its file, or a list of them, and the order of the files' dates as for
        `read_cleaning_log`. That order is by default the metadata's.
    shadow
        ``"fit"`` fits the tower's shadow and removes it where the mast allows. ``"tower"`` takes
        the published model with the stated geometry, and ``"none"`` leaves the shadow. Or give an
        earlier fit, or its file.
    method, alpha, roughness, displacement
        As for `extrapolate`. ``"auto"`` hides the top level and takes the method that predicts it
        best, by the rule in docs/extrapolation.md; without three levels it is ``"per_record"``.
    study_min_speed
        The ``min_speed`` of `shear_study`, in m/s. It does not touch the hub's figures.
    progress
        Called with a few words as each step starts.

    Examples
    --------
    >>> from windkern import simulate_mast
    >>> analysis = analyse(simulate_mast(days=365), 100, "V80")
    >>> 7 < analysis.summary()["mean_speed"] < 9
    True
    """
    hub_height = require_positive("The hub height", hub_height, "m")
    announce = progress or (lambda _step: None)

    def to_energy(profile: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
        hub = extrapolate(profile, hub_height, **choice.options)
        return hub, annual_energy(hub, curve)

    with collecting_warnings() as warnings:
        curve = power_curve(turbine)
        choose_method("per_record" if method == "auto" else method, alpha, roughness)  # fails early
        measured, mast, fit = prepare(
            source,
            announce,
            metadata=metadata,
            cleaning=cleaning,
            date_order=date_order,
            shadow=shadow,
        )
        profile = to_profile(mast)
        announce("Comparing methods")
        choice = choose_for_hub(
            profile, curve, method, alpha=alpha, roughness=roughness, displacement=displacement
        )
        announce("Extrapolating to the hub")
        hub, energy = to_energy(profile)
        uncorrected = None if mast is measured else uncorrected_headline(measured, to_energy)
        announce("Studying the shear")
        try:
            study = shear_study(profile, curve, min_speed=study_min_speed)
        except InsufficientDataError:
            study = None
        warn_of_doubts(hub, curve)
    return Analysis(
        measured=measured,
        mast=mast,
        fit=fit,
        uncorrected=uncorrected,
        profile=profile,
        hub=hub,
        energy=energy,
        comparison=choice.comparison,
        extrapolation={
            "reason": choice.reason,
            "alpha_error": choice.alpha_error,
            "expected_error": expected_error(hub, choice, curve),
        },
        study=study,
        curve=curve,
        warnings=tuple(warnings),
    )
