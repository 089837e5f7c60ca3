import builders
import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import NAN
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import windkern as wk
from windkern import kernels
from windkern.kernels import _rotor

SPEEDS, DIRECTIONS = ["v30", "v100", "v200", "v300"], ["d30", "d100", "d200", "d300"]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_simons_formula_matches_the_check_values(dtype):
    table = builders.checks("simon_rotor")
    found = wk.simon_rotor_speed(*(table[c].to_numpy(dtype).T for c in (SPEEDS, DIRECTIONS)))
    assert found.dtype == dtype
    assert_allclose(found, table["rotor_speed"], rtol=1e-7 if dtype is np.float64 else 1e-6)


def test_simons_table_1_comes_out():
    table = builders.checks("simon_table_1")
    found = wk.simon_rotor_speed(table[SPEEDS], 250)
    assert isinstance(found, pd.Series)
    assert_allclose(found, table["vrd"], atol=0.1)
    assert_allclose(wk.power_law(table["v30"], 30, 200, 1 / 7), table["hubxp"], atol=0.12)


def test_lazy_stays_lazy_and_heights_may_descend():
    coords = {"height": [91.44, 60.96, 30.48, 9.144]}
    speed, direction = (
        xr.DataArray([row] * 3, coords, ("time", "height")).chunk(time=2)
        for row in ([11.0, 10, 8, 6], [15.0, 0, 350, 340])
    )
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        found = wk.simon_rotor_speed(speed, direction)
    assert (found.dims, found.attrs["units"]) == (("time",), "m s-1")
    assert_allclose(found, 9.60844657)


def test_gaps_give_nan_and_calms_or_opposed_levels_zero():
    speed = np.array([[NAN, 5, 5, 5], [-1, 5, 5, 5], [0, 0, 0, 0], [5, 5, 1, 5]]).T
    assert_allclose(wk.simon_rotor_speed(speed, [180, 180, 0, 180]), [NAN, NAN, 0, 0])
    with pytest.raises(wk.ArgumentError, match="speed has 3 levels"):
        wk.simon_rotor_speed([5, 6, 7], 0)


@given(st.floats(-1, 1))
def test_the_share_of_the_disk_is_that_of_a_circular_segment(x):
    angle = 2 * np.arccos(-x)
    expected = (angle - np.sin(angle)) / (2 * np.pi)
    assert kernels.disk_share_below(x) == pytest.approx(expected, abs=1e-12)


def test_the_loops_call_no_libm_and_stay_in_float32():
    row = np.ones(8, np.float32)
    for loop, arguments in (
        (_rotor.simon_rotor_speed_loop, [row] * 9),
        (_rotor.rotor_equivalent_loop, [row, np.ones((8, 8), np.float32), row]),
    ):
        code = loop.assembly(*arguments)
        assert not any(name in code for name in ("cosf", "asinf", "cbrtf", "powf", "cvtss2sd"))


def test_cost_of_energy():
    costs = {"initial_cost": 1000, "fixed_charge_rate": 0.1, "operating_cost": 20, "fuel_cost": 5}
    found = wk.cost_of_energy([2, 0, NAN], **costs, operating_levelizing=2, fuel_levelizing=4)
    assert_allclose(found, [80, NAN, NAN])
    with pytest.raises(wk.ArgumentError, match="fixed_charge_rate is 8"):
        wk.cost_of_energy(1, initial_cost=1, fixed_charge_rate=8)
