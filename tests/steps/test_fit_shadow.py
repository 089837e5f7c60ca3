"""All masts here are simulated. Their wakes are cast by the functions below, not by windkern."""

import functools
import warnings

import builders
import numpy as np
import pytest
import reference
import xarray as xr
from builders import NAN
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk
from windkern import ShadowSource


def published(angle):
    return reference.factor(angle + 180, 0.5, 0.6, 0, 2.5)


def two_humps(angle):
    humps = 0.3 * np.exp(-(((angle - 9) / 7) ** 2)) + 0.22 * np.exp(-(((angle + 10) / 8) ** 2))
    return 1 - humps + 0.015 * np.cos(np.radians(angle))


def box(angle):
    return 1 - 0.25 * (np.abs(angle) < 18)


def triangle(angle):
    return 1 - 0.2 * np.maximum(1 - np.abs(angle) / 30, 0)


def no_wake(angle):
    return np.ones_like(angle)


@functools.lru_cache(4)
def free_mast(days, seed, heights, booms):
    return wk.simulate_mast(days, seed=seed, heights=heights, booms=booms, tower=None, dtype=float)


def cast(shape, booms, *, heights=(60,), days=365, seed=0, gains=None, stated=False):
    """A mast whose cups read ``shape(angle from the wake's centre)`` times the free wind."""
    mast = free_mast(days, seed, tuple(heights), tuple(booms)).copy(deep=True)
    shapes = shape if isinstance(shape, list) else [shape] * mast.sizes["anemometer"]
    z, weights = np.polynomial.hermite_e.hermegauss(15)
    for cup, own in enumerate(shapes):
        level, boom = cup // len(booms), booms[cup % len(booms)]
        wind, spread = (
            mast["true_wind_from_direction"][level].values,
            mast["wind_from_direction_std"][level].fillna(6).values,
        )
        # Looking the shape up by hundredths of a degree is quicker than evaluating it.
        table = own((np.arange(36_000) + 0.5) / 100 - 180)
        factor = sum(
            weight
            * table.take(np.floor(100 * (wind + spread * node - boom)).astype(int), mode="wrap")
            for node, weight in zip(z, weights / weights.sum(), strict=True)
        )
        mast["wind_speed"].values[cup] *= factor * (gains[cup] if gains else 1)
    return mast if stated else mast.drop_vars("boom_direction")


def bias(mast, fit):
    """Each cup's corrected mean over the free wind's, less 1."""
    corrected = wk.correct_shadow(mast, fit)["wind_speed"].values
    free = np.where(np.isnan(corrected), NAN, mast["true_wind_speed"].values)
    return np.nanmean(corrected, axis=1) / np.nanmean(free, axis=1) - 1


def apart(found, expected):
    return np.abs((np.asarray(found) - expected + 180) % 360 - 180)


@pytest.mark.parametrize("shape", [published, two_humps, box, triangle])
@pytest.mark.parametrize("booms", [(45, 225), (45, 135), (178, 250), (60, 180, 300)])
def test_without_any_geometry_the_booms_are_found_and_the_free_wind_comes_back(shape, booms):
    gains = [1.012, 1 / 1.012, 1][: len(booms)]
    mast = cast(shape, booms, gains=gains, seed=booms[1])
    fit = wk.fit_shadow(mast)
    assert (apart(fit["boom_direction"], booms) < 3).all()
    assert (np.abs(bias(mast, fit)) < 0.003).all()
    assert (fit["held_out_error"] < 0.35 * fit["uncorrected_error"]).all()
    assert np.prod(fit["gain"].values) == pytest.approx(1)


def test_the_models_own_parameters_come_back_within_their_uncertainty():
    mast = cast(published, (30, 200), gains=[1.01, 1 / 1.01])
    fit = wk.fit_shadow(mast)
    truth = {
        "boom_direction": [30, 200],
        "gain": [1.01, 1 / 1.01],
        "drag_coefficient": 0.6,
        "width_over_distance": 0.2,
        "wake_growth": 0.173,
    }
    for name, value in truth.items():
        assert (abs(fit[name] - value) < 3 * fit[f"{name}_uncertainty"]).all(), name
    assert (fit["boom_direction_uncertainty"] < 0.5).all()
    with_residual, without = (
        wk.correct_shadow(mast, own)["shadow_factor"]
        for own in (fit, fit.assign(residual=0 * fit["residual"]))
    )
    assert abs(with_residual - without).quantile(0.999) < 0.005  # the simulated cups' own noise


