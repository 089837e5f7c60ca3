"""All profiles here are simulated, unless a test takes `field_data`."""

import builders
import numpy as np
import pandas as pd
import pytest
from builders import NAN
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk
from windkern import Origin, methods

HEIGHTS = np.array([20.0, 40, 80])


def speed_at(profile, height, method, **options):
    return wk.extrapolate(profile, height, method, **options)["wind_speed"].values[0]


def power_law_profile(speed, alpha, time=None, direction=None):
    profile = builders.profile(speed * (HEIGHTS[:, None] / 80) ** alpha, HEIGHTS, time)
    return profile if direction is None else profile.assign(wind_from_direction=("time", direction))


@pytest.mark.parametrize(
    "method",
    ["per_record", "per_record_all", "mean_profile", "by_sector", "by_speed", "by_month_hour"],
)
@given(st.floats(0, 0.4), st.floats(0, 15))
def test_a_power_law_above_a_displacement_height_comes_back(method, alpha, displacement):
    speed = np.linspace(9, 14, 30)
    profile = power_law_profile(speed, alpha, direction=np.zeros(30))
    profile["height"] = HEIGHTS + displacement
    found = speed_at(profile, 160 + displacement, method, displacement=displacement)
    assert_allclose(found, speed * 2**alpha)


@pytest.mark.parametrize("method", ["per_record_log", "per_record_log_all"])
@given(st.floats(1e-4, 1))
def test_a_log_law_comes_back(method, roughness):
    profile = builders.profile(2 * np.log(HEIGHTS[:, None] / roughness), HEIGHTS)
    assert_allclose(speed_at(profile, 130, method), 2 * np.log(130 / roughness))


def test_all_levels_give_the_least_squares_slope_of_those_that_are_live():
    speeds = np.array([[5, 5, NAN], [7, 7, NAN], [7.5, NAN, 8]])
    profile, logs = builders.profile(speeds, HEIGHTS), np.log(HEIGHTS)
    alpha, slope = (np.polyfit(logs, y, 1)[0] for y in (np.log(speeds[:, 0]), speeds[:, 0]))
    assert_allclose(speed_at(profile, 160, "per_record_all"), [7.5 * 2**alpha, 7 * 1.4**2, NAN])
    assert_allclose(
        speed_at(profile, 160, "per_record_log_all"), [7.5 + slope * np.log(2), 11, NAN]
    )


def test_the_log_law_goes_on_where_the_speed_falls_with_height():
    assert_allclose(speed_at(builders.profile([[9], [8]], [20, 40]), 80, "per_record_log"), 7)


def test_the_mean_profiles_alpha_is_not_the_mean_of_the_records():
    profile = builders.profile([[4, 20], [8, 20]], [10, 40])
    assert wk.mean_shear(profile)["shear_exponent"] == pytest.approx(np.log(14 / 12) / np.log(4))
    assert wk.shear_study(profile)["mean_alpha"] == pytest.approx(0.25)


def test_months_go_by_the_calendar_and_empty_cells_stay():
    time = builders.stamps(144 * 61, "2021-05-01")
    alpha = np.where(time.month == 5, 0.1, 0.3) + time.hour.to_numpy() / 1000
    profile = power_law_profile(np.full(time.size, 10), alpha, time)
    table = wk.mean_shear(profile, "month_hour")["shear_exponent"]
    assert table.shape == (12, 24)
    assert_allclose(table.sel(hour=7), [NAN] * 4 + [0.107, 0.307] + [NAN] * 6)
    assert_allclose(speed_at(profile, 160, "by_month_hour"), 10 * 2**alpha)


@pytest.mark.parametrize("sectors", [10, 36])
def test_the_number_of_sectors_is_as_asked(sectors):
    profile = power_law_profile(np.full(3, 9), 0.2, direction=[0, 90, 200])
    assert wk.mean_shear(profile, "sector", sectors=sectors).sizes["sector"] == sectors


def test_a_sector_may_span_north():
    direction = np.array([345, 360, 14.9, 15, 344])
    profile = power_law_profile(np.full(5, 9), np.array([0.1, 0.1, 0.1, 0.2, 0.3]), None, direction)
    table = wk.mean_shear(profile, "sector", sectors=[345, *range(15, 346, 30)])
    assert_allclose(table["shear_exponent"].sel(sector=[0, 30, 330]), [0.1, 0.2, 0.3])
    with pytest.raises(wk.ArgumentError, match="clockwise"):
        wk.mean_shear(profile, "sector", sectors=[0, 200, 100])


def test_a_thin_sector_falls_back_on_the_overall_alpha_and_is_counted():
    direction = np.array([0] * 20 + [180, NAN])
    hub = wk.extrapolate(power_law_profile(np.full(22, 9), 0.2, None, direction), 160, "by_sector")
    assert_allclose(hub["wind_speed"], 9 * 2**0.2)
    assert (hub["wind_speed_origin"] == Origin.FALLBACK).sum() == 2


def test_willis_3_finds_the_line_across_masts():
    def mast(below):
        return builders.profile(
            np.cumprod([[7], [1 + 20 * below], [1 + 20 * (0.5 * below + 0.001)]], 0), [80, 100, 120]
        )

    fitted = methods.Willis3.across([mast(0.002), mast(0.003), mast(0.005)])
    assert_allclose([fitted.slope, fitted.intercept], [0.5, 0.001])
    other = mast(0.004)
    assert_allclose(speed_at(other.isel(height=[0, 1]), 120, fitted), other["wind_speed"][2])
    with pytest.raises(wk.InsufficientDataError, match="needs two"):
        methods.Willis3.across([other])


