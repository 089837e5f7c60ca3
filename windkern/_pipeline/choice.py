"""How `analyse` chooses the method for the hub, and how wrong it expects that to be."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from windkern._arrays.power import PowerCurve
from windkern._model.attributes import Origin
from windkern._model.errors import InsufficientDataError
from windkern._steps.core.sensors import live_levels
from windkern._steps.shear.catalogue import CATALOGUE
from windkern._steps.shear.comparison import score_methods
from windkern._steps.shear.extrapolation import choose_method
from windkern._steps.shear.method import Method, spaced_levels

#: The methods that need nothing but the mast, and hold at any height. The first wins a tie.
CANDIDATES = (
    "per_record",
    "per_record_all",
    "per_record_log",
    "per_record_log_all",
    "mean_profile",
    "by_sector",
    "by_speed",
    "by_month_hour",
)
_SHOWN_TOO = ("fixed_alpha", "fixed_roughness")
# Standard errors of α. Cups that differ by 1% give the least, at levels a third apart in height.
# The last spans the range of 0.1 to 0.3 that analysts assume (Kubik and others).
_LEAST_ERROR, _UNTESTED_ERROR, _ASSUMED_ERROR = 0.03, 0.06, 0.1
#: The half width of a 90% range in standard deviations.
Z_90 = 1.645


@dataclass(frozen=True)
class Choice:
    """The method for the hub."""

    #: The arguments of `extrapolate` that give it.
    options: dict[str, Any]
    reason: str
    #: The standard error of the mean α above the mast.
    alpha_error: float
    #: The back-test on the mast's top level, as from `compare_methods`; None without three levels.
    comparison: xr.Dataset | None


def choose_for_hub(
    profile: xr.Dataset,
    curve: PowerCurve | None,
    method: str | Method = "auto",
    *,
    alpha: float | None = None,
    roughness: float | None = None,
    displacement: float = 0.0,
) -> Choice:
    """Back-test on the top level, and take the least RMSE + |ME| unless a method is given.

    Without a curve there is no back-test.
    """
    is_auto = method == "auto" and alpha is None and roughness is None
    method = CANDIDATES[0] if method == "auto" else method
    name, given = choose_method(method, alpha, roughness)
    options = {
        "method": method,
        "alpha": alpha,
        "roughness": roughness,
        "displacement": displacement,
    }
    methods = {n: CATALOGUE[n].method for n in (*CANDIDATES, *_SHOWN_TOO)} | {name: given}
    table = None if curve is None else _back_test(profile, curve, methods, displacement)
    if table is None:
        heights = live_levels(profile)["height"].values
        is_assumed = name not in CANDIDATES or len(spaced_levels(heights, heights[-1])) < 2
        reason = "The default" if is_auto else "As asked for"
        reason += "; a back-test needs three levels that measured together." if curve else "."
        return Choice(options, reason, _ASSUMED_ERROR if is_assumed else _UNTESTED_ERROR, None)

    tested = table.sel(extrapolation=list(CANDIDATES))
    scores = tested["root_mean_square_error"] + abs(tested["mean_error"])
    task = f"predicting {float(table['hidden_height']):g} m from the levels below"
    if is_auto:
        name = options["method"] = CANDIDATES[int(np.nanargmin(scores.values.round(6)))]
        reason = f"It had the least RMSE + |ME| of {int(scores.count())} methods in {task}."
    else:
        reason = f"As asked for; it was also tested by {task}."
    return Choice(options, reason, _alpha_error(table, name), table)


def _back_test(
    profile: xr.Dataset, curve: PowerCurve, methods: dict[str, Method], displacement: float
) -> xr.Dataset | None:
    try:
        table = score_methods(profile, curve, methods, displacement=displacement)
    except InsufficientDataError:
        return None
    return table if table["rank"].sel(extrapolation=CANDIDATES[0]) else None


def _alpha_error(table: xr.Dataset, name: str) -> float:
    """The winner's own error flatters it, so that of all candidates counts if it is larger."""
    span = math.log(float(table["hidden_height"]) / float(table["base_height"]))
    errors = np.log1p(table["mean_speed_error"].to_series()) / span
    typical = math.sqrt((errors[list(CANDIDATES)] ** 2).mean())
    return math.hypot(np.fmax(abs(errors[name]), typical), _LEAST_ERROR)


def extrapolated_span(hub: xr.Dataset) -> np.ndarray:
    """ln(hub / nearest level) of each record that lies beyond its levels, and else 0."""
    is_beyond = hub["wind_speed_origin"].values[0] >= Origin.EXTRAPOLATED
    return np.where(is_beyond, np.log(float(hub["height"][0]) / hub["base_height"].values[0]), 0)


def expected_error(hub: xr.Dataset, choice: Choice, curve: PowerCurve) -> dict[str, float]:
    """The half widths of the 90% ranges of mean speed and of energy, as fractions."""
    speed = hub["wind_speed"].values[0]
    valid = ~np.isnan(speed)
    shift = Z_90 * choice.alpha_error * np.abs(extrapolated_span(hub)[valid])
    speed, factor = speed[valid], np.exp(shift.astype(speed.dtype))
    speeds = np.stack([speed / factor, speed, speed * factor])
    ranges = {
        name: values.sum(axis=1, dtype=np.float64)
        for name, values in (("mean_speed", speeds), ("energy", curve(speeds)))
    }
    return {
        name: float(abs(high - low) / (2 * middle)) if middle else 0.0
        for name, (low, middle, high) in ranges.items()
    }
