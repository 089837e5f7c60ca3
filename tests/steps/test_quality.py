import builders
import numpy as np
import pytest
import xarray as xr
from builders import NAN
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import windkern as wk
from windkern import Flag


def wandering(count, level, seed=0):
    return level * np.random.default_rng(seed).uniform(0.9, 1.1, count)


def flags(*arguments, name="wind_speed", **options):
    return wk.check_quality(builders.mast(*arguments, **options))[f"{name}_flag"].values


def test_a_sound_mast_gets_no_flag(year):
    checked = wk.check_quality(year)
    assert not checked["wind_speed_flag"].any()
    assert not checked["wind_from_direction_flag"].any()
    assert checked["wind_speed"].attrs["ancillary_variables"] == "wind_speed_flag"


def test_range():
    mast = builders.mast(
        [[0, 75, 75.1, -0.1, np.inf, NAN]], [10], directions=[0, 360, 361, -1, 9, NAN]
    )
    checked = wk.check_quality(mast)
    assert_array_equal(checked["wind_speed_flag"], [[0, 0, 1, 1, 1, 0]])
    assert_array_equal(checked["wind_from_direction_flag"], [[0, 0, 1, 1, 0, 0]])
    assert_array_equal(checked["wind_speed"], mast["wind_speed"])


def test_six_equal_readings_are_stuck_and_five_are_not():
    speed = wandering(500, 8)
    speed[10:15], speed[30:37], speed[33] = 7, 7, NAN
    assert np.flatnonzero(flags([speed], [10]) == Flag.STUCK).tolist() == [30, 31, 32, 34, 35, 36]


def test_a_true_calm_is_no_fault_but_a_cup_at_rest_in_a_breeze_is():
    low, high = wandering(500, 8), wandering(500, 9, seed=1)
    low[10:30], high[10:30], low[50:70] = 0.2, 0.3, 0.2
    found = flags([low, high], [10, 40])
    assert np.flatnonzero(found[0]).tolist() == list(range(50, 70))
    assert not found[1].any()


def test_a_lone_cup_at_rest_for_days_is_dead():
    speed = wandering(900, 8)
    speed[10:100], speed[300:] = 0, 0
    assert np.flatnonzero(flags([speed], [10])).tolist() == list(range(300, 900))


def test_a_coarse_logger_is_not_taken_for_stuck(year):
    coarse = np.round(year["wind_speed"] / 0.514) * 0.514
    year["wind_speed"], year["wind_from_direction"] = coarse, year["wind_from_direction"].round(-1)
    year["wind_speed"][0, 1000:1100] = 5.14
    checked = wk.check_quality(year)
    assert checked["wind_speed_flag"][0, 1000:1100].all()
    assert (checked["wind_speed_flag"][1:] > 0).mean() < 1e-3
    assert (checked["wind_from_direction_flag"] > 0).mean() < 5e-3


def test_vanes_disagree_beyond_60_degrees_round_the_circle_from_3_5_m_s():
    speeds = [[3.5, 3.4, 8, 9, 7], [9.0, 9.1, 9.2, 9.3, 9.4]]
    directions = [[0, 1, 350, 10, 20], [61, 90, 50, 300, NAN]]
    found = flags(speeds, [10, 40], directions=directions, name="wind_from_direction")
    assert_array_equal(found, np.array([[1, 0, 0, 1, 0]] * 2) * Flag.VANES_DISAGREE)


def test_a_stuck_vane_does_not_condemn_the_good_one():
    directions = [np.linspace(0, 359, 300), np.full(300, 200.5)]
    found = flags([wandering(300, 8)], [10], directions=directions, name="wind_from_direction")
    assert not found[0].any()
    assert (found[1] == Flag.STUCK).all()


def test_earlier_flags_are_kept():
    mast = builders.mast([[5, 6, 99]], [10])
    mast["wind_speed_flag"] = ("anemometer", "time"), [[2, 0, 0]]
    assert_array_equal(wk.check_quality(mast)["wind_speed_flag"], [[2, 0, 1]])


def test_a_dead_cup_that_flickers_is_found_but_not_a_calm_under_a_wind_aloft():
    dead, wind = wandering(500, 0.3), wandering(500, 7, seed=1)
    wind[:20] = wandering(20, 2)
    assert flags([dead, wind], [80, 60])[0].all()
    assert not flags([dead[:100], wind[:100]], [10, 100]).any()


def test_a_stuck_cup_is_found_after_the_shadow_correction_too(year):
    year["wind_speed"][0, 100:400] = 6.5
    assert wk.check_quality(wk.correct_shadow(year))["wind_speed_flag"][0, 100:400].all()


def where(found, flag):
    return np.flatnonzero(np.asarray(found) & flag).tolist()


def speed_flags(mast, **options):
    return wk.check_quality(mast, **options)["wind_speed_flag"].values


def at_celsius(mast, degrees):
    return mast.assign(air_temperature=("time", np.zeros(mast.sizes["time"]) + 273.15 + degrees))