@pytest.mark.parametrize("method", ["willis_1", "willis_2"])
def test_willis_warns_away_from_its_heights(method):
    with pytest.warns(wk.WindkernWarning, match="from 40 to 60 m"):
        speed_at(builders.profile([[5], [6]], [20, 40]), 60, method)


@pytest.mark.parametrize(("method", "days"), [("hubk1", 5), ("hubk2", 4)])
def test_a_campaign_uses_only_its_days_and_hours_above_4_m_s(method, days):
    time = builders.stamps(144 * 20)
    low = np.where(np.arange(time.size) % 7, 8.0, 3.0)
    counts = (time.hour >= 5) & (time.hour < 20) & (low > 4)
    reference = np.where(time.day.isin(range(3, 3 + days)), low * np.where(counts, 6**0.06, 2), NAN)
    profile = builders.profile([low], [10], time)
    assert_allclose(speed_at(profile, 60, method, reference=reference), low * 6**0.06)
    with pytest.raises(wk.InsufficientDataError, match=f"needs {days}"):
        speed_at(profile, 60, method, reference=np.where(time.day == 4, NAN, reference))


@pytest.mark.parametrize("method", ["calibrated", "learned"])
def test_a_method_that_learns_asks_for_its_reference(method):
    with pytest.raises(wk.InsufficientDataError, match="Give it as reference"):
        speed_at(builders.profile([[5], [6]], [20, 40]), 60, method)


class Doubling:
    def __init__(self, count=None):
        self.count = count

    def fit(self, profile, to_height, reference):
        return self

    def predict(self, profile, to_height):
        return 2 * profile["wind_speed"][-1, : self.count]


def test_a_users_own_method_runs_and_is_checked():
    profile = builders.profile([[5, 6], [7, 8]], [10, 40])
    hub = wk.extrapolate(profile, 160, Doubling())
    assert_array_equal(
        [hub["wind_speed"][0], hub["shear_exponent"][0].round(9)], [[14, 16], [0.5] * 2]
    )
    with pytest.raises(wk.ArgumentError, match="Doubling gave no usable prediction"):
        wk.extrapolate(profile, 160, Doubling(1))


def test_brightwinds_figures_for_its_demonstration_record(field_data):
    folder = field_data / "demo-mast"
    log = wk.read_cleaning_log(folder / "demo_cleaning_file.csv")
    mast = wk.apply_cleaning(wk.read(folder / "demo_data.csv.gz"), log)
    profile = wk.to_profile(
        mast.sel(anemometer=["Spd40mN", "Spd60mN", "Spd80mN"], vane=["Dir38mS"])
    )
    overall = wk.mean_shear(profile)
    assert_allclose(
        [overall["shear_exponent"], overall["roughness_length"]], [0.143429, 0.054854], atol=1e-5
    )
    speed = profile["wind_speed"].where((profile["wind_speed"] > 3).all("height"))
    alpha = wk.fit_shear_exponent(speed, profile["height"])
    assert (alpha.count(), alpha.mean()) == (79_514, pytest.approx(0.150954, abs=1e-5))
    expected = [0.127348, 0.137759, 0.093970, 0.038906, 0.062424, 0.177475]
    expected += [0.325298, 0.193630, 0.080902, 0.057515, 0.082243, 0.102714]
    assert_allclose(wk.mean_shear(profile, "sector")["shear_exponent"], expected, atol=1e-5)


@pytest.mark.parametrize(("method", "deviation"), [("willis_1", 0.00156), ("willis_2", 0.01718)])
def test_willis_on_the_power_curve_working_groups_lidar(field_data, method, deviation):
    table = pd.read_csv(field_data / "pcwg/Dataset 2.dat", sep="\t")
    speeds = [table[f"Lidar_WindSpeed_{z}m_Mean"] for z in (79, 99, 119)]
    found = speed_at(builders.profile(speeds[:2], [79, 99]), 119, method)
    assert found.mean() / speeds[2].mean() - 1 == pytest.approx(deviation, abs=1e-5)


@pytest.mark.parametrize("method", ["mean_profile", "willis_1"])
@pytest.mark.filterwarnings("ignore:Willis")
@pytest.mark.parametrize("overlap", [0, 20])
def test_levels_that_hardly_measured_together_do_not_set_the_shear(method, overlap):
    """The level at 60 m replaced that at 80 m, and the shear was odd just then."""
    heights, alpha = np.array([20.0, 40, 60, 80]), np.full(2000, 0.2)
    alpha[1000 : 1000 + overlap] = 0.6
    speeds = 10 * (heights[:, None] / 40) ** alpha
    speeds[3, 1000 + overlap :] = speeds[2, :1000] = NAN
    hub = wk.extrapolate(builders.profile(speeds, heights), 110, method)
    assert_allclose(hub["shear_exponent"], 0.2, atol=0.015)


@pytest.mark.parametrize("target", [40, 160])
def test_a_campaign_finds_alpha_while_the_nearest_level_changes(target):
    speed = np.repeat([5.0, 15], 200)
    speeds = speed * (np.array([[20], [80]]) / target) ** 0.2
    speeds[0, :200] = speeds[1, 200:] = NAN
    hub = wk.extrapolate(builders.profile(speeds, [20, 80]), target, "calibrated", reference=speed)
    assert_allclose(hub["shear_exponent"], 0.2, atol=0.002)
