"""The numbers behind the figures."""

import itertools

import numpy as np
import xarray as xr

from windkern._arrays.bins import binned_sums
from windkern._arrays.circular import sector_index
from windkern._model.attributes import describe
from windkern._model.layouts import as_mast, as_profile
from windkern._model.tower import Tower
from windkern._steps.core.sensors import SHADOW_MIN_SPEED, Vanes, levels_of, live_levels, usable
from windkern._steps.shadow.correction import correct_shadow
from windkern._types import Floats

_SECTORS = 72


def pair_ratios(mast: xr.Dataset, of: Floats | None = None) -> xr.DataArray:
    """The mean speed ratio of each pair in 5° sectors, where both cups read above 4 m/s.

    ``of`` is another quantity by cup and record, whose ratio is taken on those same records.
    """
    mast = as_mast(mast)
    speed, names, vanes = usable(mast, "wind_speed"), mast["anemometer"].values, Vanes.of(mast)
    speed = np.where(speed > SHADOW_MIN_SPEED, speed if of is None else of, np.nan)
    ratios = {}
    for level in levels_of(mast):
        sector = sector_index(vanes.direction_at(level.height), _SECTORS)
        for first, second in itertools.combinations(level.cups, 2):
            sums = binned_sums(speed[first] / speed[second], sector, _SECTORS)
            if sums.records.any():
                ratios[f"{names[first]} / {names[second]}"] = sums.mean
    table = np.reshape(list(ratios.values()), (len(ratios), _SECTORS))
    coords = {"pair": list(ratios), "sector": np.arange(_SECTORS) * 360 / _SECTORS}
    return describe(xr.Dataset({"velocity_ratio": (tuple(coords), table)}, coords))[
        "velocity_ratio"
    ]


def mean_profile(
    profile: xr.Dataset, hub: xr.Dataset | None
) -> tuple[xr.DataArray, xr.DataArray | None]:
    """Mean speeds of the levels and the hub over their common records, or else over their own."""
    measured = live_levels(as_profile(profile))["wind_speed"]
    predicted = None if hub is None else as_profile(hub)["wind_speed"]
    common = measured.notnull().all("height")
    if predicted is not None:
        common &= predicted.notnull().all("height").reindex_like(common, fill_value=False)
    common |= ~common.any()
    return (
        measured.where(common).mean("time"),
        None if predicted is None else predicted.where(common).mean("time"),
    )


def shadow_ratios(mast: xr.Dataset, fit: xr.Dataset | Tower) -> dict[str, xr.DataArray]:
    """The pairs' ratios as measured, as modelled, and after the correction."""
    corrected = correct_shadow(mast, fit)
    return {
        "measured": pair_ratios(mast),
        "modelled": pair_ratios(mast, corrected["shadow_factor"].values),
        "corrected": pair_ratios(mast, corrected["wind_speed"].values),
    }