def test_without_a_logged_spread_an_effective_one_serves():
    mast = cast(published, (45, 225)).drop_vars("wind_from_direction_std")
    assert (np.abs(bias(mast, wk.fit_shadow(mast))) < 0.003).all()


def test_a_stored_fit_corrects_later_data_after_the_partner_has_failed(tmp_path):
    mast = cast(two_humps, (45, 225), days=500)
    fit = wk.fit_shadow(mast.isel(time=slice(40_000)))
    wk.write(fit, tmp_path / "fit.nc")
    xr.testing.assert_equal(stored := wk.read(tmp_path / "fit.nc"), fit)
    later = mast.isel(time=slice(40_000, None))
    together = wk.correct_shadow(later, fit)["wind_speed"][0]
    later["wind_speed"][1] = NAN
    assert_array_equal(wk.correct_shadow(later, stored)["wind_speed"][0], together)
    assert abs(bias(later.isel(anemometer=[0]), stored)) < 0.003


def test_another_vane_stands_in_with_its_offset_taken_off():
    mast = cast(published, (45, 225), heights=(40, 60))
    mast["wind_from_direction"][0] = (mast["wind_from_direction"][0] + 18) % 360
    mast["wind_from_direction"][1, 30_000:] = NAN
    fit = wk.fit_shadow(mast)
    assert_allclose(fit["boom_direction"], [63, 243, 45, 225], atol=1)
    error = abs(wk.correct_shadow(mast, fit)["wind_speed"] / mast["true_wind_speed"] - 1)
    assert error[2:, 30_000:].mean() < 0.007


@pytest.mark.parametrize("vane_booms", [(225, 225), (45, 225)])
def test_a_vane_in_the_wake_does_not_smear_the_correction(vane_booms):
    mast = cast(published, (45, 225), heights=(40, 60))
    clean = wk.correct_shadow(mast, wk.fit_shadow(mast))["shadow_factor"]
    angle = apart(mast["wind_from_direction"].values, np.array(vane_booms)[:, None] + 180)
    mast["wind_from_direction_std"] *= 1 + 2 * np.exp(-((angle / 12) ** 2))
    fit = wk.fit_shadow(mast)
    assert_allclose(fit["spread_inflation"].max("direction"), 3, atol=0.3)
    assert abs(wk.correct_shadow(mast, fit)["shadow_factor"] - clean).quantile(0.99) < 0.015


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ([225, 45], "may be swapped"),
        ([25, 205], r"offset of \+20°"),
        ([45, 250], "installation report"),
    ],
)
def test_booms_that_disagree_with_the_metadata_are_reported(stated, cause):
    mast = cast(published, (45, 225)).assign_coords(boom_direction=("anemometer", stated))
    with pytest.warns(wk.WindkernWarning, match=cause):
        fit = wk.fit_shadow(mast)
    assert_allclose(fit["boom_direction"], [45, 225], atol=1)
    assert "stated as" in fit.attrs["findings"]


def test_known_geometry_is_held_on_request():
    mast = cast(published, (45, 225)).assign_coords(boom_direction=("anemometer", [47, 223]))
    fit = wk.fit_shadow(
        mast, tower=wk.Tower(0.45, 0.7), sensor_distance=2.5, hold=["booms", "tower"]
    )
    assert_allclose(
        fit[["boom_direction", "drag_coefficient", "width_over_distance"]].to_array(),
        [[47, 223], [0.7] * 2, [0.18] * 2],
    )
    assert (fit["boom_direction_uncertainty"] == 0).all()
    with pytest.raises(wk.ArgumentError, match="not stated"):
        wk.fit_shadow(mast, hold="tower")