def pair(count=600, level=8, **options):
    """Two sound cups of one height, with spreads."""
    wind = wandering(count, level)
    mast = builders.mast([wind, wind * 1.01], [40, 40], **options)
    return mast.assign(wind_speed_std=mast["wind_speed"] / 10)


def stop(mast, cups, records, reading=0.35):
    mast["wind_speed"][cups, records], mast["wind_speed_std"][cups, records] = reading, 0


@pytest.mark.parametrize(("step", "stuck", "passes"), [("1min", 60, 59), ("1h", 4, 3)])
def test_stuck_is_a_length_of_time(step, stuck, passes):
    speed = wandering(2000, 8)
    speed[100 : 100 + passes], speed[500 : 500 + stuck] = 7, 7
    found = flags([speed], [10], time=builders.stamps(2000, step=step))
    assert where(found, Flag.STUCK) == list(range(500, 500 + stuck))


def test_no_test_reads_across_a_gap():
    mast = pair()
    mast["wind_speed"][0, 96:104], mast["wind_speed"][0, 299] = 8, 30
    assert where(speed_flags(mast)[0], ~0) == [*range(96, 104), 299]
    days_lost = np.searchsorted([100, 300], np.arange(600), "right")
    assert not speed_flags(mast.assign_coords(time=mast["time"] + days_lost.astype("m8[D]"))).any()


def test_a_spike_is_flagged_but_not_a_squall_or_a_swing_into_the_wake():
    mast = pair(level=15)
    speed = mast["wind_speed"]
    speed[0, 50], speed[1, 100], speed[:, 150] = 25, 2, 70  # the last is the logger's fault
    speed[:, 200], speed[0, 250] = 27, 8.4
    assert [where(row, Flag.SPIKE) for row in speed_flags(mast)] == [[50, 150], [100, 150]]


def test_a_lone_cup_needs_twice_the_leap():
    speed = wandering(100, 5)
    speed[20], speed[60] = 13, 17
    assert where(flags([speed], [10]), Flag.SPIKE) == [60]


@pytest.mark.parametrize("offset", [0, 0.35, 1.0])
def test_a_cup_stopped_in_the_cold_is_iced_with_its_onset_and_thaw(offset):
    mast = pair()
    stop(mast, 0, slice(100, 130), offset)
    mast["wind_speed"][0, 130:150] *= 0.8
    found = speed_flags(at_celsius(mast, np.where(np.arange(600) < 120, -3, 5)))
    assert where(found[0], Flag.ICED) == list(range(97, 156))
    assert not found[1].any()


@pytest.mark.parametrize("degrees", [10, NAN, -86.4, -99999])
def test_without_a_credible_frost_a_stopped_cup_is_only_stuck(degrees):
    mast = pair()
    stop(mast, 0, slice(100, 130))
    assert_array_equal(speed_flags(at_celsius(mast, degrees))[0, 99:131], [0, *[2] * 30, 0])


@pytest.mark.parametrize("dropped", [[], ["wind_speed_std"]])
def test_all_cups_iced_together_are_told_from_a_cold_calm(dropped):
    mast = pair()
    stop(mast, slice(None), slice(100, 160))
    lull = np.linspace(0.15, 1, 30)
    mast["wind_speed"][:, 300:330] *= lull[::-1]
    mast["wind_speed"][:, 400:430] *= lull
    stop(mast, slice(None), slice(330, 400))
    for found in speed_flags(at_celsius(mast, -8).drop_vars(dropped)):
        assert where(found, ~0) == list(range(97, 166))


def test_a_cup_slowed_by_ice_is_found_from_another_height(year):
    mast = at_celsius(year.isel(anemometer=[0, 2, 4]), -5)
    mast["wind_speed"][2, 20000:20200] *= 0.6
    found = speed_flags(mast)
    windy = mast["true_wind_speed"].values[2, 20000:20200] > 5
    assert (found[2, 20000:20200][windy] == Flag.ICED).mean() > 0.9
    assert np.count_nonzero(found) <= 209


def test_an_iced_vane_does_not_condemn_the_good_one():
    turning = np.linspace(0, 359, 600)
    frozen = turning.copy()
    frozen[100:400] = wandering(300, 1) + 58
    mast = pair(directions=[turning, frozen])
    mast["wind_from_direction_std"] = ("vane", "time"), np.full((2, 600), 6.0)
    mast["wind_from_direction_std"][1, 100:400] = 0.1
    found = wk.check_quality(at_celsius(mast, -1))["wind_from_direction_flag"].values
    assert not found[0].any()
    assert where(found[1], Flag.ICED) == list(range(97, 406))


def test_a_spread_that_is_always_zero_is_not_ice(year):
    year["wind_speed_std"][:], year["wind_from_direction_std"][:] = 0, 0
    checked = wk.check_quality(at_celsius(year, -5))
    assert (checked["wind_speed_flag"] > 0).mean() < 0.01
    assert (checked["wind_from_direction_flag"] > 0).mean() < 0.01


