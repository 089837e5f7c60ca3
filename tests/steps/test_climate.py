import math

import builders
import numpy as np
import pytest
from builders import NAN
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import windkern as wk

PLACE = {"latitude": 55.5, "longitude": -3.25}


def climate_of(speed, direction=None, std=None, **options):
    profile = builders.profile([speed], [80])
    for name, values in (("wind_from_direction", direction), ("wind_speed_std", std)):
        if values is not None:
            profile[name] = "time", np.array(values, float)
    return wk.wind_climate(profile, weight_months=False, **options)


def weibull(scale, shape, count=5000):
    return scale * (-np.log((np.arange(count) + 0.5) / count)) ** (1 / shape)


@given(st.floats(4, 11), st.floats(1.4, 4))
def test_the_fit_finds_a_weibull_distribution(scale, shape):
    found = climate_of(weibull(scale, shape), sectors=1)
    assert_allclose([found["weibull_scale"], found["weibull_shape"]], [scale, shape], rtol=3e-3)


def test_whole_knots_do_not_bias_the_shape():
    found = climate_of((weibull(5, 2) / 0.5144).round() * 0.5144)
    assert found["weibull_shape"] == pytest.approx(2, abs=0.02)


def test_with_calms_the_fit_keeps_the_power_density():
    speed = np.append(weibull(8, 2, 900).clip(0.5), np.zeros(100))
    found = climate_of(speed, air_density=1.1)
    fitted = found["weibull_scale"] ** 3 * math.gamma(1 + 3 / float(found["weibull_shape"]))
    assert_allclose([found["power_density"], 0.55 * fitted], 0.55 * np.mean(speed**3))
    assert found["calm_share"] == pytest.approx(0.1)


@pytest.mark.parametrize("speed", [[0] * 50, [7.3] * 50, [4, 9]])
def test_no_spread_or_few_records_give_no_fit(speed):
    assert climate_of(speed)["weibull_shape"].isnull()


def test_records_without_a_direction_keep_their_share_of_the_speeds():
    with pytest.warns(wk.WindkernWarning, match="2 of 6 records with wind have no direction"):
        found = climate_of([1, 1, 2, 2, 2, 0, NAN], [350, 10, 90, 180, NAN, NAN, 0], sectors=4)
    expected = np.array([[0.5, 2, 0], [0.25, 0, 1.5], [0.25, 0, 1.5], [0, 0, 0]]) / 6
    assert_allclose(found["frequency"], expected)
    assert_allclose(found["mean_speed_by_sector"], [1, 2, 2, NAN])


def test_months_weigh_as_in_the_annual_energy():
    time = builders.stamps(365 + 31, step="D")
    profile = builders.profile([np.where(time.month == 1, 12, 6)], [80], time)
    assert wk.wind_climate(profile)["mean_speed"] == pytest.approx(6 + 6 * 31 / 365)


def test_turbulence_is_binned_round_whole_speeds():
    speed, intensity = np.array([14.5, 15, 15.4, 15.5, 0]), np.array([0.1, 0.12, 0.17, 0.3, 0])
    found = climate_of(speed, std=speed * intensity).sel(turbulence_speed=[15, 16])
    assert_allclose(found["turbulence_intensity"], [0.13, 0.3])
    assert_allclose(
        found["representative_turbulence"], [0.13 + 1.28 * intensity[:3].std(ddof=1), NAN]
    )
    with pytest.raises(wk.InsufficientDataError, match="wind_speed_std"):
        climate_of(speed, measured=builders.profile([speed], [60]))


def test_the_tab_file_holds_percent_by_sector_and_per_mille_by_speed(tmp_path):
    climate = climate_of([0.5, 1.5, 1.5, 1.5], [0, 0, 0, 180], sectors=4)
    wk.write_tab(climate, tmp_path / "a.tab", **PLACE, title="two\nlines")
    title, *lines = (tmp_path / "a.tab").read_text().splitlines()
    assert title == "two lines"
    assert [[float(word) for word in line.split()] for line in lines] == [
        [55.5, -3.25, 80],
        [4, 1, 0],
        [75, 0, 25, 0],
        [1, 333.333, 0, 0, 0],
        [2, 666.667, 0, 1000, 0],
    ]


def test_a_refused_climate_leaves_no_file(tmp_path):
    whole = climate_of([0.5, 1.5], [0, 180])
    for climate, place, message in (
        (climate_of([5, 6]), PLACE, "no directions"),
        (whole.isel(sector=slice(6)), PLACE, "not whole"),
        (whole[["mean_speed"]], PLACE, "no wind climate"),
        (whole, PLACE | {"latitude": 120}, "latitude is 120"),
    ):
        with pytest.raises(wk.WindkernError, match=message):
            wk.write_tab(climate, tmp_path / "a.tab", **place)
    assert not list(tmp_path.iterdir())