def test_a_boom_that_turns_is_reported_and_followed():
    mast, turned = cast(published, (45, 225)), cast(published, (60, 225))
    mast["wind_speed"][0, 200 * 144 :] = turned["wind_speed"].values[0, 200 * 144 :]
    with pytest.warns(wk.WindkernWarning, match=r"cup_60m_45 moved by \+1[456]° about 2021-07"):
        fit = wk.fit_shadow(mast)
    assert "225" not in fit.attrs["findings"]
    assert (
        abs(wk.correct_shadow(mast, fit)["wind_speed"] / mast["true_wind_speed"] - 1).mean() < 0.007
    )


def test_a_gain_that_jumps_is_reported():
    mast = cast(published, (45, 225))
    mast["wind_speed"][1, 120 * 144 :] *= 0.97
    with pytest.warns(
        wk.WindkernWarning, match=r"cup_60m_225 fell by (2\.9|3\.[01])% .* 2021-0(4-30|5-0[12])"
    ):
        fit = wk.fit_shadow(mast)
    # Left in, 3% on a third of the records would add 0.01 to the error by itself.
    assert (fit["held_out_error"] < 0.01).all()


def test_a_small_jump_in_gain_is_followed_in_silence_and_none_is_invented():
    mast = cast(published, (45, 225))
    assert wk.fit_shadow(mast).sizes["epoch"] == 1
    mast["wind_speed"][1, 180 * 144 :] *= 0.9965
    gain = wk.fit_shadow(mast)["gain_change"].values
    assert gain[1, -1] / gain[0, -1] / (gain[1, 0] / gain[0, 0]) == pytest.approx(0.9965, abs=0.001)


def test_a_long_series_is_thinned_and_its_changes_are_still_dated():
    mast, turned = (cast(published, (boom, 225), days=7 * 365) for boom in (45, 55))
    mast["wind_speed"][0, 1500 * 144 :] = turned["wind_speed"].values[0, 1500 * 144 :]
    mast["wind_speed"][1, 600 * 144 :] *= 0.97
    with pytest.warns(wk.WindkernWarning, match="moved by|fell by"):
        fit = wk.fit_shadow(mast)
    days = (fit["epoch"].values[1:] - mast["time"].values[0]) / np.timedelta64(1, "D")
    assert_allclose(days, [600, 1500], atol=4)
    assert_allclose(fit["boom_turn"][:, -1], [10, 0], atol=0.5)
    gain = fit["gain_change"].values
    assert gain[1, -1] / gain[0, -1] / (gain[1, 0] / gain[0, 0]) == pytest.approx(0.97, abs=0.001)
    paired = int((mast["wind_speed"] > 4).all("anemometer").sum())
    assert fit["held_out_count"][0] == pytest.approx(paired / 4 / 2, rel=0.1)


def test_a_lone_cup_that_never_runs_with_its_donor_is_left_alone():
    mast = cast(published, (45, 225), heights=(40, 60), days=120).isel(anemometer=[0, 1, 2])
    mast["wind_speed"][:2, :2000] = mast["wind_speed"][2, 2000:] = NAN
    assert wk.fit_shadow(mast)["source"][2] == ShadowSource.NO_WAKE_FOUND


