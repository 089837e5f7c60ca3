"""The gains of mean speed with height that Willis's methods rest on, as fractions a metre."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from windkern._model.errors import require_positive
from windkern._steps.core.levels import live_profile
from windkern._steps.shear.willis import Willis3, gains, nearest_means, top_gains
from windkern._types import Floats


def gains_at(profiles: Iterable[xr.Dataset], height: float) -> Floats:
    """Each mast's gain between its two levels nearest a height in m."""
    height = require_positive("height", height, "m")
    levels = (live_profile(profile).dataset for profile in profiles)
    return np.array([gains(*nearest_means(profile, height))[0] for profile in levels])


def gain_regression(profiles: list[xr.Dataset]) -> tuple[Floats, Floats, Willis3]:
    """Each mast's gain in its second layer from the top and in its top one, and their line."""
    line = Willis3.across(profiles)
    lower, upper = np.transpose([top_gains(live_profile(p).dataset) for p in profiles])
    return lower, upper, line
