"""How `analyse` deals with tower shadow, and what that did to the result."""

from typing import Any, TypeAlias

import xarray as xr

from windkern._io.metadata.load import PathLike
from windkern._io.read import read
from windkern._model.attributes import ShadowSource
from windkern._model.errors import ArgumentError, InsufficientDataError, warn
from windkern._pipeline.numbers import pick
from windkern._steps.core.sensors import levels_of
from windkern._steps.shadow.correction import correct_shadow
from windkern._steps.shadow.fit import fit_shadow
from windkern._steps.shadow.geometry import NAMES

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


def remove_shadow(mast: xr.Dataset, shadow: Shadow) -> tuple[xr.Dataset, xr.Dataset | None]:
    """The corrected mast, or the given one if nothing can be done; and the fit, if there is one."""
    choice = shadow if isinstance(shadow, str) else None
    if choice == "none" or (choice == "fit" and "shadow_factor" in mast):
        return mast, None
    if choice == "tower":
        return correct_shadow(mast), None
    if isinstance(shadow, xr.Dataset):
        fit = shadow
    elif choice != "fit":
        fit = _stored(shadow)
    else:
        try:
            fit = fit_shadow(mast)
        except InsufficientDataError as error:
            if set(NAMES) & set(mast.coords) or any(n.cups.size > 1 for n in levels_of(mast)):
                warn(f"Tower shadow was not removed. {error}")
            return mast, None
    corrected = correct_shadow(mast, fit)
    return (corrected if fit["applied"].any() else mast), fit


def _stored(path: PathLike) -> xr.Dataset:
    if isinstance(path, str) and "." not in path:
        raise ArgumentError(f"shadow is '{path}'. Give fit, tower, none, or a stored fit's file.")
    return read(path)


def describe_fit(fit: xr.Dataset) -> list[dict[str, Any]]:
    """A row for each anemometer."""
    cups = (fit.isel(anemometer=n) for n in range(fit.sizes["anemometer"]))
    return [
        {
            "name": str(cup["anemometer"].item()),
            "source": ShadowSource(int(cup["source"])).name.lower(),
            **pick(cup, _BY_CUP),
        }
        for cup in cups
    ]