def test_icing_hardly_moves_the_fit():
    clean = cast(two_humps, (45, 225))
    iced = clean.copy(deep=True)
    iced["wind_speed"][0, np.arange(iced.sizes["time"]) // 72 % 20 == 0] *= 0.75
    assert (np.abs(bias(clean, wk.fit_shadow(iced))) < 0.003).all()


def test_a_fit_that_does_no_better_is_not_applied():
    mast = cast(no_wake, (45, 225), stated=True)
    with pytest.warns(wk.WindkernWarning, match="does not beat no correction"):
        fit = wk.fit_shadow(mast)
    assert (fit["source"] == ShadowSource.NO_IMPROVEMENT).all()
    assert_array_equal(wk.correct_shadow(mast, fit)["wind_speed"], mast["wind_speed"])


@pytest.mark.parametrize("stated", [False, True])
def test_a_cup_above_the_top_gets_no_wake(stated):
    mast = cast([no_wake, two_humps], (45, 225), stated=stated)
    fit = wk.fit_shadow(mast)
    assert (np.abs(bias(mast, fit)) < 0.003).all()
    assert abs(wk.correct_shadow(mast, fit)["shadow_factor"][0] - 1).max() < 0.025


def test_a_sector_that_the_wind_never_visited_gets_no_invented_wake():
    mast = cast(published, (45, 225))
    seen = mast.isel(time=apart(mast["true_wind_from_direction"][0], 225) < 110)
    fit = wk.fit_shadow(seen)
    assert np.isnan(fit["boom_direction"][1])
    assert abs(wk.correct_shadow(mast, fit)["shadow_factor"][1] - 1).max() < 0.02
    # Over part of the compass, its speed-up beside the tower cannot be told from a gain.
    assert (np.abs(bias(seen, fit)) < 0.005).all()
    # With its boom stated, that cup takes the wake that its partner has shown.
    fit = wk.fit_shadow(seen.assign_coords(boom_direction=("anemometer", [45, 225])))
    assert (np.abs(bias(mast, fit)) < 0.003).all()


def test_a_lone_cup_borrows_the_shape_unless_it_shows_no_wake():
    shapes = [published] * 4 + [no_wake] * 2
    mast = cast(shapes, (45, 225), heights=(40, 60, 80)).isel(anemometer=[0, 1, 2, 4])
    fit = wk.fit_shadow(mast)
    assert_array_equal(fit["source"][2:], [ShadowSource.BORROWED, ShadowSource.NO_WAKE_FOUND])
    assert fit["borrowed_height"][2] == 40
    assert apart(fit["boom_direction"][2], 45) < 2
    assert (np.abs(bias(mast, fit)) < 0.003).all()


def test_with_no_pair_the_given_tower_serves_or_the_error_asks_for_it():
    mast = cast(published, (45,), days=60, stated=True)
    fit = wk.fit_shadow(mast, tower=wk.Tower(0.5, 0.6), sensor_distance=2.5)
    assert fit["source"] == ShadowSource.GIVEN_TOWER
    assert abs(bias(mast, fit)) < 0.003
    with pytest.raises(wk.InsufficientDataError, match=r"nothing to fit\. Give the tower"):
        wk.fit_shadow(mast)


@pytest.mark.parametrize("days", [3, 10, 30])
@pytest.mark.parametrize("seed", range(3))
def test_a_short_record_is_made_no_worse(days, seed):
    mast = cast(two_humps, (45, 225), days=days, seed=seed + 10)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wk.WindkernWarning)
        corrected = wk.analyse(mast, 60, "V80").mast
    before, after = (
        abs(m["wind_speed"] / mast["true_wind_speed"] - 1).mean() for m in (mast, corrected)
    )
    assert after <= before + 0.002


def test_a_fit_for_another_mast_is_refused():
    fit = wk.fit_shadow(cast(published, (45, 225), days=90))
    with pytest.raises(wk.ArgumentError, match="has none of them"):
        wk.correct_shadow(builders.mast([[5]], [60], [45], [10]), fit)
    with pytest.raises(wk.ArgumentError, match=r"result of windkern\.fit_shadow"):
        wk.correct_shadow(builders.mast([[5]], [60], [45], [10]), fit.drop_vars("residual"))


def test_table_2_matches_numpy_and_the_fit_wins_on_a_wake_of_another_shape():
    mast = cast(two_humps, (45, 225), stated=True)
    table = wk.ratio_errors(
        mast,
        mast["anemometer"].values,
        wk.fit_shadow(mast),
        tower=wk.Tower(0.5, 0.6),
        sensor_distance=2.5,
    )
    first, second = mast["wind_speed"].values
    factors = [
        reference.factor(mast["wind_from_direction"].fillna(0).values[0], 0.5, 0.6, boom, 2.5)
        for boom in (45, 225)
    ]
    error = (factors[0] / factors[1] - first / second)[
        (first > 4) & (second > 4) & mast["wind_from_direction"][0].notnull().values
    ]
    plain = table.sel(model="published", averaging="none")
    assert plain["ratio_mean_error"] == pytest.approx(np.nanmean(error))
    assert plain["ratio_mean_absolute_error"] == pytest.approx(np.nanmean(np.abs(error)))
    absolute = table["ratio_mean_absolute_error"]
    assert absolute.sel(model="fitted").max() < absolute.sel(model="published").min()


