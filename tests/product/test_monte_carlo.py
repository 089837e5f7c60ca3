"""All masts here are simulated."""

import json
import tracemalloc

import builders
import numpy as np
import pandas as pd
import pytest
import reference
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import windkern as wk

pytestmark = pytest.mark.filterwarnings("ignore::windkern.WindkernWarning")
V80 = wk.power_curve("V80")
#: Power equals speed, so that the energy is 8.76 times the mean speed.
LINEAR = wk.PowerCurve([0, 100], [0, 100])


@pytest.fixture(scope="module")
def mast():
    return wk.simulate_mast(20, heights=[40, 60], gap_share=0, dtype=float, mean_speed=9, seed=4)


def only(source, inputs, hub=100, curve=V80, **options):
    options = {"defaults": False, "draws": 16, "shadow": "none"} | options
    return wk.monte_carlo(source, hub, curve, inputs=inputs, **options)


def drawn(result, name):
    labels = [label for label in result["quantity"].values if label.partition("[")[0] == name]
    return result["drawn_value"].sel(quantity=labels).values


def energy(speed, density=1.225):
    return 8.76 * np.interp(speed * (density / 1.225) ** (1 / 3), V80.speed, V80.power, 0, 0).mean()


def vary_the_spread(mast):
    spread = mast["wind_from_direction_std"].values
    spread *= np.random.default_rng(0).lognormal(0, 0.5, spread.shape[1])


def steady(speed=8.0):
    return builders.profile([speed + np.sin(np.arange(288))], [50])


@pytest.mark.parametrize("law", ["alpha", "roughness"])
def test_draws_that_only_rescale_equal_a_numpy_loop(law):
    speed = np.random.default_rng(0).weibull(2, 3000) * 7
    inputs = {
        law: stats.uniform(0.05, 0.3),
        "common_gain": stats.norm(1, 0.02),
        "air_density": stats.norm(1.1, 0.03),
        "power_scale": stats.norm(1, 0.05),
    }
    profile = builders.profile([speed], [10])
    result = only(profile, inputs, 60)
    speed = wk.to_profile(wk.check_quality(profile))["wind_speed"].dropna("time").values[0]
    for n in range(16):
        shear, gain, density, scale = (drawn(result, name)[n, 0] for name in inputs)
        factor = 6**shear if law == "alpha" else np.log(60 / shear) / np.log(10 / shear)
        assert result["mean_speed"][n] == pytest.approx(gain * factor * speed.mean(), rel=1e-10)
        assert result["annual_energy"][n] == pytest.approx(
            scale * energy(gain * factor * speed, density), rel=1e-10
        )


