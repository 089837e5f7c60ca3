"""The kernels' own functions against the C library's, which Python's `math` calls."""

import math

import numba
import numpy as np
import pytest

from windkern import kernels

pytestmark = pytest.mark.parametrize("dtype", [np.float32, np.float64])


@numba.njit(error_model="numpy")
def evaluate(x, y):
    out = np.empty((5, x.size), x.dtype)
    for i in range(x.size):
        out[0, i], out[1, i] = kernels.log(x[i]), kernels.exp(x[i])
        out[2, i] = kernels.atan2(y[i], x[i])
        out[3, i], out[4, i] = kernels.sin_cos(x[i])
    return out


def any_floats(dtype, seed, count=200_000):
    """Random bit patterns: every sign and exponent, subnormal numbers included."""
    values = np.frombuffer(np.random.default_rng(seed).bytes(count * dtype().itemsize), dtype)
    return values[np.isfinite(values)][: count // 2].copy()


def uniform(dtype, low, high, seed=0):
    return np.random.default_rng(seed).uniform(low, high, 100_000).astype(dtype)


def libm(function, *arrays):
    return np.array([function(*map(float, values)) for values in zip(*arrays, strict=True)])


def ulps(found, expected):
    return np.max(np.abs(found - expected) / np.spacing(np.abs(expected).astype(found.dtype)))


def test_log_over_all_positive_floats(dtype):
    x = np.concatenate(
        [np.abs(any_floats(dtype, 1)), uniform(dtype, 0.5, 2), uniform(dtype, 0.999, 1.001)]
    )
    x = x[x > 0]
    assert ulps(evaluate(x, x)[0], libm(math.log, x)) <= 4


def test_exp_from_underflow_to_overflow(dtype):
    info = np.finfo(dtype)
    low, high = math.log(info.smallest_subnormal) - 5, math.log(info.max) - 1e-4
    x = np.concatenate([any_floats(dtype, 2), uniform(dtype, low, high), uniform(dtype, -1, 1)])
    x = x[x < high]
    assert ulps(evaluate(x, x)[1], libm(math.exp, x)) <= 4


def test_atan2_over_all_floats(dtype):
    x = np.concatenate([any_floats(dtype, 3), uniform(dtype, -1, 1, seed=1)])
    y = np.concatenate([any_floats(dtype, 4), uniform(dtype, -1, 1, seed=2)])
    assert ulps(evaluate(x, y)[2], libm(math.atan2, y, x)) <= 4


def test_sine_and_cosine_over_their_range(dtype):
    limit = 2.0 ** np.finfo(dtype).nmant
    x = np.concatenate(
        [any_floats(dtype, 5), uniform(dtype, -720, 720), uniform(dtype, -limit, limit)]
    )
    x = x[np.abs(x) <= limit]
    radians = np.radians(libm(lambda degrees: math.remainder(degrees, 360), x))
    sine, cosine = evaluate(x, x)[3:]
    assert np.abs(sine - libm(math.sin, radians)).max() <= 4 * np.finfo(dtype).eps
    assert np.abs(cosine - libm(math.cos, radians)).max() <= 4 * np.finfo(dtype).eps


def test_right_angles_are_exact_and_angles_out_of_range_are_nan(dtype):
    x = np.array([0, 90, 180, 270, -90, 1e30, np.inf, np.nan], dtype)
    sine, cosine = evaluate(x, x)[3:]
    np.testing.assert_array_equal(sine, [0, 1, 0, -1, -1, *[np.nan] * 3])
    np.testing.assert_array_equal(cosine, [1, 0, -1, 0, 0, *[np.nan] * 3])


def test_special_values_are_treated_as_in_numpy(dtype):
    info = np.finfo(dtype)
    special = np.array(
        [0, info.smallest_subnormal, info.tiny, 1, 800, info.max, np.inf, np.nan], dtype
    )
    x, y = (grid.ravel() for grid in np.meshgrid(*[np.concatenate([special, -special])] * 2))
    with np.errstate(all="ignore"):
        expected = np.array([np.log(x), np.exp(x), np.arctan2(y, x)])
    found = evaluate(x, y)[:3]
    np.testing.assert_allclose(found, expected, rtol=4 * info.eps, atol=4 * info.smallest_subnormal)
    defined = ~np.isnan(expected)
    np.testing.assert_array_equal(np.signbit(found[defined]), np.signbit(expected[defined]))