@pytest.mark.parametrize(("factor", "days"), [(0.75, 2), (0.75, 120), (1.35, 2), (2.24, 120)])
def test_the_cup_at_fault_is_flagged_be_it_slow_or_fast(year, factor, days):
    fault = slice(20000, 20000 + 144 * days)
    year["wind_speed"][2, fault] *= factor
    found = speed_flags(year.drop_vars("boom_direction")) & Flag.CUPS_DISAGREE > 0
    windy = year["true_wind_speed"].values[2, fault] > 5
    assert found[2, fault][windy].mean() > 0.8
    assert found.sum() - found[2, fault].sum() < 0.05 * found.sum()


@pytest.mark.parametrize("degrees", [10, -10])
def test_deep_wakes_pass_with_wrong_booms_and_when_a_boom_is_moved(degrees):
    lattice = {"tower": wk.Tower(1.2, 0.7), "sensor_distance": 3.6}
    early, late = (wk.simulate_mast(200, booms=(boom, 200), **lattice) for boom in (60, 330))
    early["wind_speed"][:, 25000:] = late["wind_speed"].values[:, 25000:]
    assert (early["wind_speed"] / early["true_wind_speed"]).min() < 0.6
    mast = early.assign_coords(boom_direction=early["boom_direction"] + 90)
    assert (speed_flags(at_celsius(mast, degrees)) > 0).mean() < 1e-4


def faulty_mast():
    mast = wk.simulate_mast(150, gap_share=0, mean_speed=10)
    speed = mast["wind_speed"]
    speed[0, 9000], speed[1, 9100], speed[2, 9200:9300] = 99, 60, 7
    speed[3, 9400:9700] *= 0.7
    speed[4, 11000:11300] *= 0.2
    mast["wind_from_direction"][0, 9800:9900] = (
        mast["wind_from_direction"][0, 9800:9900] + 99
    ) % 360
    return at_celsius(mast, np.where(np.arange(21600) < 10500, 10, -5))


@pytest.mark.parametrize(
    ("keyword", "flag"),
    [
        ("max_speed", Flag.OUT_OF_RANGE),
        ("max_spike", Flag.SPIKE),
        ("stuck_hours", Flag.STUCK),
        ("icing_temperature", Flag.ICED),
        ("max_cup_difference", Flag.CUPS_DISAGREE),
        ("max_vane_difference", Flag.VANES_DISAGREE),
    ],
)
def test_each_test_can_be_switched_off_and_checks_its_threshold(keyword, flag):
    def has_flag(**options):
        checked = wk.check_quality(faulty_mast(), **options)
        return any((checked[name] & flag).any() for name in checked if name.endswith("_flag"))

    assert has_flag()
    assert not has_flag(**{keyword: None})
    with pytest.raises(wk.ArgumentError, match=f"{keyword} is -1"):
        has_flag(**{keyword: -1})


def test_an_icing_temperature_in_celsius_is_refused():
    with pytest.raises(wk.ArgumentError, match="between 200 and 335 K"):
        wk.check_quality(pair(), icing_temperature=2)


def test_flags_depend_on_nearby_days_only_and_not_on_the_layout():
    mast = faulty_mast()
    whole, margin = speed_flags(mast), 45 * 144
    part = speed_flags(mast.isel(time=slice(9000 - margin, 11400 + margin)))
    assert_array_equal(part[:, margin:-margin], whole[:, 9000:11400])
    assert_array_equal(speed_flags(mast.transpose("time", ...).chunk(time=5000)), whole)


def test_long_faults_are_reported():
    mast = pair(1500)
    mast["wind_speed"][0, 100:667] *= 0.3
    with pytest.warns(wk.WindkernWarning, match="cup0 is iced for 4 days"):
        wk.to_profile(wk.check_quality(at_celsius(mast, -5)))


@given(st.data(), st.integers(1, 3), st.integers(1, 40), st.sampled_from(["1min", "10min", "1D"]))
def test_any_readings_stay_as_they_are_and_missing_ones_get_no_flag(data, cups, count, step):
    def rows(*choices):
        row = st.lists(st.sampled_from([*choices, NAN, np.inf]), min_size=count, max_size=count)
        return [data.draw(row) for _ in range(cups)]

    heights = [data.draw(st.sampled_from([10, 40, NAN])) for _ in range(cups)]
    time = builders.stamps(count, step=step)
    mast = builders.mast(rows(0, 0.4, 2, 9, 30, -1), heights, None, rows(0, 90, 360), heights, time)
    mast = at_celsius(mast, -5)
    before, checked = mast.copy(deep=True), wk.check_quality(mast)
    xr.testing.assert_identical(mast, before)
    for name in ("wind_speed", "wind_from_direction"):
        assert_array_equal(checked[name], mast[name])
        assert not checked[f"{name}_flag"].values[np.isnan(mast[name].values)].any()


@pytest.mark.parametrize(
    ("border", "hours", "expected"), [(1.2, 36, 0), (7, 36, Flag.STUCK), (1.2, 80, Flag.STUCK)]
)
def test_a_lone_cup_may_rest_for_three_days_in_a_calm_that_sets_in_gently(border, hours, expected):
    speed = np.concatenate([wandering(50, border), np.zeros(hours), wandering(50, border)])
    found = flags([speed], [10], time=builders.stamps(speed.size, step="1h"))
    assert_array_equal(found[0, 50:-50], expected)