def error(mast, fit):
    """Each cup's mean relative error after the correction."""
    corrected = wk.correct_shadow(mast, fit)["wind_speed"]
    return abs(corrected / mast["true_wind_speed"] - 1).mean("time").values


@pytest.mark.parametrize("stuck", [slice(10_000, 25_000), slice(None)])
def test_a_stuck_vane_gives_way_to_a_live_one_without_any_flags(stuck):
    mast = cast(two_humps, (45, 225), heights=(40, 60))
    mast["wind_from_direction"][1, stuck] = 225
    with pytest.warns(wk.WindkernWarning, match="vane_60m: stuck"):
        assert (np.abs(bias(mast, wk.fit_shadow(mast))) < 0.003).all()


@pytest.mark.filterwarnings("error")
def test_a_vane_at_rest_in_a_calm_is_not_called_stuck():
    mast = cast(two_humps, (45, 225))
    mast["wind_speed"][:, 1000:1100] = 0.4
    mast["wind_from_direction"][:, 1000:1100] = 225
    assert (np.abs(bias(mast, wk.fit_shadow(mast))) < 0.003).all()


def test_a_frozen_cup_does_not_spoil_its_partner():
    mast = cast(two_humps, (45, 225))
    mast["wind_speed"][1, 26_000:] = 6.2
    with pytest.warns(wk.WindkernWarning, match="cup_60m_225: stuck"):
        fit = wk.fit_shadow(mast)
    assert abs(bias(mast, fit)[0]) < 0.003
    assert not fit.attrs["findings"]


def test_a_long_time_without_any_direction_is_reported():
    mast = cast(two_humps, (45, 225), days=120)
    fit = wk.fit_shadow(mast)
    mast["wind_from_direction"][0, : 30 * 144] = NAN
    with pytest.warns(wk.WindkernWarning, match=r"2[567]% of the records have no wind direction"):
        wk.correct_shadow(mast, fit)


def test_vanes_that_never_overlap_are_aligned_through_a_third():
    mast = cast(two_humps, (45, 225), heights=(40, 60, 80)).isel(anemometer=[2, 3])
    direction = mast["wind_from_direction"]
    direction[2] = (direction[2] + 15) % 360
    direction[1, 30_000:] = direction[2, :30_000] = NAN
    direction[0, :25_000] = direction[0, 35_000:] = NAN
    fit = wk.fit_shadow(mast)
    assert not fit.attrs["findings"]
    assert (error(mast, fit) < 0.007).all()


def test_an_assumed_spread_has_the_size_of_the_logged_one_in_an_unsteady_wind():
    mast = cast(published, (45, 225), days=800).isel(time=slice(None, None, 6)).drop_attrs()
    fit = wk.fit_shadow(mast)
    # About twice the error with the logged spread, which also knows each record's own.
    assert (error(mast.drop_vars("wind_from_direction_std"), fit) < 0.013).all()


def test_a_cut_fit_and_a_wrong_pair_are_refused():
    mast = cast(published, (45, 225), days=90)
    fit, names = wk.fit_shadow(mast, hold=None), mast["anemometer"].values.tolist()
    for cut in (fit.isel(epoch=[]), fit.drop_vars("anemometer_height")):
        with pytest.raises(wk.ArgumentError, match="fit_shadow"):
            wk.correct_shadow(mast, cut)
    for pair in (None, [*names, names[0]], names[:1] * 2):
        with pytest.raises(wk.ArgumentError, match="Name two"):
            wk.ratio_errors(mast, pair, fit)


@pytest.mark.parametrize("turn", [8, 25, 90])
def test_a_vane_that_turns_is_followed_by_every_cup(turn):
    mast = cast(two_humps, (45, 225), heights=(40, 60)).isel(anemometer=[0, 2, 3], vane=[1])
    direction = mast["wind_from_direction"]
    direction[0, 26_000:] = (direction[0, 26_000:] + turn) % 360
    with pytest.warns(wk.WindkernWarning, match="turned by"):
        fit = wk.fit_shadow(mast)
    assert_allclose(fit["boom_turn"][:, -1] - fit["boom_turn"][:, 0], turn, atol=1.5)
    assert (np.abs(bias(mast, fit)) < 0.003).all()
    assert (error(mast, fit)[1:] < 0.007).all()


