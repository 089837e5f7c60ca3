"""Each cup's shadow model, and how a draw changes it."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from windkern._model.attributes import ShadowSource
from windkern._steps.core.sensors import levels_of
from windkern._steps.shadow import geometry
from windkern._steps.shadow.bins import SECTORS
from windkern._steps.shadow.model import Shape
from windkern._steps.shadow.stored import cup_models
from windkern._types import Floats

#: Relative standard errors of a tower that is stated, not fitted.
_STATED_ERRORS = {"drag_coefficient": 0.2, "wake_growth": 0.3, "potential_strength": 0.3}
_IS_POSITIVE = np.array([f not in ("boom_direction", "potential_strength") for f in Shape._fields])


class CupShadow(NamedTuple):
    """The part of a cup's correction that follows from the direction."""

    shape: Shape = Shape()
    residual: Floats = np.zeros(SECTORS)
    #: ``[field, mode]``: the change of the shape for one standard deviation of each mode.
    errors: Floats = np.zeros((len(Shape._fields), 0))
    #: Which members of the input "tower" those modes are.
    modes: slice = slice(0, 0)
    is_fitted: bool = False

    def drawn_shapes(self, deviates: Floats) -> Floats:
        """``[draw, field]``, for these draws of the input "tower"."""
        nominal, change = np.array(self.shape), deviates[:, self.modes] @ self.errors.T
        # The fit's errors are those of logarithms, whose sums are better known than the terms.
        relative = change / np.where(_IS_POSITIVE & (nominal > 0), nominal, np.inf)
        return np.asarray(np.where(_IS_POSITIVE, nominal * np.exp(relative), nominal + change))


def cup_shadows(mast: xr.Dataset, fit: xr.Dataset | None) -> list[CupShadow]:
    """By anemometer. The cups of a level share their modes of error."""
    shadows, used = [CupShadow()] * mast.sizes["anemometer"], 0
    if "shadow_factor" not in mast:
        return shadows
    by_row = _of_tower(mast) if fit is None else _of_fit(mast, fit)
    for level in levels_of(mast):
        for is_fitted in (True, False):
            own = (cup for cup in level.cups.tolist() if cup in by_row)
            alike = {cup: by_row[cup] for cup in own if by_row[cup].is_fitted == is_fitted}
            for cup, shadow in alike.items():
                shadows[cup] = shadow._replace(modes=slice(used, used + shadow.errors.shape[1]))
            used += max((shadow.errors.shape[1] for shadow in alike.values()), default=0)
    return shadows


def _of_tower(mast: xr.Dataset) -> dict[int, CupShadow]:
    width, drag, distance = geometry.stated(mast)
    rows = np.transpose([mast["boom_direction"].values, width / distance, drag])
    return {
        cup: _stated(Shape(*row.tolist())._replace(shadow_scale=1.0))
        for cup, row in enumerate(rows)
        if not np.isnan(row).any()
    }


def _of_fit(mast: xr.Dataset, fit: xr.Dataset) -> dict[int, CupShadow]:
    models, shadows = cup_models(fit), {}
    errors = np.nan_to_num(fit["parameter_error"].transpose(..., "parameter", "mode").values)
    for cup, row in enumerate(fit.indexes["anemometer"].get_indexer(mast["anemometer"].values)):
        if row < 0 or not fit["applied"].values[row]:
            continue
        modes, model = int(np.flatnonzero(errors[row].any(axis=0)).max(initial=-1)) + 1, models[row]
        shadows[cup] = (
            _stated(model.shape)
            if fit["source"].values[row] == ShadowSource.GIVEN_TOWER
            else CupShadow(model.shape, model.residual, errors[row, :, :modes], is_fitted=True)
        )
    return shadows


def _stated(shape: Shape) -> CupShadow:
    errors = [
        [share * value * (field == name) for name, share in _STATED_ERRORS.items()]
        for field, value in shape._asdict().items()
    ]
    return CupShadow(shape, errors=np.array(errors))
