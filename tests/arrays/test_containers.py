from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import NAN, stamps
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk

TOWER = wk.Tower(1, 0.6)
CALLS = {
    "shear_exponent": lambda u, d: wk.shear_exponent(u, u + 1, 40, 60),
    "fit_shear_exponent": lambda u, d: wk.fit_shear_exponent([u, u + 1, u + 3], [40, 60, 80]),
    "roughness_length": lambda u, d: wk.roughness_length(u, u * 1.2, 40, 60),
    "power_law": lambda u, d: wk.power_law(u, 40, np.float64(60), 0.2),
    "log_law": lambda u, d: wk.log_law(u, 40, 60, 0.1),
    "extrapolate_two_levels": lambda u, d: wk.extrapolate_two_levels(u, u + 1, 40, 60, 99)[0],
    "blend_pair": lambda u, d: wk.blend_pair(u, u + 1, d, 45, 200),
    "blend_booms": lambda u, d: wk.blend_booms([u, u + 1, u + 2], d, [0, 120, 240]),
    "velocity_field": lambda u, d: wk.velocity_field(u, d / 99, TOWER),
    "no averaging": lambda u, d: wk.shadow_factor(d, TOWER, 90, 3),
    "method A": lambda u, d: wk.shadow_factor(d, TOWER, 90, 3, direction_std=u),
    "method B": lambda u, d: wk.velocity_ratio(d, TOWER, 90, 270, 3, averaging="polynomial"),
    "method C": lambda u, d: wk.shadow_factor(
        d, TOWER, 90, 3, direction_std=u, averaging="combined"
    ),
    "circular_difference": lambda u, d: wk.circular_difference(d, 30),
    "sector_index": lambda u, d: wk.sector_index(d),
    "power": lambda u, d: wk.power_curve("V80")(u),
}
each_function = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


def records(count=50, dtype=np.float64):
    random = np.random.default_rng(0)
    return random.uniform(3, 20, count).astype(dtype), random.normal(270, 20, count).astype(dtype)


def labelled(values):
    return xr.DataArray(values, {"time": stamps(len(values))}, attrs={"comment": "stale"})


def never_compute(*_, **__):
    raise AssertionError("computed too early")


@each_function
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_every_container_gives_the_same_numbers_and_keeps_its_type(call, dtype):
    u, d = records(dtype=dtype)
    expected = call(u, d)
    assert expected.dtype == dtype

    series = call(pd.Series(u, stamps(50)), pd.Series(d, stamps(50)))
    pd.testing.assert_series_equal(series, pd.Series(expected, stamps(50)), check_names=False)
    array = call(labelled(u), labelled(d))
    xr.testing.assert_equal(array, labelled(expected))
    assert "units" in array.attrs
    assert array.attrs.get("comment") != "stale"
    with dask.config.set(scheduler=never_compute):
        lazy = call(labelled(u).chunk(time=7), labelled(d).chunk(time=11))
    assert lazy.chunks is not None
    assert lazy.dtype == dtype
    assert_array_equal(lazy, expected)


@each_function
def test_numbers_empty_and_awkward_arrays(call):
    u, d = records()
    assert isinstance(call(7.0, 265.0), float)
    assert call(u[:0], d[:0]).shape == (0,)
    assert_array_equal(call(u[::-2], d[::-2]), call(u[::-2].copy(), d[::-2].copy()))
    assert_array_equal(call(u.astype(">f8"), d.astype(">f8")), call(u, d))
    grid = np.asfortranarray([u, u]), np.asfortranarray([d, d])
    assert_array_equal(call(*grid)[1], call(u, d))


@each_function
def test_results_do_not_depend_on_threads(call):
    u, d = records(1_700_003, np.float32)
    before = wk.set_threads(1)
    try:
        expected = call(u, d)
        wk.set_threads(3)
        with ThreadPoolExecutor(2) as callers:
            for found in callers.map(call, [u, u], [d, d]):
                assert_array_equal(found, expected)
    finally:
        wk.set_threads(before)


def test_lazy_results_can_go_to_other_processes():
    u, d = records()
    lazy = [call(labelled(u).chunk(time=25), labelled(d)) for call in CALLS.values()]
    found = dask.compute(*lazy, scheduler="processes", num_workers=1)
    assert_array_equal(found, [call(u, d) for call in CALLS.values()])


@pytest.mark.parametrize("count", [10, 5000])
def test_levels_broadcast_against_records(count):
    speed, heights = records(count, np.float32)[0], np.array([[60.0], [90.0]])
    found = wk.power_law(speed, 40, heights, 0.2)
    assert found.dtype == np.float32
    assert_allclose(found, speed * (heights / 40) ** 0.2, rtol=1e-6)


def test_named_dimensions_may_come_in_any_order():
    u, d = records()
    directions = xr.concat([labelled(d), labelled(d + 5)], "vane").T
    found = CALLS["method B"](None, directions)
    assert found.dims == ("time", "vane")
    assert_array_equal(found[:, 0], CALLS["method B"](u, d))
    heights = xr.DataArray([40, 60], dims="height")
    assert_allclose(wk.fit_shear_exponent(labelled(u) * heights**0.3, heights), 0.3)


def test_a_frame_has_records_in_rows_and_sensors_in_columns():
    frame = pd.DataFrame({"low": [4.0, 5.0], "high": [8.0, 10.0]}, stamps(2))
    assert_allclose(wk.fit_shear_exponent(frame, [10, 40]), 0.5)
    assert_allclose(wk.power_law(frame, [10, 40], 160, 0.5), [[16, 16], [20, 20]])


def test_missing_values_of_other_kinds_become_nan():
    for speed in (
        np.ma.array([5, -999], mask=[0, 1]),
        pd.Series([5, None], dtype="Float64"),
        [5, None],
    ):
        assert_array_equal(wk.power_law(speed, 10, 10, 0.1), [5, NAN])


def test_units_are_converted_or_refused():
    knots = xr.DataArray([10.0], attrs={"units": "knots"})
    found = wk.power_law(knots, 10, 10, 0.1)
    assert (found.item(), found.attrs["units"]) == (pytest.approx(5.14444), "m s-1")
    with pytest.raises(wk.ArgumentError, match=r"speed has the unit 'Beaufort'.*knots"):
        wk.power_law(knots.assign_attrs(units="Beaufort"), 10, 10, 0.1)


def test_out_receives_the_result_even_if_it_overlaps_an_input():
    speed = np.arange(1.0, 2002)
    expected = speed[:-1] * 2
    out = speed[1:]
    assert wk.power_law(speed[:-1], 10, 40, 0.5, out=out) is out
    assert_allclose(out, expected)
    with pytest.raises(wk.ArgumentError, match="out does not fit"):
        wk.power_law(speed, 10, 40, 0.5, out=np.empty(2001, np.float32))


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (np.ones(3), np.ones(4), r"speed_1 \(3,\), speed_2 \(4,\)"),
        (pd.Series([1.0, 2]), pd.Series([1.0, 2], [1, 0]), "one index"),
        (labelled([1.0, 2]), labelled([1.0, 2, 3]), "same coordinates"),
        ("fast", 1.0, "speed_1 is 'fast'"),
        (None, 1.0, "speed_1 is None"),
        (1.0, np.array([1j]), "real numbers"),
    ],
)
def test_arguments_that_do_not_fit_are_named(first, second, message):
    with pytest.raises(wk.ArgumentError, match=message):
        wk.shear_exponent(first, second, 10, 20)
