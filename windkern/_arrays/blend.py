"""The cos²/sin² blend on arrays."""

import numpy as np

from windkern._arrays.containers import Result, Values, as_numbers, elementwise
from windkern._arrays.sensors import across_sensors
from windkern._model.errors import ArgumentError
from windkern._types import Floats
from windkern.kernels import _blend


def blend_pair(
    speed_1: Values,
    speed_2: Values,
    direction: Values,
    boom_1: Values,
    boom_2: Values,
    *,
    out: Floats | None = None,
) -> Result:
    """Blend two anemometers of one level in favour of the upwind one, in m/s.

    The first weighs cos²(π D / 2 D_arc) and the second the rest. D is the angle from the first
    boom to the wind, and D_arc the arc between the booms that holds the wind. Angles are degrees
    clockwise from north; booms come in any order, and equal ones give the mean. Where one speed
    is NaN the other stands in; otherwise the result is NaN if an angle is. Source: Lubitz (2006),
    appendix.

    Examples
    --------
    >>> blend_pair(8.0, 6.0, [90, 180, 270], 90, 270).round(3)
    array([8., 7., 6.])
    """
    speeds = {"speed_1": speed_1, "speed_2": speed_2}
    arguments = {**speeds, "direction": direction, "boom_1": boom_1, "boom_2": boom_2}
    return elementwise(_blend.blend_pair_loop, arguments, "wind_speed", nanoseconds=0.35, out=out)


def blend_booms(speed: Values, direction: Values, boom_direction: Values) -> Result:
    """Blend three or any number of anemometers: `blend_pair` of the two either side of the wind.

    ``speed`` in m/s has the cups along its first axis (a DataFrame's columns, or the dimension
    of ``boom_direction``); angles are in degrees. A cup whose speed is NaN is passed over in that
    record. NaN if all are, or if several are live and the direction is NaN. Source: Lubitz
    (2006), appendix, extended to more booms.

    Examples
    --------
    >>> blend_booms([8.0, 6.0, 1.0], [0, 60, 120], [0, 120, 240]).round(3)
    array([8., 7., 6.])
    """
    booms = np.asarray(as_numbers("boom_direction", boom_direction))
    finite = booms[np.isfinite(booms)]
    if np.unique(finite % 360).size < finite.size:
        raise ArgumentError(
            f"Two cups share a boom direction in {booms}. Average those cups, and blend their mean."
        )
    place = "boom_direction", boom_direction
    others = {"direction": direction}
    return across_sensors(_blend.blend_booms_loop, speed, place, others, "wind_speed")
