"""A turbine's power curve."""

import numpy as np

from windkern._arrays.containers import Result, Values, as_numbers, elementwise
from windkern._model.errors import ArgumentError, require_positive
from windkern.kernels._compile import Floats
from windkern.kernels._power import turbine_power_loop

_MOST_POINTS = 10_000


class PowerCurve:
    """Power in kW against hub-height speed in m/s, at an air density of 1.225 kg/m³.

    Call it with speeds. Power is linear between the points, zero below the first and above the
    last (cut-out), and NaN for a NaN speed.

    Parameters
    ----------
    speed, power
        The points, with speeds ascending.
    name
        What reports call the turbine.
    rated_power
        The nominal power in kW that capacity factors refer to; by default the curve's maximum.
        Power above it is not clipped.
    rotor_diameter
        In m, if known.

    Examples
    --------
    >>> PowerCurve([4, 12, 25], [0, 2000, 2000])([3, 8, 25, 26])
    array([   0., 1000., 2000.,    0.])
    """

    def __init__(
        self,
        speed: Values,
        power: Values,
        *,
        name: str = "turbine",
        rated_power: float | None = None,
        rotor_diameter: float | None = None,
    ) -> None:
        self.name = name
        self.speed, self.power = _points(f"{name}: speed", speed), _points(f"{name}: power", power)
        if self.speed.size != self.power.size:
            raise ArgumentError(
                f"{name} has {self.speed.size} speeds and {self.power.size} powers. "
                "Give a power for each speed."
            )
        unordered = np.diff(self.speed.astype(np.float32), prepend=-1e-30) <= 0
        if unordered.any():
            raise ArgumentError(
                f"{name}: the speed {self.speed[unordered][0]:g} m/s is negative, repeated or out "
                "of order. Give speeds that ascend from 0 m/s or more."
            )
        highest = require_positive(f"{name}: the highest power", self.power.max(), "kW")
        self.rated_power = (
            highest if rated_power is None else require_positive("rated_power", rated_power, "kW")
        )
        self.rotor_diameter = (
            None
            if rotor_diameter is None
            else require_positive("rotor_diameter", rotor_diameter, "m")
        )

    def __call__(self, speed: Values, *, out: Floats | None = None) -> Result:
        """Power in kW at each speed in m/s."""
        cost = self.speed.size / 8
        return elementwise(self._look_up, {"speed": speed}, "power", nanoseconds=cost, out=out)

    def __repr__(self) -> str:
        span = f"{self.speed[0]:g} to {self.speed[-1]:g} m/s"
        return f"<PowerCurve {self.name}: {self.rated_power:g} kW, {span}>"

    def _look_up(self, speed: Floats, out: Floats) -> None:
        turbine_power_loop(self.speed.astype(out.dtype), self.power.astype(out.dtype), speed, out)


def _points(name: str, values: Values) -> Floats:
    points = np.array(as_numbers(name, values), np.float64)
    if points.ndim != 1 or not 2 <= points.size <= _MOST_POINTS or not np.isfinite(points).all():
        raise ArgumentError(f"{name} must be a row of 2 to {_MOST_POINTS:,} finite numbers.")
    points.flags.writeable = False
    return points
