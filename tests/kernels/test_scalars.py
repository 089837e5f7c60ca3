import numba
import numpy as np
import pytest
import reference

import windkern as wk
from windkern import kernels


@numba.njit(error_model="numpy")
def own_chain(low, high, direction, tower, table, speeds, powers):
    out = np.empty_like(low)
    for i in range(low.size):
        free = high[i] / kernels.shadow_factor(direction[i], tower, 90, 3)
        blended = kernels.blend_pair(free, high[i], direction[i], 90, 270)
        hub, _ = kernels.extrapolate_two_levels(low[i], blended, 40, 60, 100)
        hub *= kernels.gaussian_average(table, direction[i], 10.0)
        out[i] = kernels.turbine_power(hub, speeds, powers)
    return out


def test_scalar_functions_work_in_a_users_own_loop():
    random, curve = np.random.default_rng(0), wk.power_curve("V80")
    low, direction = random.uniform(2, 20, 500), random.uniform(0, 360, 500)
    high = 1.1 * low
    table = kernels.gaussian_table(1 + 0.1 * np.cos(np.arange(1440) * np.pi / 720))
    found = own_chain(
        low, high, direction, wk.Tower(1, 0.6).parameters, table, curve.speed, curve.power
    )

    free = high / reference.factor(direction, 1, 0.6, 90, 3)
    blended = reference.blend(free, high, direction, 90, 270)
    hub = blended * (100 / 60) ** (np.log(blended / low) / np.log(1.5))
    hub *= 1 + 0.1 * np.cos(np.radians(direction)) * np.exp(-(np.radians(10) ** 2) / 2)
    np.testing.assert_allclose(found, np.interp(hub, curve.speed, curve.power, 0, 0), atol=0.02)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("shear_exponent", 4),
        ("roughness_length", 4),
        ("power_law", 4),
        ("log_law", 4),
        ("blend_pair", 5),
        ("circular_difference", 2),
        ("wrap_direction", 1),
        ("mean_direction", 2),
        ("atan2", 2),
    ],
)
def test_float32_is_never_widened(name, count):
    function = getattr(kernels, name)
    function(*[np.float32(n + 1) for n in range(count)])
    results = {
        s.return_type for s in function.nopython_signatures if set(s.args) == {numba.float32}
    }
    assert results == {numba.float32}


def test_whole_numbers_are_taken_as_floats():
    assert kernels.shear_exponent(4, 8, 10, 40) == pytest.approx(0.5)
    assert kernels.roughness_length(4, 6, 10, 100) == pytest.approx(0.1)
    assert kernels.blend_pair(8, 6, 0, 90, 270) == pytest.approx(7)
    assert kernels.velocity_field(3, 0, kernels.TowerParameters(1, 0.6)) == pytest.approx(
        0.488336065
    )
    assert kernels.wrap_direction(-10) == 350


@pytest.mark.parametrize(
    "direction", [-1e-20, np.float32(-1e-9), 360.0, 720.0, np.nextafter(720, 0)]
)
def test_wrapping_never_gives_360(direction):
    assert 0 <= kernels.wrap_direction(direction) < 360
