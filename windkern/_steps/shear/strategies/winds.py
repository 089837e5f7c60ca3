"""The measured speeds that the strategies start from, and are judged against."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from windkern._arrays.power import PowerCurve, require_curve
from windkern._arrays.rotor import SIMON_DIAMETER, SIMON_HEIGHTS, simon_rotor_speed
from windkern._arrays.shear import power_law, shear_exponent
from windkern._model.errors import ArgumentError, InsufficientDataError, require_positive
from windkern._steps.core.levels import live_profile
from windkern._steps.core.readings import Readings
from windkern._steps.energy.density import air_of_records
from windkern._steps.energy.rotor import VaneProfile, rotor_equivalent_speed
from windkern._steps.shear import extrapolation
from windkern._steps.shear.calibrated import Calibrated
from windkern._steps.shear.method import LEAST_HEIGHT_RATIO
from windkern._types import Floats

# Lets 30.5 m pass for 100 feet.
_SAME_HEIGHT = 0.006


@dataclass(frozen=True)
class Winds:
    """The records that have a speed at the lowest level, at the hub and over the rotor."""

    profile: xr.Dataset
    low: Floats
    hub: Floats
    rotor: Floats
    density: Floats
    hub_height: float
    diameter: float
    #: "VRD" or "REWS".
    formula: str
    #: What was left out or filled, by the name of its variable.
    counts: dict[str, int]

    def alpha(self, low: Floats, rotor: Floats) -> Floats:
        """The exponent from the lowest level to a rotor speed, taken to lie at the hub."""
        return np.asarray(shear_exponent(low, rotor, self._low_height, self.hub_height))

    def from_low(self, alpha: float) -> Floats:
        """The lowest level's speed, taken to the hub."""
        return np.asarray(power_law(self.low, self._low_height, self.hub_height, alpha))

    def draw(self, campaign: Calibrated, draws: int) -> Floats:
        """The α of each of several campaigns that measure the rotor speed."""
        return campaign.draw(self.profile.isel(height=[0]), self.hub_height, self.rotor, draws)

    @property
    def settings(self) -> dict[str, object]:
        """What a result should record of the geometry."""
        rotor = {"hub_height": self.hub_height, "diameter": self.diameter, "formula": self.formula}
        return {"low_height": self._low_height, **rotor}

    @property
    def _low_height(self) -> float:
        return float(self.profile["height"][0])


def common_winds(
    profile: xr.Dataset,
    curve: PowerCurve,
    hub_height: float,
    diameter: float | None,
    air_density: float | xr.DataArray | None,
    extrapolate: bool,
) -> Winds:
    """Check the arguments that the studies share, and find the speeds."""
    require_curve(curve)
    hub_height = require_positive("hub_height", hub_height, "m")
    if diameter is None and curve.rotor_diameter is None:
        raise ArgumentError(f"The curve {curve.name} states no rotor. Give its diameter in m.")
    size = require_positive("diameter", curve.rotor_diameter if diameter is None else diameter, "m")
    profile = live_profile(profile).dataset
    heights, speeds = profile["height"].values, profile["wind_speed"].values
    if heights[0] * LEAST_HEIGHT_RATIO > hub_height:
        raise InsufficientDataError(
            f"The lowest live level, at {heights[0]:g} m, stands for a short mast and must lie "
            f"well below the hub at {hub_height:g} m. Give a profile with a lower level."
        )

    geometry = [*heights, hub_height, size]
    simons = [*SIMON_HEIGHTS, SIMON_HEIGHTS[2], SIMON_DIAMETER]
    is_simons = len(geometry) == len(simons) and np.allclose(geometry, simons, _SAME_HEIGHT)
    if is_simons:
        vanes = VaneProfile(profile)
        rotor = simon_rotor_speed(speeds, np.nan_to_num([vanes.at(height) for height in heights]))
        hub, modelled = speeds[2], 0
    else:
        series = rotor_equivalent_speed(profile, hub_height, size, extrapolate=extrapolate)
        rotor, modelled = series.values, series.attrs["extrapolated_count"]
        hub = extrapolation.extrapolate(profile, hub_height)["wind_speed"].values[0]

    common = ~np.isnan(speeds[0] + hub + rotor)
    if not (rotor[common] > 0).any():
        raise InsufficientDataError(
            f"No record has wind at {heights[0]:g} m, at the hub and over the rotor at once. "
            "Leave out the levels that failed, with profile.drop_sel(height=...)."
        )
    given = curve.air_density if air_density is None else air_density
    air = air_of_records(given, Readings(profile))
    counts = {
        "record_count": int(np.count_nonzero(common)),
        "left_out_count": int(np.count_nonzero(~common)),
        "extrapolated_count": modelled,
        "filled_density_count": air.filled_among(common),
    }
    low, hub, rotor = np.array([speeds[0], hub, rotor], np.float64)[:, common]
    return Winds(
        profile=profile.isel(time=common),
        low=low,
        hub=hub,
        rotor=rotor,
        density=air.density[common],
        hub_height=hub_height,
        diameter=size,
        formula="VRD" if is_simons else "REWS",
        counts=counts,
    )


def relative_error(value: Floats, truth: float) -> Floats:
    """Value over truth, less 1; NaN where the truth is not positive."""
    return np.asarray(value / (truth if truth > 0 else np.nan) - 1)
