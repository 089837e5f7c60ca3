"""A cup without a partner: it borrows the tower's shape, or takes the stated tower."""

import numpy as np

from windkern._model.attributes import ShadowSource
from windkern._steps.shadow.bins import SECTORS, direction_index, robust_means
from windkern._steps.shadow.booms import Dip, find_dip, is_visited
from windkern._steps.shadow.level import CupFit, windy_logs
from windkern._steps.shadow.model import CupModel, Shape
from windkern._steps.shadow.vanes import Wind
from windkern.kernels._compile import Floats

# Shear varies by direction too, so a dip against another level counts only if it is this deep,
# and this large a share of the donor's.
_LEAST_DEPTH, _LEAST_SHARE = 0.03, 0.35


def borrow(
    speed: Floats, wind: Wind, stated_boom: float, donor: CupFit, height: float, free: Floats
) -> CupFit:
    """Take a fitted cup's shape, turned to where this cup dips against the donor's level.

    ``free`` is the speed of that level's fastest cup, and ``height`` its height.
    """
    ratio = windy_logs(speed) - windy_logs(free)
    means = robust_means(ratio, direction_index(wind.direction), SECTORS, least_scatter=1e-3)
    dip = find_dip(means)
    if dip.depth < max(_LEAST_DEPTH, _LEAST_SHARE * donor.dip.depth):
        dip = Dip()
        if np.isnan(stated_boom) or is_visited(means.weight, stated_boom):
            return CupFit(ShadowSource.NO_WAKE_FOUND)
    # A nearer or further boom shows in the depth.
    scale = donor.model.shape.shadow_scale * (dip.depth / donor.dip.depth if dip.depth else 1)
    boom = dip.boom if dip.depth else stated_boom
    shape = donor.model.shape._replace(boom_direction=boom, shadow_scale=scale, gain=1.0)
    uncertainty = donor.uncertainty._replace(
        boom_direction=np.nan, shadow_scale=np.nan, gain=np.nan
    )
    return CupFit(
        ShadowSource.BORROWED, CupModel(shape), uncertainty, dip=dip, borrowed_height=height
    )


def from_tower(boom: float, width_over_distance: float, drag_coefficient: float) -> CupFit:
    """The published model, if the geometry is complete."""
    if np.isnan(boom + width_over_distance + drag_coefficient):
        return CupFit(ShadowSource.NO_MODEL)
    shape = Shape(boom, width_over_distance, drag_coefficient, shadow_scale=1.0)
    return CupFit(ShadowSource.GIVEN_TOWER, CupModel(shape))
