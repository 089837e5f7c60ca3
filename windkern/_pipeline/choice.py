"""How `analyse` chooses the method for the hub, and how wrong it expects that to be."""

import functools
import math

import numpy as np
import xarray as xr

from windkern._arrays.power import PowerCurve
from windkern._model.errors import InsufficientDataError
from windkern._steps.core.readings import Readings
from windkern._steps.energy.output import Turbine
from windkern._steps.shear.catalogue import CATALOGUE
from windkern._steps.shear.comparison import score_methods
from windkern._steps.shear.extrapolation import carry_to, choose_method, is_modelled
from windkern._steps.shear.method import Method, spaced_levels
from windkern._types import Floats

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


class Choice:
    """The method for the hub: the one given, or that with the least RMSE + |ME| in a back-test.

    The back-test predicts the top level of a profile of live levels. Without a curve there is none.
    """

    def __init__(
        self,
        profile: Readings,
        curve: PowerCurve | None,
        method: str | Method = "auto",
        *,
        alpha: float | None = None,
        roughness: float | None = None,
        displacement: float = 0.0,
    ) -> None:
        self._profile, self._curve, self.displacement = profile, curve, displacement
        self._is_auto = method == "auto" and alpha is None and roughness is None
        method = CANDIDATES[0] if method == "auto" else method
        self.name, self.method = choose_method(method, alpha, roughness)
        # A user's own method may fail or change later, so only a named one is tested on demand.
        table = self.comparison if self._is_auto or not isinstance(method, str) else None
        if self._is_auto and table is not None:
            best = int(np.nanargmin(_scores(table).round(6)))
            self.name, self.method = choose_method(CANDIDATES[best])

    def carry(self, profile: Readings, height: float) -> Readings:
        """Take a profile of live levels to a height by this method, and fill its gaps."""
        return carry_to(
            profile, [height], self.name, self.method, self.displacement, fill_gaps=True
        )

    @functools.cached_property
    def comparison(self) -> xr.Dataset | None:
        """The back-test, as from `compare_methods`; None without three levels."""
        if self._curve is None:
            return None
        methods = {name: CATALOGUE[name].method for name in (*CANDIDATES, *_SHOWN_TOO)}
        methods[self.name] = self.method
        try:
            table = score_methods(
                self._profile, self._curve, methods, displacement=self.displacement
            )
        except InsufficientDataError:
            return None
        return table if table["rank"].sel(extrapolation=CANDIDATES[0]) else None

    @property
    def reason(self) -> str:
        """Why it is this method, as a sentence."""
        if (table := self.comparison) is None:
            untested = "; a back-test needs three levels that measured together"
            why = "The default" if self._is_auto else "As asked for"
            return f"{why}{untested if self._curve else ''}."
        task = f"predicting {float(table['hidden_height']):g} m from the levels below"
        if not self._is_auto:
            return f"As asked for; it was also tested by {task}."
        count = np.count_nonzero(~np.isnan(_scores(table)))
        return f"It had the least RMSE + |ME| of {count} methods in {task}."

    @functools.cached_property
    def alpha_error(self) -> float:
        """The standard error of the mean α above the mast."""
        if self.comparison is not None:
            return _alpha_error(self.comparison, self.name)
        heights = self._profile.heights
        is_assumed = self.name not in CANDIDATES or len(spaced_levels(heights, heights[-1])) < 2
        return _ASSUMED_ERROR if is_assumed else _UNTESTED_ERROR


def _scores(table: xr.Dataset) -> Floats:
    tested = table[["root_mean_square_error", "mean_error"]].sel(extrapolation=list(CANDIDATES))
    return np.asarray(tested["root_mean_square_error"].values + abs(tested["mean_error"].values))


def _alpha_error(table: xr.Dataset, name: str) -> float:
    """The winner's own error flatters it, so that of all candidates counts if it is larger."""
    span = math.log(float(table["hidden_height"]) / float(table["base_height"]))
    errors = np.log1p(table["mean_speed_error"].to_series()) / span
    typical = math.sqrt((errors[list(CANDIDATES)] ** 2).mean())
    return math.hypot(np.fmax(abs(errors[name]), typical), _LEAST_ERROR)


def expected_error(hub: Readings, choice: Choice, curve: PowerCurve) -> dict[str, float]:
    """The half widths of the 90% ranges of mean speed and of energy, as fractions."""
    speed, timeline = hub.speed[0], hub.timeline
    base = hub.dataset["base_height"].values[0]
    span = np.where(
        is_modelled(hub.dataset["wind_speed_origin"].values[0]),
        np.abs(np.log(float(hub.heights[0]) / base)),
        0,
    )
    factor, turbine = np.exp(Z_90 * choice.alpha_error * span), Turbine.of(curve, None, speed.dtype)
    sums = [
        turbine.sums(speeds, timeline.weight, timeline.months.edges)
        for speeds in (speed / factor, speed, speed * factor)
    ]
    ranges = {
        "mean_speed": [total.speed.sum() for total in sums],
        "energy": [total.power.sum() for total in sums],
    }
    return {
        name: float(abs(high - low) / (2 * middle)) if middle else 0.0
        for name, (low, middle, high) in ranges.items()
    }
