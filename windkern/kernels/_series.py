"""Polynomial coefficients for the elementary functions, derived from their Taylor series.

Each constant is a pair: the coefficients for float32 and those for float64, in ascending order.
"""

import math
from collections.abc import Callable

_Coefficients = tuple[float, ...]
_TAYLOR_TERMS = 28
_RADIAN = math.pi / 180


def _economise(
    taylor: Callable[[int], float], low: float, high: float, *, terms: tuple[int, int]
) -> tuple[_Coefficients, _Coefficients]:
    """Shorten a series by Chebyshev economisation on [low, high], which is close to minimax."""
    chebyshev = _monic_chebyshev(low, high)
    series = [taylor(n) for n in range(_TAYLOR_TERMS)]
    shortened = {}
    for degree in range(_TAYLOR_TERMS - 1, 0, -1):
        leading = series.pop()
        series = [c - leading * t for c, t in zip(series, chebyshev[degree], strict=False)]
        shortened[degree] = tuple(series)
    return shortened[terms[0]], shortened[terms[1]]


def _monic_chebyshev(low: float, high: float) -> list[list[float]]:
    """Chebyshev polynomials of the interval, scaled to a leading coefficient of 1."""
    centre, radius = (high + low) / 2, (high - low) / 2
    found = [[1.0], [-centre, 1.0]]
    while len(found) < _TAYLOR_TERMS:
        before, last = found[-2:]
        damping = radius * radius / (2 if len(found) == 2 else 4)
        aligned = zip([0.0, *last], [*last, 0.0], [*before, 0.0, 0.0], strict=True)
        found.append([raised - centre * same - damping * old for raised, same, old in aligned])
    return found


#: ln((1 + s) / (1 − s)) = 2s + s³ P(s²), for |s| ≤ 0.172
LOG = _economise(lambda n: 2 / (2 * n + 3), 0.0, 0.0295, terms=(3, 7))

#: exp(r) = 1 + r P(r), for |r| ≤ ln(2) / 2
EXP = _economise(lambda n: 1 / math.factorial(n + 1), -0.347, 0.347, terms=(6, 12))

#: sin(d) = d P(d²), for |d| ≤ 45 degrees
SIN = _economise(
    lambda n: (-1) ** n * _RADIAN ** (2 * n + 1) / math.factorial(2 * n + 1),
    0.0,
    45.0**2,
    terms=(4, 7),
)

#: cos(d) = 1 + d² P(d²), for |d| ≤ 45 degrees
COS = _economise(
    lambda n: -((-1) ** n) * _RADIAN ** (2 * n + 2) / math.factorial(2 * n + 2),
    0.0,
    45.0**2,
    terms=(4, 7),
)

#: atan(t) = t + t³ P(t²), for |t| ≤ 1/2
ATAN = _economise(lambda n: -((-1) ** n) / (2 * n + 3), 0.0, 0.25, terms=(5, 13))
