"""Methods that take the shear from each record itself."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
import xarray as xr

from windkern._arrays.shear import (
    extrapolate_two_levels,
    fit_log_slope,
    fit_shear_exponent,
    power_law,
    shear_exponent,
)
from windkern._model.errors import require_choice, require_not_negative
from windkern._steps.shear.method import (
    Levels,
    NeedsNoFit,
    Prediction,
    nearest_levels,
    require_shear,
)
from windkern.kernels._compile import Floats

_HIGHEST_SPEED = 75.0


@dataclass(frozen=True)
class PerRecord(NeedsNoFit):
    """Each record's own shear, carried on from its nearest live level (Lubitz 2006).

    Parameters
    ----------
    law
        ``"power"``: u = u2 (z / z2)^α. ``"log"``: u = u2 + s ln(z / z2), which is the log law
        where the speed rises with height, and goes on where z0 is undefined.
    levels
        ``"two"``: the shear of the two nearest live levels at least 5% apart. ``"all"``: the
        least-squares slope on ln z of all live levels.
    min_speed
        A record with one of the two at or below this, in m/s, gets the median α of the others.
        Its own would be wild, and leaving it out would lift the mean. So does one whose own
        shear would lead below 0 or above 75 m/s.
    """

    _: KW_ONLY
    law: str = "power"
    levels: str = "two"
    min_speed: float = 3.0

    def __post_init__(self) -> None:
        require_choice("law", self.law, ("power", "log"))
        require_choice("levels", self.levels, ("two", "all"))
        require_not_negative("min_speed", self.min_speed, "m/s")

    def predict(self, profile: xr.Dataset, to_height: float) -> Prediction:
        """In m/s; NaN without two live levels."""
        require_shear(profile["height"].values, to_height)
        levels = nearest_levels(profile, to_height)
        speed, alpha = self._own(profile, levels, to_height)
        slower = np.minimum(levels.speed, levels.partner_speed)
        own = (slower > self.min_speed) & (speed > 0) & (speed <= _HIGHEST_SPEED)
        light = ~own & ~np.isnan(slower)
        if light.any():
            typical = _typical_alpha(levels, alpha[own])
            alpha[light] = typical
            speed[light] = power_law(levels.speed[light], levels.height[light], to_height, typical)
        return Prediction(speed, alpha, typical=light, found={"min_speed": float(self.min_speed)})

    def _own(self, profile: xr.Dataset, levels: Levels, to_height: float) -> tuple[Floats, Floats]:
        near, height, partner, partner_height = levels
        if (self.law, self.levels) == ("power", "two"):
            return extrapolate_two_levels(partner, near, partner_height, height, to_height)
        speeds, heights = profile["wind_speed"].values, profile["height"].values
        if self.law == "power":
            alpha = fit_shear_exponent(speeds, heights)
            alpha[np.isnan(partner)] = np.nan
            return power_law(near, height, to_height, alpha), alpha
        slope = log_slope(levels)
        if self.levels == "all":
            slope = np.where(np.isnan(slope), np.nan, fit_log_slope(speeds, heights))
        speed = near + slope * np.log(to_height / height)
        return speed, shear_exponent(near, speed, height, to_height)


def log_slope(levels: Levels) -> Floats:
    """The change of speed with ln z between each record's two levels, in m/s."""
    return (levels.speed - levels.partner_speed) / np.log(levels.height / levels.partner_height)


def _typical_alpha(levels: Levels, own_alpha: Floats) -> float:
    if own_alpha.size:
        return float(np.median(own_alpha))
    # Light wind throughout: the mean profile is the best that is left.
    paired = ~np.isnan(levels.partner_speed)
    speed, height, partner_speed, partner_height = (part[paired].mean() for part in levels)
    return float(shear_exponent(partner_speed, speed, partner_height, height))
