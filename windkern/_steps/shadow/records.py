"""A pair's speed ratio record by record, as measured and as modelled."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from windkern._model.errors import ArgumentError, listed
from windkern._model.layouts import as_mast
from windkern._model.tower import Tower
from windkern._steps.core.sensors import SHADOW_MIN_SPEED, usable
from windkern._steps.shadow.correction import correct_shadow
from windkern._steps.shadow.geometry import live_vanes
from windkern._types import Floats


def record_ratios(
    mast: xr.Dataset,
    pair: Sequence[str],
    fit: xr.Dataset | Tower | None,
    averagings: Sequence[str | None],
) -> tuple[Floats, Floats, list[Floats]]:
    """Direction, measured ratio and each averaging's ratio, where both cups read above 4 m/s."""
    mast = as_mast(mast)
    names = mast["anemometer"].values.tolist()
    if np.shape(pair) != (2,) or len(set(pair).intersection(names)) < 2:
        raise ArgumentError(f"pair is {pair!r:.80}. Name two cups of: {listed(names)}.")
    cups = mast.sel(anemometer=list(pair))
    speed = usable(cups, "wind_speed")
    direction = live_vanes(cups).direction_at(float(cups["anemometer_height"][0]))
    kept = (speed > SHADOW_MIN_SPEED).all(axis=0) & ~np.isnan(direction)
    # Methods B and C need each record's neighbours, so the others are dropped only afterwards.
    factors = [correct_shadow(cups, fit, averaging=a)["shadow_factor"].values for a in averagings]
    measured, *modelled = (first[kept] / second[kept] for first, second in (speed, *factors))
    return direction[kept], measured, modelled