@pytest.mark.parametrize("record", [26_000, 40_000])
def test_cables_swapped_during_the_record_are_followed(record):
    mast = cast(two_humps, (45, 225))
    mast["wind_speed"][:, record:] = mast["wind_speed"].values[::-1, record:].copy()
    with pytest.warns(wk.WindkernWarning, match=r"moved by .1(7[5-9]|80)°"):
        fit = wk.fit_shadow(mast)
    assert (error(mast, fit) < 0.007).all()


def test_a_jump_is_found_at_a_level_where_a_cup_was_replaced():
    mast = cast(published, (45, 225, 46))
    mast["wind_speed"][0, 26_000:] = mast["wind_speed"][2, :26_000] = NAN
    mast["wind_speed"][1, 12_000:] *= 0.97
    with pytest.warns(wk.WindkernWarning, match=r"cup_60m_225 fell by (2\.9|3\.[01])%"):
        assert wk.fit_shadow(mast).sizes["epoch"] == 2


@pytest.mark.parametrize("gain", [0.85, 0.95, 1.05])
@pytest.mark.parametrize(("booms", "heights"), [((45, 165, 285), [60]), ((45, 225), [60, 40])])
def test_a_jump_is_laid_on_the_cup_that_parts_from_the_others(booms, heights, gain):
    mast = cast(two_humps, booms, heights=heights)
    mast["wind_speed"][1, 40_000:] *= gain
    with pytest.warns(wk.WindkernWarning, match="of that on cup_60m_(165|225)"):
        fit = wk.fit_shadow(mast)
    assert "moved" not in fit.attrs["findings"]
    assert (np.abs(bias(mast, fit)) < 0.003).all()


@pytest.mark.parametrize(
    ("first", "last", "report"),
    [(1, 0.97, r"225 fell by 2\.\d% .* little by little"), (1.944, 1.944, r"225 reads 94\.\d%")],
)
def test_a_creeping_gain_and_a_wrong_unit_are_reported(first, last, report):
    mast = cast(published, (45, 225))
    mast["wind_speed"][1] *= np.linspace(first, last, mast.sizes["time"])
    with pytest.warns(wk.WindkernWarning, match=report):
        wk.fit_shadow(mast)


@pytest.mark.parametrize("second", [45.5, 50, 55])
def test_cups_on_one_side_borrow_their_wake_or_are_reported(second):
    gains = [1, 1, 1, 1.01, 1 / 1.01, 1]
    mast = cast(two_humps, (45, second, 225), heights=(40, 60), gains=gains)
    mast = mast.isel(anemometer=[0, 2, 3, 4])
    fit = wk.fit_shadow(mast)
    assert (fit["source"][2:] == ShadowSource.BORROWED).all()
    assert (np.abs(bias(mast, fit)) < 0.003).all()
    with pytest.warns(wk.WindkernWarning, match="shadow (may )?stay"):
        wk.fit_shadow(mast.isel(anemometer=[2, 3]))


def test_cups_on_one_side_take_the_given_tower():
    mast = cast(published, (45, 45.1), stated=True)
    fit = wk.fit_shadow(mast, tower=wk.Tower(0.5, 0.6), sensor_distance=2.5)
    assert (np.abs(bias(mast, fit)) < 0.003).all()


@pytest.mark.parametrize("depth", [0.6, 1.4])
def test_a_borrowed_wake_is_sized_apart_from_a_shear_that_varies_by_direction(depth):
    shapes = [lambda angle: 1 + depth * (two_humps(angle) - 1), no_wake, two_humps, two_humps]
    mast = cast(shapes, (45, 225), heights=(30, 60)).isel(anemometer=[0, 2, 3])
    terrain = 1 + 0.04 * np.sin(np.radians(2 * mast["true_wind_from_direction"].values[0]))
    for name in ("wind_speed", "true_wind_speed"):
        mast[name][0] *= terrain
    assert abs(bias(mast, wk.fit_shadow(mast))[0]) < 0.003