@pytest.mark.parametrize("is_windy", [True, False])
@pytest.mark.parametrize("method", ["per_record", "per_record_log", "mean_profile", "fixed_alpha"])
def test_a_pass_over_all_records_equals_a_numpy_loop(mast, method, is_windy):
    if is_windy:
        mast = mast.isel(time=(mast["wind_speed"] > 4.5).all("anemometer"))
        mast["wind_from_direction_std"][:] = 7
    else:
        mast = wk.simulate_mast(28, heights=[40, 60], gap_share=0, dtype=float, mean_speed=6)
        flags = wk.check_quality(mast)[["wind_speed_flag", "wind_from_direction_flag"]]
        is_sound = (flags.max(["anemometer", "vane"]).to_array() == 0).all("variable")
        mast = mast.isel(time=is_sound & (mast["wind_speed"] > 0.5).all("anemometer"))
        assert (mast["wind_speed"] < 3).mean() > 0.1
        vary_the_spread(mast)
    names = "gain offset height boom_direction vane_offset tower extrapolation_error"
    inputs = dict.fromkeys(names.split(), True)
    result = only(mast, inputs, shadow="tower", method=method, draws=8, all_records=True)
    nodes, weights = np.polynomial.hermite_e.hermegauss(41)
    spreads = mast["wind_from_direction_std"].values[..., None] * nodes
    for n in range(8):
        gain, offset, rise, turn, vane, tower, error = (drawn(result, name)[n] for name in inputs)
        levels, heights = [], np.array([40, 60]) + rise
        for level, cups in enumerate(([0, 1], [2, 3])):
            direction, booms = (
                mast["wind_from_direction"].values[level] + vane,
                [135, 315] + turn[cups],
            )
            drag, growth, strength = np.array([0.2, 0.3, 0.3]) * tower[3 * level : 3 * level + 3]
            shape = 0.5, 0.6 * np.exp(drag)
            options = {"growth": 0.173 * np.exp(growth), "strength": (1 + strength) / 2 / np.pi}
            free = [
                (mast["wind_speed"].values[cup] * gain[cup] + offset[cup])
                / (
                    reference.factor(
                        direction[:, None] + spreads[level], *shape, boom, 2.5, **options
                    )
                    @ weights
                    / weights.sum()
                )
                for cup, boom in zip(cups, booms, strict=True)
            ]
            levels.append(reference.blend(*free, direction, *booms))
        (low, high), span, depth = levels, np.log(100 / heights[1]), np.log(heights[1] / heights[0])
        is_light, hub = np.minimum(low, high) <= 3, high * np.exp(span / 7)
        if method == "mean_profile":
            hub = high * (high[~is_light].mean() / low[~is_light].mean()) ** (span / depth)
        elif method != "fixed_alpha":
            hub = high * (high / low) ** (span / depth)
            hub = hub if method == "per_record" else high + (high - low) * span / depth
            hub[is_light] = high[is_light] * np.median((hub / high)[~is_light])
        hub *= (100 / 60) ** error
        assert result["mean_speed"][n] == pytest.approx(hub.mean(), rel=1e-4 if is_windy else 5e-4)
        assert result["annual_energy"][n] == pytest.approx(
            energy(hub), rel=3e-4 if is_windy else 5e-4
        )


@pytest.mark.parametrize(
    ("mean_speed", "options"),
    [
        (6, {"hub": 120, "method": "per_record"}),
        (7, {"hub": 100, "method": "by_sector", "air_density": 1.1}),
        (10, {"hub": 70, "method": "per_record_log_all"}),
    ],
)
def test_the_sample_gives_each_draw_of_a_pass_over_all_records(mean_speed, options):
    mast = wk.simulate_mast(365, mean_speed=mean_speed, seed=5)
    assert (mast["wind_speed"] < 3).mean() > 0.05
    vary_the_spread(mast)
    options = options | {"shadow": "tower", "defaults": True, "draws": 32}
    sampled, whole = (
        only(mast, {"period": False}, all_records=a, **options) for a in (False, True)
    )
    assert (sampled["annual_energy"] != whole["annual_energy"]).all()
    for name in ("annual_energy", "mean_speed"):
        assert_allclose(sampled[name], whole[name], 5e-4)


def test_the_sample_resamples_the_period_as_all_records_do():
    mast = wk.simulate_mast(365, heights=[40, 60], tower=None)
    inputs = {"period": True, "common_gain": stats.norm(1, 0.05), "air_density": True}
    sampled, whole = (only(mast, inputs, all_records=a, draws=64) for a in (False, True))
    assert whole["annual_energy"].std() > 0.05 * whole["annual_energy"].mean()
    for name in ("annual_energy", "mean_speed"):
        assert_allclose(sampled[name], whole[name], 5e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"hub": 100, "method": "per_record_all", "displacement": 10},
        {"hub": 100, "method": "per_record_log_all"},
        {"hub": 100, "method": "by_sector"},
        {"hub": 100, "roughness": 0.1},
        {"hub": 70},
        {"hub": 60, "air_density": 1.1},
    ],
)
def test_without_errors_both_paths_give_the_energy_of_analyse(options):
    mast, options = (
        wk.simulate_mast(70, gap_share=0.2, booms=[0, 120, 240]),
        dict(options, shadow="tower"),
    )
    hub = options.pop("hub")
    expected = wk.analyse(mast, hub, V80, draws=0, **options).energy
    for inputs in ({"power_scale": 1}, {"offset": 1e-9}):
        result = only(mast, inputs, hub, draws=2, **options)
        for name in ("mean_speed", "annual_energy"):
            assert_allclose(result[name], expected[name].item(), 2e-5)


