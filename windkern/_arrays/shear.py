"""The power law and the log law on arrays."""

import functools

from windkern._arrays.containers import Result, Values, elementwise
from windkern._arrays.sensors import across_sensors
from windkern._types import Floats
from windkern.kernels import _shear


def shear_exponent(
    speed_1: Values,
    speed_2: Values,
    height_1: Values,
    height_2: Values,
    *,
    out: Floats | None = None,
) -> Result:
    """Power-law exponent of each record: α = ln(speed_2 / speed_1) / ln(height_2 / height_1).

    Speeds are in m/s and heights in m, in either order. NaN unless all four are positive and
    finite and the heights differ. Source: Lubitz (2006), equation 3.

    Examples
    --------
    >>> shear_exponent([4.0, 0.0], [8.0, 3.0], 10, 40).round(3)
    array([0.5, nan])
    """
    arguments = {"speed_1": speed_1, "speed_2": speed_2, "height_1": height_1, "height_2": height_2}
    loop = _shear.shear_exponent_loop
    return elementwise(loop, arguments, "shear_exponent", nanoseconds=0.4, out=out)


def fit_shear_exponent(speed: Values, height: Values) -> Result:
    """Power-law exponent of each record: the least-squares slope of ln(speed) on ln(height).

    ``speed`` in m/s has the levels along its first axis (a DataFrame's columns, or the dimension
    of ``height``), and ``height`` gives each in m. A record is fitted on the levels whose speed
    is positive and finite, and is NaN with fewer than two different heights among them. For two
    levels this is equation 3 of Lubitz (2006).

    Examples
    --------
    >>> fit_shear_exponent([[4, 4], [8, float("nan")], [16, 8]], [10, 40, 160]).round(3)
    array([0.5 , 0.25])
    """
    loop = functools.partial(_shear.least_squares_loop, True)
    return across_sensors(loop, speed, ("height", height), {}, "shear_exponent")


def fit_log_slope(speed: Values, height: Values) -> Result:
    """As `fit_shear_exponent`, but the slope of the speed itself on ln(height), in m/s."""
    loop = functools.partial(_shear.least_squares_loop, False)
    return across_sensors(loop, speed, ("height", height), {}, "log_slope")


def roughness_length(
    speed_1: Values,
    speed_2: Values,
    height_1: Values,
    height_2: Values,
    *,
    out: Floats | None = None,
) -> Result:
    """Roughness length of each record in m: z0 = z1 exp(−u1 ln(z2 / z1) / (u2 − u1)).

    Speeds u are in m/s and heights z in m, in either order. NaN unless all four are positive and
    finite and the speed rises with height. Source: Lubitz (2006), equation 1, at two levels.

    Examples
    --------
    >>> roughness_length([4.0, 6.0], [6.0, 6.0], 10, 100).round(3)
    array([0.1, nan])
    """
    arguments = {"speed_1": speed_1, "speed_2": speed_2, "height_1": height_1, "height_2": height_2}
    loop = _shear.roughness_length_loop
    return elementwise(loop, arguments, "roughness_length", nanoseconds=0.5, out=out)


def power_law(
    speed: Values, height: Values, to_height: Values, alpha: Values, *, out: Floats | None = None
) -> Result:
    """Speed at another height in m/s: speed · (to_height / height)^α, for heights in m.

    NaN for a negative speed, a height that is not positive, or any value that is not finite.
    Source: Lubitz (2006), equation 2.

    Examples
    --------
    >>> print(power_law(5.0, 10, 80, 1 / 7).round(3))
    6.73
    """
    arguments = {"speed": speed, "height": height, "to_height": to_height, "alpha": alpha}
    return elementwise(_shear.power_law_loop, arguments, "wind_speed", nanoseconds=0.3, out=out)


def log_law(
    speed: Values,
    height: Values,
    to_height: Values,
    roughness: Values,
    *,
    out: Floats | None = None,
) -> Result:
    """Speed at another height in m/s: speed · ln(to_height / z0) / ln(height / z0), all in m.

    NaN for a negative speed, unless 0 < z0 < height and z0 ≤ to_height, or for any value that is
    not finite. Source: Lubitz (2006), equation 1.

    Examples
    --------
    >>> print(log_law(4.0, 10, 100, 0.1).round(3))
    6.0
    """
    arguments = {"speed": speed, "height": height, "to_height": to_height, "roughness": roughness}
    return elementwise(_shear.log_law_loop, arguments, "wind_speed", nanoseconds=0.3, out=out)


def extrapolate_two_levels(
    speed_1: Values,
    speed_2: Values,
    height_1: Values,
    height_2: Values,
    to_height: Values,
    *,
    out: tuple[Floats, Floats] | None = None,
) -> tuple[Result, Result]:
    """Speed at ``to_height`` in m/s and α, from each record's own shear, in one pass.

    This is `power_law` with the α of `shear_exponent`, and NaN where they are. Speeds are in
    m/s and heights in m. Source: Lubitz (2006), equations 2 and 3.

    Examples
    --------
    >>> speed, alpha = extrapolate_two_levels(4.0, 8.0, 10, 40, 90)
    >>> print(speed.round(3), alpha.round(3))
    12.0 0.5
    """
    arguments = {"speed_1": speed_1, "speed_2": speed_2, "height_1": height_1, "height_2": height_2}
    speed, alpha = elementwise(
        _shear.extrapolate_two_levels_loop,
        {**arguments, "to_height": to_height},
        "wind_speed",
        "shear_exponent",
        nanoseconds=0.5,
        out=out,
    )
    return speed, alpha
