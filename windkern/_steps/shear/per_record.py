"""Methods that take the shear from each record itself."""

from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.bins import BinnedSums
from windkern._arrays.shear import (
    extrapolate_two_levels,
    fit_log_slope,
    fit_shear_exponent,
    power_law,
    shear_exponent,
)
from windkern._model.errors import require_choice, require_not_negative
from windkern._steps.core.chunks import Chunks
from windkern._steps.core.median import histogram, median_of
from windkern._steps.core.sensors import Mask
from windkern._steps.shear.method import (
    Levels,
    NeedsNoFit,
    Prediction,
    nearest_levels,
    require_shear,
)
from windkern._types import Floats

_HIGHEST_SPEED = 75.0
# The histogram for the median spans this on either side of 0, in bins of 0.0001.
_WIDEST_ALPHA = 2.0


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
        return self._predict(profile, to_height, None)

    def _predict(self, profile: xr.Dataset, to_height: float, typical: float | None) -> Prediction:
        """``typical`` is the α for light winds; by default it is found from these records."""
        records = self._records(profile, to_height)
        levels, speed, alpha, _, light = records
        if light.any():
            typical = _Shears.of(records).typical if typical is None else typical
            alpha[light] = typical
            speed[light] = power_law(levels.speed[light], levels.height[light], to_height, typical)
        return Prediction(speed, alpha, typical=light, found={"min_speed": float(self.min_speed)})

    def _records(self, profile: xr.Dataset, to_height: float) -> "_Records":
        require_shear(profile["height"].values, to_height)
        levels = nearest_levels(profile, to_height)
        speed, alpha = self._own(profile, levels, to_height)
        slower = np.minimum(levels.speed, levels.partner_speed)
        own = (slower > self.min_speed) & (speed > 0) & (speed <= _HIGHEST_SPEED)
        return _Records(levels, speed, alpha, own, ~own & ~np.isnan(slower))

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


class _Records(NamedTuple):
    levels: Levels
    speed: Floats
    alpha: Floats
    #: Where the record's own shear serves, and where the typical one must.
    own: Mask
    light: Mask


class _Shears(NamedTuple):
    """What gives the typical α. It adds up across chunks."""

    own: BinnedSums
    #: The sums of `Levels`, needed only if no record has an α of its own.
    levels: Floats
    paired: int

    @classmethod
    def of(cls, records: _Records) -> "_Shears":
        own = histogram(records.alpha[records.own], -_WIDEST_ALPHA, _WIDEST_ALPHA)
        if records.own.any():
            return cls(own, np.zeros(len(records.levels)), 0)
        sums = [part[records.light].sum(dtype=np.float64) for part in records.levels]
        return cls(own, np.array(sums), int(np.count_nonzero(records.light)))

    @property
    def typical(self) -> float:
        if self.own.records.any() or not self.paired:
            return median_of(self.own)
        # Light wind throughout: the mean profile is the best that is left.
        speed, height, partner_speed, partner_height = self.levels / self.paired
        return float(shear_exponent(partner_speed, speed, partner_height, height))


@dataclass(frozen=True)
class WithTypicalAlpha:
    """`PerRecord` for the chunks of a profile, with the α for light winds of all of them."""

    method: PerRecord
    typical: float

    @classmethod
    def of(cls, method: PerRecord, profile: xr.Dataset, to_height: float) -> "WithTypicalAlpha":
        """Takes one streaming pass."""
        require_shear(profile["height"].values, to_height)
        chunks = Chunks(profile[["wind_speed"]], lambda piece: method._records(piece, to_height))
        return cls(method, chunks.total(lambda records, own: _Shears.of(records)).typical)

    def predict(self, profile: xr.Dataset, to_height: float) -> Prediction:
        """In m/s; NaN without two live levels."""
        return self.method._predict(profile, to_height, self.typical)