@pytest.mark.parametrize("sampling", ["sobol", "latin_hypercube", "random"])
def test_quantiles_match_a_normal_distribution(sampling):
    inputs = {"power_scale": stats.norm(1, 0.1)}
    result = only(steady(), inputs, 50, LINEAR, draws=4096, sampling=sampling)
    central = 8.76 * steady()["wind_speed"].mean().item()
    deviates = stats.norm.isf([0.5, 0.75, 0.9, 0.99])
    below = stats.norm.cdf(deviates)
    error = 0.1 * central * np.sqrt(below * (1 - below) / 4096) / stats.norm.pdf(deviates)
    assert (
        abs(result["annual_energy_exceeded"] - central * (1 + 0.1 * deviates)) < 3 * error
    ).all()
    assert_allclose(result["annual_energy_exceeded_uncertainty"], error, 0.5)


def test_sobol_indices_match_those_of_a_product():
    inputs = {"common_gain": stats.uniform(0.2, 1.6), "power_scale": stats.uniform(0.5, 1)}
    result = only(steady(), inputs, 50, LINEAR, draws=4096, sensitivity=True)
    own = np.array([1.6**2, 1]) / 12
    variance = np.prod(1 + own) - 1
    for name, expected in (("first_order_index", own), ("total_index", own + own.prod())):
        assert_allclose(result[name], expected / variance, atol=0.005)
        assert (
            (result[f"{name}_lower"] < expected / variance)
            & (expected / variance < result[f"{name}_upper"])
        ).all()


def test_correlated_inputs_keep_their_distributions_and_count_as_one():
    inputs = {
        "common_gain": stats.norm(1, 0.02),
        "power_scale": stats.uniform(0.9, 0.2),
        "air_density": True,
    }
    result = only(
        steady(), inputs, 50, draws=2048, correlations=[("common_gain", "power_scale", -0.6)]
    )
    gain, scale = drawn(result, "common_gain")[:, 0], drawn(result, "power_scale")[:, 0]
    assert stats.spearmanr(gain, scale)[0] == pytest.approx(6 / np.pi * np.arcsin(-0.3), abs=0.01)
    assert stats.kstest(scale, inputs["power_scale"].cdf).statistic < 0.01
    assert result["input"].values.tolist() == ["common_gain + power_scale", "air_density"]


