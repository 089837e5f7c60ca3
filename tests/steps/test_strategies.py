import builders
import numpy as np
import pytest
from builders import NAN
from numpy.testing import assert_allclose

import windkern as wk

FEET, MOD2 = 0.3048 * np.array([30, 100, 200, 300]), wk.power_curve("MOD-2")
HEIGHTS = np.array([10.0, 60, 80, 100])


def hourly(speeds, heights):
    return builders.profile(speeds, heights, builders.stamps(np.shape(speeds)[1], step="h"))


def steady_shear(daily_alpha):
    """The wind is uniform over the rotor, so that its α from 10 m is known exactly."""
    aloft = 6 * 8 ** np.repeat(daily_alpha, 24)
    return hourly([np.full(aloft.size, 6), aloft, aloft, aloft], HEIGHTS)


def test_the_mod_2_is_labelled_approximate():
    assert "approximate" in MOD2.name
    assert_allclose(MOD2([6.2, 9.4, 12.2, 26.9, 27]), [0, 1250, 2500, 2500, 0])


def test_the_papers_hourly_means_give_its_tables():
    table = builders.checks("simon_table_1")
    speeds = np.tile(table[["v30", "v100", "v200", "v300"]].to_numpy().T, 10)
    study = wk.strategy_study(hourly(speeds, FEET), 60.96, MOD2)
    assert '"formula": "VRD"' in study.attrs["windkern_settings"]
    for name in ("VRD", "HUBXP"):
        by_hour = study["mean_speed_by_hour"].sel(strategy=name)
        assert_allclose(by_hour, table[name.lower()], atol=0.12)
    assert_allclose(study["level_speed"], [9.7, 10.7, 10.9, 10.2], atol=0.1)
    assert_allclose(study["speed_error"][:4], [0, -0.09, 0.03, 0.20], atol=0.01)
    assert study["rotor_alpha"] == pytest.approx(0.05, abs=0.005)
    assert_allclose(study["class_start"], [0, 6.3, 9.4, 12.2, 26.9])


def test_the_tables_match_numpy():
    low = 9 * np.random.default_rng(1).weibull(2, 24 * 20)
    aloft = low * 8**0.2
    low[5] = NAN
    study = wk.strategy_study(hourly([low, *[aloft] * 3], HEIGHTS), 80, MOD2, 50, air_density=1.1)
    speed = np.delete([aloft, low, aloft, low * 8 ** (1 / 7), aloft, aloft], 5, axis=1)
    power = np.interp(speed * np.cbrt(1.1 / 1.225), [6.3, 9.4, 12.2, 26.9], [0, 0.5, 1, 1], 0, 0)
    factor = power.mean(axis=1)
    shares = np.array([np.histogram(u, [0, 6.3, 9.4, 12.2, 26.9, 99])[0] / u.size for u in speed])
    assert (study["record_count"], study["left_out_count"]) == (479, 1)
    assert_allclose(study["power_density"], 0.55 * (speed**3).mean(axis=1))
    assert_allclose(study["capacity_factor"], factor)
    assert_allclose(study["class_share"], shares)
    assert_allclose(study["rated_share_error"], shares[:, 3] - shares[0, 3], atol=1e-12)
    assert_allclose(study["cost_error"], factor[0] / factor - 1, atol=1e-9)
    assert_allclose(study["alpha_upper"][4:], 0.2)
    assert_allclose(study["alpha_share"].idxmax("alpha_bin"), [0.2, 0])
    assert_allclose(study["relative_speed"].sel(height=80), [8**0.2, NAN, NAN, NAN])


def test_the_rose_and_the_seasons_follow_the_direction():
    profile = steady_shear([0.1, 0.3] * 5)
    profile["wind_from_direction"] = "time", np.repeat([355.0, 180] * 5, 24)
    study = wk.strategy_study(profile, 80, MOD2, 50, sectors=4, season_directions=(340, 20))
    assert_allclose(study["sector_share"], [0.5, 0, 0.5, 0])
    assert_allclose(study["mean_speed_by_sector"], [6 * 8**0.1, NAN, 6 * 8**0.3, NAN])
    assert study["rotor_alpha_by_season"].sel(season="DJF") == pytest.approx(0.1)


def test_the_margin_shrinks_with_the_root_of_the_days():
    alpha = np.random.default_rng(0).normal(0.15, 0.03, 400)
    found = wk.campaign_length(
        steady_shear(alpha), 80, MOD2, 50, alpha_error=0.017, energy_error=1e-5
    )
    days = found["days"].values
    expected = 1.96 * alpha.std() * np.sqrt(1 / days - 1 / 400)
    assert_allclose(found["alpha_margin"].sel(sampling="random"), expected, rtol=0.12)
    assert found["days_for_alpha"].sel(sampling="random") == 14
    assert found["days_for_energy"].isnull().all()
    one_day = np.abs(MOD2(6 * 8**alpha) / MOD2(6 * 8**alpha).mean() - 1)
    assert_allclose(found["energy_margin"].sel(days=1), np.quantile(one_day, 0.95), rtol=0.12)


def test_gaps_leave_no_room_for_long_consecutive_campaigns():
    profile = steady_shear([0.2, 0.2, NAN] * 4).dropna("time")
    found = wk.campaign_length(profile, 80, MOD2, 50)
    assert_allclose(found["energy_margin"], [[0, 0, 0, 0], [0, 0, NAN, NAN]], atol=1e-9)
    assert_allclose(found["days_for_energy"], 1)


@pytest.mark.parametrize(
    ("step", "days", "options", "message"),
    [
        (wk.strategy_study, 3, {}, "needs 5"),
        (wk.strategy_study, 9, {"hub_height": 10}, "lowest live level"),
        (wk.strategy_study, 9, {"diameter": 150}, "do not cover"),
        (wk.strategy_study, 9, {"season_directions": 270}, "season_directions"),
        (wk.campaign_length, 1, {}, "one day only"),
        (wk.campaign_length, 9, {"energy_error": 2}, "Give a fraction"),
        (wk.campaign_length, 9, {"hours": (20, 5)}, "hours"),
    ],
)
def test_bad_input_is_explained(step, days, options, message):
    with pytest.raises(wk.WindkernError, match=message):
        step(steady_shear([0.2] * days), curve=MOD2, **{"hub_height": 80, "diameter": 50} | options)
