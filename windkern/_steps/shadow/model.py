"""The fitted model of one anemometer, and its factor for each record."""

import functools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.averaging import Pattern, average
from windkern._arrays.evaluate import evaluate
from windkern._model.clock import with_gap_markers
from windkern._model.tower import wake_width
from windkern._steps.shadow.bins import SECTORS
from windkern._steps.shadow.steps import Steps
from windkern._steps.shadow.vanes import Wind, closed
from windkern._types import Floats
from windkern.kernels import TowerParameters
from windkern.kernels._correction import pattern_loop, response_loop

#: m/s. A cup's response against its partners is linear between these, and level beyond them.
SPEEDS = np.array([4.0, 5, 6, 8, 10, 12, 15, 18, 22, 26])
_PUBLISHED = TowerParameters(1.0, 1.0)


class Shape(NamedTuple):
    """The physical part. The fields are variables of a fit."""

    boom_direction: float = np.nan
    width_over_distance: float = np.nan
    drag_coefficient: float = np.nan
    wake_growth: float = _PUBLISHED.wake_growth
    potential_strength: float = _PUBLISHED.potential_strength
    #: This cup's share of the level's distortion: 1 as a rule, 0 for a cup with none.
    shadow_scale: float = 0.0
    spread_scale: float = 1.0
    gain: float = 1.0

    @property
    def tower(self) -> TowerParameters:
        """The tower in units of the sensor's distance."""
        lengths = self.width_over_distance, self.drag_coefficient
        return TowerParameters(*map(float, (*lengths, self.potential_strength, self.wake_growth)))

    def factor(self, direction: Floats) -> Floats:
        """Without averaging, gain or residual."""
        return self._replace(gain=1.0).pattern(np.zeros(SECTORS), direction)

    def pattern(self, residual: Floats, direction: Floats) -> Floats:
        """With the gain and a residual on `DIRECTIONS`, but without averaging."""
        shapes, flat = np.array([[*self, 0.0]]), np.ravel(direction)
        return patterns(shapes, residual[None], flat).reshape(np.shape(direction))

    @property
    def wake_width(self) -> float:
        """In degrees: the standard deviation of the sharpest feature that a pattern may have."""
        return min(wake_width(self.tower, 1.0), 5.0) if self.shadow_scale > 0 else 5.0


def patterns(shapes: Floats, residuals: Floats, direction: Floats) -> Floats:
    """As `pattern_loop`, with the residuals on `DIRECTIONS`."""
    factors = np.empty((len(shapes), direction.size), direction.dtype)
    if factors.size:
        pattern_loop(shapes, closed(residuals), direction, factors)
    return factors


@dataclass
class CupModel:
    """Everything that `correct_shadow` needs for one cup."""

    shape: Shape = field(default_factory=Shape)
    #: Added to the factor before averaging, on `DIRECTIONS`.
    residual: Floats = field(default_factory=lambda: np.zeros(SECTORS))
    #: The logarithm of a further factor, on `SPEEDS` of the cup's own reading.
    response: Floats = field(default_factory=lambda: np.zeros(SPEEDS.size))
    #: Degrees by which the boom has turned, and the logarithm of a further gain.
    turn: Steps = field(default_factory=Steps)
    drift: Steps = field(default_factory=Steps)

    def by_direction(self, wind: Wind, turn: Floats, averaging: str = "gaussian") -> Floats:
        """The part of the factor that follows from the vanes."""

        def exact(direction: Floats, turn: Floats) -> Floats:
            return self.shape.pattern(self.residual, np.asarray(direction - turn))

        wake = float(self.shape.boom_direction) + 180 if self.shape.shadow_scale > 0 else 0.0
        pattern = Pattern(exact, (wake, wake), self.shape.wake_width)
        spread = wind.spread * float(self.shape.spread_scale)
        return average(pattern, averaging, wind.direction, turn, spread)

    def factor(self, mast: xr.Dataset, speed: Floats, wind: Wind, averaging: str) -> Floats:
        """Measured over free speed for each record; NaN without a direction."""
        time = mast.variables["time"].values
        turn = self.turn.at(time, wind.direction.dtype)
        if averaging in ("polynomial", "combined"):
            turn = np.broadcast_to(turn, speed.shape)
            (direction, spread, turn), kept = with_gap_markers(mast, *wind[:2], turn)
            factor = self.by_direction(Wind(direction, spread, wind.assumed), turn, averaging)[kept]
        else:
            factor = self.by_direction(wind, turn, averaging)
        if self.response.any() or self.drift.values.any():
            logarithm = self.response_at(speed)
            logarithm += self.drift.at(time, speed.dtype)
            factor *= np.exp(logarithm, out=logarithm)
        return factor

    def response_at(self, speed: Floats) -> Floats:
        """The logarithm of the factor for the cup's own reading; finite for a NaN too."""
        curve = (np.ascontiguousarray(points, speed.dtype) for points in (SPEEDS, self.response))
        return evaluate(functools.partial(response_loop, *curve), [speed], nanoseconds=1)[0]
