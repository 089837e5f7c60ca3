"""Each cup's shadow model, and how a draw changes it."""

from typing import NamedTuple

import numpy as np

from windkern._model.attributes import ShadowSource
from windkern._steps.core.sensors import levels_of
from windkern._steps.shadow import geometry
from windkern._steps.shadow.bins import SECTORS, at_direction
from windkern._steps.shadow.model import LEAST_FACTOR, Shape
from windkern._steps.shadow.physics import FINE
from windkern._steps.shadow.stored import cup_models
from windkern._steps.uncertainty.case import Case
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

    def patterns(self, deviates: Floats, turn: Floats) -> tuple[Floats, Floats]:
        """The factor on `FINE` and the scale of the spread, for each draw.

        ``deviates`` are the draws of "tower", and ``turn`` moves the wake clockwise in degrees.
        """
        nominal, change = np.array(self.shape), deviates[:, self.modes] @ self.errors.T
        # The fit's errors are those of logarithms, whose sums are better known than the terms.
        relative = change / np.where(_IS_POSITIVE & (nominal > 0), nominal, np.inf)
        fields = np.where(_IS_POSITIVE, nominal * np.exp(relative), nominal + change)
        shapes, directions = [Shape(*row) for row in fields.tolist()], FINE - turn[:, None]
        plain = np.array([shape.factor(row) for shape, row in zip(shapes, directions, strict=True)])
        drawn = Shape(*fields.T[:, :, None])
        total = np.maximum(plain + self._residual_at(directions), LEAST_FACTOR)
        return np.asarray(drawn.gain * total), np.ravel(drawn.spread_scale)

    def _residual_at(self, directions: Floats) -> Floats | float:
        return at_direction(self.residual, directions) if self.residual.any() else 0.0


def cup_shadows(case: Case) -> list[CupShadow]:
    """By anemometer. The cups of a level share their modes of error."""
    shadows, used = [CupShadow()] * case.mast.sizes["anemometer"], 0
    for level in levels_of(case.mast) if "shadow_factor" in case.mast else []:
        found = {int(cup): _of_cup(case, cup) for cup in level.cups}
        for is_fitted in (True, False):
            alike = {cup: s for cup, s in found.items() if s.is_fitted == is_fitted}
            for cup, shadow in alike.items():
                shadows[cup] = shadow._replace(modes=slice(used, used + shadow.errors.shape[1]))
            used += max((shadow.errors.shape[1] for shadow in alike.values()), default=0)
    return shadows


def _of_cup(case: Case, cup: int) -> CupShadow:
    name = case.mast["anemometer"].values[cup]
    if case.fit is None:
        width, drag, distance = (float(values[cup]) for values in geometry.stated(case.mast))
        boom = float(case.mast["boom_direction"][cup])
        shape = Shape(boom, width / distance, drag, shadow_scale=1.0)
        return CupShadow() if np.isnan(shape).any() else _stated(shape)
    if name not in case.fit["anemometer"].values or not case.fit["applied"].loc[name]:
        return CupShadow()
    own = case.fit.sel(anemometer=name)
    (model,) = cup_models(case.fit.sel(anemometer=[name]))
    if own["source"] == ShadowSource.GIVEN_TOWER:
        return _stated(model.shape)
    errors = np.nan_to_num(own["parameter_error"].transpose("parameter", "mode").values)
    modes = int(np.flatnonzero(errors.any(axis=0)).max(initial=-1)) + 1
    return CupShadow(model.shape, model.residual, errors[:, :modes], is_fitted=True)


def _stated(shape: Shape) -> CupShadow:
    errors = [
        [share * value * (field == name) for name, share in _STATED_ERRORS.items()]
        for field, value in shape._asdict().items()
    ]
    return CupShadow(shape, errors=np.array(errors))
