import builders
import numpy as np
import pytest
import xarray as xr
from builders import NAN
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk


def chain(mast):
    corrected = wk.correct_shadow(wk.check_quality(mast), wk.Tower(0.5, 0.6), sensor_distance=2.5)
    return wk.extrapolate(wk.to_profile(corrected), 100)["wind_speed"]


def test_any_order_of_dimensions_sensors_and_time_gives_the_same_result():
    mast = wk.simulate_mast(5)
    shuffled = mast.transpose("time", ...).isel(
        anemometer=[4, 1, 3, 0, 5, 2], time=slice(None, None, -1)
    )
    xr.testing.assert_allclose(chain(shuffled), chain(mast))
    xr.testing.assert_equal(chain(mast.chunk(time=100)), chain(mast))


def test_steps_leave_their_input_alone(year):
    before = year.copy(deep=True)
    profile = wk.to_profile(year)
    kept = profile.copy(deep=True)
    chain(year)
    wk.analyse(year, 80, "V80")
    wk.shear_study(profile)
    wk.extrapolate(profile, [60, 70])["wind_speed"][:] = 0
    xr.testing.assert_identical(year, before)
    xr.testing.assert_identical(profile, kept)


def test_the_needed_parts_suffice():
    bare = xr.Dataset(
        {"wind_speed": (("time", "anemometer"), [[4, 8], [5, 10]])},
        {"time": builders.stamps(2), "anemometer_height": ("anemometer", [10, 40])},
    )
    assert wk.analyse(bare, 160, "V80").summary()["mean_speed"] == pytest.approx(18)


def test_a_profile_can_be_analysed_and_one_sensor_selected():
    profile = builders.profile([[8, 10], [4, 5]], [40, 10])
    assert wk.analyse(profile, 160, "V80").summary()["mean_speed"] == pytest.approx(18)
    assert_allclose(
        wk.extrapolate(profile.sel(height=10), 40, "fixed_alpha", alpha=0.5)["wind_speed"],
        [[8, 10]],
    )
    mast = builders.mast([[4, 5], [8, 10]], [10, 40]).isel(anemometer=1)
    assert_array_equal(wk.to_profile(mast)["wind_speed"], [[8, 10]])


def test_units_are_converted_at_the_door():
    mast = builders.mast([[36, 72]], [100])
    mast["wind_speed"].attrs["units"], mast["anemometer_height"].attrs["units"] = "km/h", "ft"
    profile = wk.to_profile(wk.check_quality(mast))
    assert_allclose(profile["wind_speed"], [[10, 20]])
    assert_allclose(profile["height"], [30.48])


def test_zoned_time_becomes_utc_with_the_standard_offset():
    time = builders.stamps(2, "2021-07-01 12:00").tz_localize("Europe/Berlin")
    profile = wk.to_profile(builders.mast([[5, 6]], [10], time=time))
    assert profile["time"][0] == np.datetime64("2021-07-01T10:00")
    assert profile.attrs["utc_offset_hours"] == 1


MAST, PROFILE = (
    builders.mast([[5, 6], [6, 7]], [10, 20]),
    builders.profile([[5, 6], [6, 7]], [10, 20]),
)


@pytest.mark.parametrize(
    ("dataset", "message"),
    [
        (MAST["wind_speed"], "got a DataArray"),
        (MAST.rename(wind_speed="u"), "no variable 'wind_speed', only: u"),
        (MAST.drop_vars("time"), "no coordinate 'time'"),
        (MAST.isel(time=[0, 0]), "more than once"),
        (MAST.isel(time=[]), "no records"),
        (MAST.isel(anemometer=[0, 0]), "Two anemometers are named 'cup0'"),
        (MAST.expand_dims(site=2), "dimensions"),
        (MAST.assign_coords(anemometer_height=("anemometer", [0, 20])), "'cup0' is 0"),
        (MAST.assign_coords(anemometer_height=("anemometer", [NAN, NAN])), "height of cup0, cup1"),
        (MAST.assign(wind_speed=MAST["wind_speed"].assign_attrs(units="furlongs")), "'furlongs'"),
        (MAST * NAN, "No anemometer has a good reading"),
    ],
)
def test_a_faulty_mast_is_refused_with_the_cause(dataset, message):
    with pytest.raises(wk.WindkernError, match=message):
        wk.to_profile(dataset)


@pytest.mark.parametrize(
    ("dataset", "message"),
    [
        (MAST, "to_profile first"),
        (PROFILE.assign_coords(height=[10, 10]), "equal heights"),
        (PROFILE.assign_coords(height=[0, 10]), "above 0 m"),
        (PROFILE.drop_vars("height"), "no coordinate 'height'"),
    ],
)
def test_a_faulty_profile_is_refused_with_the_cause(dataset, message):
    with pytest.raises(wk.LayoutError, match=message):
        wk.extrapolate(dataset, 50)
