"""How `analyse` deals with tower shadow, and what that did to the result."""

from typing import Any, TypeAlias

import xarray as xr

from windkern._io.metadata.load import PathLike
from windkern._io.read import read
from windkern._model.attributes import ShadowSource
from windkern._model.errors import ArgumentError, InsufficientDataError, warn
from windkern._pipeline.numbers import pick_rows
from windkern._steps.core.readings import Readings
from windkern._steps.shadow.correction import Plan, plan_correction
from windkern._steps.shadow.fit import fit_mast
from windkern._steps.shadow.geometry import NAMES
from windkern._steps.shadow.leftover import warn_of_wakes_left_in

#: "fit", "tower", "none", or a fit, or the path of a stored one.
Shadow: TypeAlias = PathLike | xr.Dataset
_BY_CUP = (
    "boom_direction",
    "boom_direction_uncertainty",
    "stated_boom_direction",
    "gain",
    "wake_depth",
    "borrowed_height",
    "uncorrected_error",
    "held_out_error",
)


def plan_shadow(mast: Readings, shadow: Shadow) -> tuple[Plan | None, xr.Dataset | None]:
    """The correction, or None if nothing can be done; and the fit, if there is one."""
    choice = shadow if isinstance(shadow, str) else None
    if choice == "none" or (choice == "fit" and "shadow_factor" in mast.dataset):
        return None, None
    if choice == "tower":
        return plan_correction(mast, None), None
    if isinstance(shadow, xr.Dataset):
        fit = shadow
    elif choice != "fit":
        fit = _stored(shadow)
    else:
        try:
            fit = fit_mast(mast)
        except InsufficientDataError as error:
            if set(NAMES) & set(mast.dataset.coords) or any(n.cups.size > 1 for n in mast.levels):
                warn("serious", "shadow_not_removed", f"Tower shadow was not removed. {error}")
            else:
                warn_of_wakes_left_in(mast, mast.dataset)
            return None, None
    plan = plan_correction(mast, fit)
    warn_of_wakes_left_in(mast, plan.mast.dataset)
    return (plan if fit["applied"].any() else None), fit


def _stored(path: PathLike) -> xr.Dataset:
    if isinstance(path, str) and "." not in path:
        raise ArgumentError(f"shadow is '{path}'. Give fit, tower, none, or a stored fit's file.")
    return read(path)


def describe_fit(fit: xr.Dataset) -> list[dict[str, Any]]:
    """A row for each anemometer."""
    rows = zip(fit["anemometer"].values, fit["source"].values, pick_rows(fit, _BY_CUP), strict=True)
    return [
        {"name": str(name), "source": ShadowSource(int(source)).name.lower(), **figures}
        for name, source, figures in rows
    ]