def test_blocks_are_resampled_within_their_season():
    time = builders.stamps(8760, step="h")
    season = pd.Series(time.month % 12 // 3)
    by_place = season.groupby(season)
    block = (12 * season + 12 * by_place.cumcount() // by_place.transform("size")).to_numpy()
    by_season, wobble = np.array([4, 12, 6, 9])[time.month % 12 // 3], np.sin(np.arange(8760)) / 100
    noise = np.random.default_rng(0).normal(0, 0.5, 48)
    spreads = [
        only(builders.profile([speed + wobble], [50], time), {"period": True}, 50, draws=1024)[
            "mean_speed"
        ].std()
        for speed in (by_season, by_season + noise[block])
    ]
    assert spreads[0] < 1e-3
    assert spreads[1] == pytest.approx(noise.std() / np.sqrt(48), rel=0.15)


def test_the_80_percent_range_holds_the_truth_on_200_masts_with_known_errors():
    random, held = np.random.default_rng(0), 0
    inputs = {
        "gain": stats.norm(1, 0.01),
        "offset": stats.norm(0, 0.05),
        "height": stats.norm(0, 0.3),
        "common_gain": stats.norm(1, 0.015),
    }
    for seed in range(200):
        heights = np.array([40, 60]) + random.normal(0, 0.3, 2)
        mast = wk.simulate_mast(
            3, seed=seed, heights=heights, tower=None, gap_share=0, mean_speed=9, weibull_shape=5
        )
        truth = energy(
            mast["true_wind_speed"].values[-1]
            * (100 / heights[1]) ** mast["true_shear_exponent"].values
        )
        gain = random.normal(1, 0.01, (4, 1)) * random.normal(1, 0.015)
        mast["wind_speed"] = (mast["wind_speed"] - random.normal(0, 0.05, (4, 1))) / gain
        mast["anemometer_height"] = "anemometer", [40, 40, 60, 60]
        low, high = only(mast, inputs, draws=128, seed=seed, method="per_record")[
            "annual_energy"
        ].quantile([0.1, 0.9])
        held += bool(low <= truth <= high)
    assert 0.72 <= held / 200 <= 0.88


def test_the_seed_fixes_the_results_on_any_number_of_threads():
    mast = wk.simulate_mast(120, heights=[40, 60])
    fit, results = wk.fit_shadow(mast), []
    for threads, seed in ((1, 7), (3, 7), (3, 8)):
        before = wk.set_threads(threads)
        results.append(wk.monte_carlo(mast, 100, V80, draws=100, seed=seed, shadow=fit))
        wk.set_threads(before)
    xr.testing.assert_equal(results[0], results[1])
    assert (results[0]["annual_energy"] != results[2]["annual_energy"]).all()
    swing = (results[0]["swing_upper"] / results[0]["swing_lower"] - 1).sel(input="tower")
    assert 1e-5 < swing < 0.02


def test_memory_is_level_but_for_the_results(mast):
    def peak(draws):
        tracemalloc.start()
        result = only(mast.isel(time=slice(300)), {"gain": True, "period": True}, draws=draws)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most - 2 * result.nbytes

    peak(2)
    assert peak(20_000) < 1.1 * peak(1000)


def test_ctrl_c_stops_between_batches():
    def interrupt(step):
        if "256 of" in step:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        only(steady(), {"common_gain": True}, 50, draws=1_000_000, progress=interrupt)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"roughness": stats.norm(0.03, 0.02)}, "distribution of roughness gives -"),
        ({"roughness": stats.uniform(1, 50)}, "roughness gives 5.*between 0 and 40"),
        ({"height[40]": stats.norm(0, 20)}, r"height\[40\] gives -"),
        ({"gain": stats.norm(0, 0.01)}, r"gain\[cup_40m_135\] gives -"),
        ({"air_density": stats.norm(1225, 10)}, "air_density gives"),
        ({"height[40]": stats.uniform(0, 39)}, "height makes levels swap"),
        ({"offset": stats.norm(0, 30)}, r"offset\[cup_40m_135\] gives -"),
        ({"gains": True}, "Choose from: gain"),
        ({"gain[cup]": True}, "Choose from: cup_40m_135"),
        ({"gain": {"distribution": "describe"}}, "none of scipy.stats"),
        ({"gain": {"distribution": "norm", "mean": 1}}, "takes loc, scale"),
        ({"gain": stats.norm(1, -1)}, "invalid"),
        ({"gain": True, "correlations": [["gain", "gain", -0.9]]}, "contradict"),
        ({}, "No input is uncertain"),
    ],
)
def test_impossible_inputs_are_refused_by_name(mast, inputs, message):
    with pytest.raises(wk.ArgumentError, match=message):
        only(mast, inputs)


def test_many_masts_give_results_by_mast(mast):
    masts = {"north": mast, "south": steady().isel(time=slice(200))}
    result = only(masts, {"gain": True}, alpha=0.2)
    assert_array_equal(
        result["annual_energy"].sel(mast="south"),
        only(masts["south"], {"gain": True}, alpha=0.2)["annual_energy"],
    )


