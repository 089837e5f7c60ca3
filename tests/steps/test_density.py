import builders
import numpy as np
import pytest
import xarray as xr
from builders import NAN
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import windkern as wk
from windkern import kernels

V80 = wk.power_curve("V80")


def weather(temperature, pressure, humidity=None, height=2.0):
    mast = builders.mast([[8] * len(temperature)], [80])
    mast["air_temperature"], mast["air_pressure"] = ("time", temperature), ("time", pressure)
    if humidity is not None:
        mast["relative_humidity"] = "time", humidity
    return mast.assign_coords(thermometer_height=height, barometer_height=height)


@given(st.floats(250, 305), st.floats(7e4, 1.05e5), st.floats(0, 100))
def test_the_formula_agrees_with_magnus_and_the_gas_law(temperature, pressure, humidity):
    vapour = humidity * 6.112 * np.exp(17.62 * (temperature - 273.15) / (temperature - 30.03))
    expected = ((pressure - vapour) / 287.05 + vapour / 461.5) / temperature
    assert kernels.air_density(temperature, pressure, humidity) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("rise", "density"), [(0, 1.2250), (500, 1.1673), (1000, 1.1116)])
def test_dry_air_follows_the_standard_atmosphere(rise, density):
    found = wk.air_density(weather([288.15], [101325], [0]), 2 + rise)
    assert found.item() == pytest.approx(density, abs=1e-4)


def test_the_nearest_live_sensor_serves_and_a_profile_gives_the_same():
    mast = weather([280, 280], [1e5, 1e5], [0, 0], 80.0).drop_vars("thermometer_height")
    mast["air_temperature"] = ("thermometer", "time"), [[300, 300], [280, NAN]]
    mast.coords["thermometer_height"] = "thermometer", [10.0, 80]
    found = wk.air_density(mast, 80)
    assert_allclose(found, 1e5 / 287.05 / np.array([280, 300 - 0.0065 * 70]))
    assert_allclose(wk.air_density(wk.to_profile(mast), 80), [found[0], NAN])


def test_what_is_assumed_or_left_out_is_counted():
    mast = weather([290, 290, 17, 290], [1e5, 1e5, 1e5, NAN], [50, NAN, 50, 50])
    with pytest.warns(wk.WindkernWarning, match="such as 17"):
        found = wk.air_density(mast, 80)
    assert_allclose(found[1:], [found[0], NAN, NAN])
    counts = [
        found.attrs[f"{name}_count"] for name in ("missing", "assumed_humidity", "implausible")
    ]
    assert counts == [2, 1, 1]


def test_a_sensor_of_unknown_height_is_put_at_2_m():
    with pytest.warns(wk.WindkernWarning, match="taken as 2 m"):
        found = wk.air_density(weather([290], [1e5], height=NAN), 80)
    assert_allclose(found, wk.air_density(weather([290], [1e5]), 80))


def test_the_elevation_stands_in_for_sensors_and_checks_the_barometer():
    bare = builders.profile([[8, 9]], [80])
    with pytest.raises(wk.InsufficientDataError, match=r"no thermometer.*elevation"):
        wk.air_density(bare, 80)
    with pytest.warns(wk.WindkernWarning, match="standard atmosphere"):
        assert_allclose(wk.air_density(bare, 80, elevation=920), [1.1116] * 2, atol=3e-3)
    with pytest.warns(wk.WindkernWarning, match="reduced to sea level"):
        wk.air_density(weather([290], [101325]), 80, elevation=1000)


@pytest.fixture
def hub():
    return builders.profile([[8] * 8760], [80], builders.stamps(8760, step="h"))


def test_thinner_air_gives_less_energy(hub):
    energy = wk.annual_energy(hub, V80, air_density=1.225 * (7 / 8) ** 3)
    assert energy["annual_energy"] == pytest.approx(457 * 8.76)


def test_gaps_in_density_take_their_month_and_hour_and_drop_no_wind(hub):
    whole = 1.1 + hub["time"].dt.month / 100 + hub["time"].dt.hour / 1000
    gappy = whole.copy()
    gappy[:30], gappy[5000] = NAN, -999
    found = wk.annual_energy(hub, V80, air_density=gappy[:-10])
    assert_allclose(
        found["power"], np.interp(8 * np.cbrt(whole / 1.225), [7, 8, 9], [457, 690, 978])
    )
    assert found["filled_density_count"] == 41
    assert found["mean_air_density"] == pytest.approx(float(whole.mean()))
    with pytest.warns(wk.WindkernWarning, match="8,759 of 8,760 records"):
        assert wk.annual_energy(hub, V80, air_density=whole[:1])["power"].count() == 8760


@pytest.mark.parametrize(
    "density",
    [1225, NAN, "1.2", [1.2, 1.2], xr.DataArray([1.2], {"time": builders.stamps(1, "1999")})],
)
def test_an_unusable_density_is_refused(hub, density):
    with pytest.raises(wk.ArgumentError, match="air_density"):
        wk.annual_energy(hub, V80, air_density=density)