def test_the_command_takes_a_toml_file_and_analyse_reports_p50_and_p90(mast, run, tmp_path):
    wk.write(mast, tmp_path / "mast.nc")
    (tmp_path / "inputs.toml").write_text(
        'defaults = false\ncorrelations = [["gain", "gain", 0.5]]\ngain = true\n'
        '[alpha]\ndistribution = "uniform"\nloc = 0.1\nscale = 0.2\n'
    )
    options = (
        tmp_path / "mast.nc",
        "--hub-height",
        100,
        "--turbine",
        "V80",
        "--shadow",
        "tower",
        "--out",
        tmp_path,
    )
    status, printed = run(
        "monte-carlo",
        *options,
        "--inputs",
        tmp_path / "inputs.toml",
        "--draws",
        64,
        "--sensitivity",
    )
    assert (status, "long-term climate, wakes and losses" in printed) == (0, True)
    result = wk.read(tmp_path / "monte_carlo.nc")
    assert result["input"].values.tolist() == ["gain", "alpha"]
    assert_allclose(np.quantile(drawn(result, "alpha"), [0, 0.5, 1]), [0.1, 0.2, 0.3], atol=0.004)
    assert "P90" in run("analyse", *options)[1]
    summary = json.loads((tmp_path / "summary.json").read_text())
    found = summary["uncertainty"]
    assert (
        found["p90_mwh"] < found["p50_mwh"] == pytest.approx(summary["annual_energy_mwh"], rel=0.03)
    )
    assert found["basis"].startswith("Gross, for the measured period")


def test_a_few_records_beyond_a_week_do_not_stand_for_one():
    speed = 9 + np.sin(np.arange(16 * 144 + 3)) / 2
    speed[-3:] -= 4
    result = only(builders.profile([speed], [50]), {"period": True}, 50, draws=256)
    assert_allclose(result["mean_speed"], 9, atol=0.02)


@pytest.mark.parametrize("weeks", [[6, 10], [6, 7, 11]])
def test_p50_of_a_short_record_is_its_mean(weeks):
    speed = np.repeat(weeks, 1100) + np.sin(np.arange(1100 * len(weeks))) / 2
    result = only(builders.profile([speed], [50]), {"period": True}, 50, draws=512)
    assert result["mean_speed_exceeded"][0] == pytest.approx(8, abs=0.01)


def test_a_single_input_explains_all_the_variance():
    result = only(steady(), {"power_scale": True}, 50, draws=256, sensitivity=True)
    assert_allclose([result["first_order_index"], result["total_index"]], 1, atol=0.03)


class Own:
    """Gives an α that does not match its speeds, and speeds where no cup has any."""

    def fit(self, profile, to_height, reference):
        return self

    def predict(self, profile, to_height):
        speed = np.nan_to_num(profile["wind_speed"].values[-1], nan=6) * 1.3 + 1
        return wk.methods.Prediction(speed, np.full(speed.size, 0.1))


@pytest.mark.parametrize(
    ("dead", "options"),
    [
        (0, {"displacement": 39.9}),
        (2, {"displacement": 45}),
        (0, {"roughness": 39.9}),
        (0, {"method": Own()}),
    ],
)
def test_the_defaults_are_possible_on_any_mast(dead, options):
    mast = wk.simulate_mast(3)
    mast["wind_speed"][:dead] = np.nan
    found = wk.analyse(mast, 100, V80, shadow="none", draws=128, **options)
    assert found.uncertainty["mean_speed_exceeded"][0] == pytest.approx(
        found.energy["mean_speed"].item(), rel=0.03
    )


def test_the_kernel_keeps_the_speeds_of_a_users_method():
    speed = 8 + np.sin(np.arange(288))
    speed[100:200] = np.nan
    result = only(builders.profile([speed], [50]), {"offset": 1e-9}, method=Own(), draws=2)
    assert_allclose(result["annual_energy"], energy(np.nan_to_num(speed, nan=6) * 1.3 + 1), 1e-5)


def test_a_sample_that_fails_its_trial_gives_way_to_all_records():
    mast = wk.simulate_mast(200, heights=[40, 60], tower=None, mean_speed=3.5)
    inputs = {"offset": stats.norm(0, 0.3)}
    chosen, whole = (only(mast, inputs, method="per_record", all_records=a) for a in (False, True))
    assert_array_equal(chosen["annual_energy"], whole["annual_energy"])


def test_the_draws_follow_a_subclass_that_predicts_otherwise():
    class Lower(wk.methods.PerRecord):
        def predict(self, profile, to_height):
            return 0.9 * super().predict(profile, to_height).speed

    found = wk.analyse(wk.simulate_mast(10), 100, V80, method=Lower(), shadow="none", draws=4)
    assert_allclose(found.uncertainty["central_energy"], found.energy["annual_energy"], 1e-5)
