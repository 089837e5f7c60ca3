"""A chunked record gives what it gives in memory, wherever it is cut. All masts are simulated."""

import functools

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.callbacks import Callback
from dask.sizeof import sizeof
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import windkern as wk
from windkern._model.attributes import settings_of
from windkern._model.errors import collecting_warnings
from windkern._steps.core.median import histogram, median_of

DAY = 144
TOWER, CURVE = wk.Tower(0.5, 0.6), wk.power_curve("V80")
LOG = pd.DataFrame(
    [
        {"sensor": "All", "start": "2021-01-03", "stop": "2021-01-04 12:00"},
        {"sensor": "Dir", "start": "2021-01-18", "stop": "2021-01-19"},
    ]
)


def days(first, last):
    return slice(round(first * DAY), round(last * DAY))


@functools.cache
def faulty(length):
    """Faults recur every 25 days, so that cuts fall into them."""
    mast = wk.simulate_mast(length, gap_share=0.01)
    mast = mast.drop_vars([name for name in mast if name.startswith("true_")])
    speed, direction = mast["wind_speed"].values, mast["wind_from_direction"].values
    temperature = np.full((1, speed.shape[1]), 283, np.float32)
    speed[0, days(0, length / 2)] = speed[0, days(0, length / 2)].round()  # a coarse logger
    for start in range(0, length, 25):
        speed[1, days(start + 1, start + 2.5)] = 6.5
        speed[0, days(start + 3, start + 3.06)] = 7.0
        temperature[0, days(start + 4, start + 8)] = 270
        speed[4, days(start + 5, start + 7)] *= 0.2
        direction[2, days(start + 5, start + 6)] = 200
        mast["wind_from_direction_std"].values[2, days(start + 5, start + 6)] = 0
        speed[3, days(start + 9, start + 12)] *= 0.75
        speed[2:, days(start + 13, start + 15)] = np.nan
        direction[:, days(start + 16, start + 17)] = np.nan
        mast["wind_from_direction_std"].values[:, days(start + 18, start + 19)] = np.nan
        direction[0, days(start + 11, start + 22)] = 33
        speed[5, (start + 20) * DAY] = 60
    mast["air_temperature"] = ("thermometer", "time"), temperature
    index = np.arange(speed.shape[1])
    # A gap, and a stretch at another step, which a chunk could take for the record's own.
    kept = (index // DAY % 25 != 23) & ((index // DAY % 25 != 10) | (index % 2 == 0))
    return mast.isel(time=kept)


@functools.cache
def fit():
    return wk.fit_shadow(wk.simulate_mast(60, seed=1))


@functools.cache
def flagged():
    return wk.check_quality(faulty(25))


@functools.cache
def profile():
    return quietly(wk.to_profile, flagged())[0]


def quietly(step, *arguments, **options):
    with collecting_warnings() as messages:
        return step(*arguments, **options), messages


def cut(dataset, shares):
    """Each cut is followed by a chunk of one record and one of two."""
    size = dataset.sizes["time"]
    edges = [min(int(share * size) + more, size) for share in shares for more in (0, 1, 3)]
    return dataset.chunk(time=tuple(np.diff(np.unique([0, *edges, size])).tolist()))


def assert_same(lazy, eager):
    computed = lazy.compute()
    assert {n: v.dtype for n, v in lazy.items()} == {n: v.dtype for n, v in eager.items()}
    xr.testing.assert_allclose(computed, eager, rtol=1e-6 if "shadow_factor" in eager else 1e-12)


def forbidden(*_, **__):
    raise AssertionError("something was computed")


cuts = st.lists(st.integers(1, 999).map(lambda n: n / 1000), min_size=1, max_size=6)
few = settings(max_examples=3, phases=[Phase.generate])


@settings(max_examples=12)
@given(cuts)
def test_flags_do_not_depend_on_the_chunks(shares):
    eager = wk.check_quality(faulty(250))
    raised = np.bitwise_or.reduce(eager["wind_speed_flag"].values, axis=None)
    assert raised == wk.Flag.STUCK | wk.Flag.SPIKE | wk.Flag.ICED | wk.Flag.CUPS_DISAGREE
    xr.testing.assert_equal(wk.check_quality(cut(faulty(250), shares)).compute(), eager)


STEPS = {
    "cleaning": (flagged, lambda mast: wk.apply_cleaning(mast, LOG)),
    "tower A": (flagged, lambda mast: wk.correct_shadow(mast, TOWER)),
    "tower B": (flagged, lambda mast: wk.correct_shadow(mast, TOWER, averaging="polynomial")),
    "tower C": (flagged, lambda mast: wk.correct_shadow(mast, TOWER, averaging="combined")),
    "fit A": (flagged, lambda mast: wk.correct_shadow(mast, fit())),
    "fit C, no flags": (
        lambda: faulty(25),
        lambda mast: wk.correct_shadow(mast, fit(), averaging="combined"),
    ),
    "profile": (flagged, wk.to_profile),
    **{
        method: (profile, functools.partial(wk.extrapolate, to_height=[50, 60, 120], method=method))
        for method in ("per_record", "per_record_log_all", "fixed_alpha", "fixed_roughness")
    },
    **{
        method: (profile, functools.partial(wk.extrapolate, to_height=120, method=method))
        for method in ("mean_profile", "by_sector", "by_month_hour")
    },
    "light throughout": (profile, lambda levels: wk.extrapolate(levels, 120, min_speed=70)),
    "energy": (profile, lambda p: wk.annual_energy(p.sel(height=80), CURVE, air_density=1.1)),
}


@pytest.mark.parametrize("name", STEPS)
@few
@given(cuts)
def test_results_and_warnings_do_not_depend_on_the_chunks(name, shares):
    source, step = STEPS[name]
    eager, expected = quietly(step, source())
    lazy, messages = quietly(step, cut(source(), shares))
    assert all(v.chunks for v in lazy.data_vars.values() if "time" in v.dims)
    assert_same(lazy, eager)
    assert bool(messages) == bool(expected)
    assert [m for m in messages if not m.startswith("From 2021")] == [
        m for m in expected if "stuck on one value" not in m
    ]


def chain(mast):
    corrected = wk.correct_shadow(wk.check_quality(mast), TOWER, averaging="combined")
    hub = wk.extrapolate(wk.to_profile(corrected), 100)
    return wk.annual_energy(hub, CURVE)


@pytest.mark.parametrize("records", [1, 7])
def test_tiny_chunks(records):
    mast = flagged().isel(time=slice(DAY - 12, DAY + 12))
    for step in (STEPS["tower C"][1], wk.to_profile, chain):
        assert_same(quietly(step, mast.chunk(time=records))[0], quietly(step, mast)[0])


def test_the_whole_chain_with_time_first_and_uneven_variables():
    mast = faulty(150)
    lazy = mast.transpose("time", ...).chunk(time=7000, anemometer=2)
    lazy["wind_from_direction"] = mast["wind_from_direction"]
    lazy["wind_speed_std"] = mast["wind_speed_std"].chunk(time=1234)
    assert_same(quietly(chain, lazy)[0], quietly(chain, mast)[0])


def test_cleaning_and_flags_compute_nothing():
    with dask.config.set(scheduler=forbidden):
        mast = wk.check_quality(wk.apply_cleaning(faulty(250).chunk(time=9000), LOG))
    assert len(mast["wind_speed_flag"].chunks[1]) == 4


@pytest.mark.parametrize(
    ("name", "passes"),
    {
        **{"fit A": 1, "tower C": 1, "profile": 1, "fixed_alpha": 1, "energy": 2},
        **{"light throughout": 2, "mean_profile": 1 + 2 + 3, "by_sector": 1 + 2 + 3},
    }.items(),
)
def test_the_other_steps_stream_as_often_as_the_manual_says(name, passes):
    source, step = STEPS[name]
    lazy, calls = source().chunk(time=1100), []

    def counting(graph, keys, **options):
        calls.append(keys)
        return dask.get(graph, keys)

    with dask.config.set(scheduler=counting, num_workers=2):
        quietly(step, lazy)
    assert len(calls) == passes


def test_the_memory_held_does_not_grow_with_the_record(tmp_path):
    def most_held(length):
        mast = wk.simulate_mast(length, heights=[40])[["wind_speed", "wind_from_direction"]]
        wk.write(mast, tmp_path / "long.nc")
        held = []

        def weigh(key, result, graph, state, worker):
            held.append(sum(map(sizeof, state["cache"].values())))

        with dask.config.set(scheduler="synchronous", num_workers=1), Callback(posttask=weigh):
            flags = wk.check_quality(wk.read(tmp_path / "long.nc", chunks=50 * DAY))
            wk.write(wk.to_profile(flags), tmp_path / "profile.nc")
        return max(held) - mast["time"].nbytes  # the stamps are in memory anyway

    assert most_held(1200) < 1.3 * most_held(450)


def test_dead_and_stopped_sensors_are_judged_on_the_whole_record():
    mast = wk.simulate_mast(4, gap_share=0)
    mast["wind_speed"][0] = 0.3
    mast["wind_speed"][2, :DAY] = 0.3
    mast["wind_from_direction"][0, :DAY] = np.nan
    mast["wind_from_direction"][1] = np.nan
    eager, expected = quietly(wk.to_profile, mast)
    lazy, messages = quietly(wk.to_profile, mast.chunk(time=DAY))
    assert_same(lazy, eager)
    assert messages == expected != []


def test_errors_come_at_the_call():
    mast = wk.simulate_mast(2)
    with pytest.raises(wk.InsufficientDataError, match="No anemometer"):
        wk.to_profile(mast.assign(wind_speed=mast["wind_speed"] * np.nan).chunk(time=100))
    with pytest.raises(wk.InsufficientDataError, match="two live levels"):
        wk.extrapolate(wk.to_profile(mast).isel(height=[0]).chunk(time=100), 100)


def test_impossible_values_in_any_chunk_give_one_warning():
    mast = wk.simulate_mast(3, gap_share=0)
    mast["wind_speed"][0, [200, 350]] = -999
    (message,) = quietly(wk.to_profile, mast.chunk(time=DAY))[1]
    assert message.startswith("From 2021-01-02T00:00")


def test_the_settings_are_those_of_the_whole_record():
    step = STEPS["mean_profile"][1]
    lazy, eager = (
        settings_of(step(p))["extrapolate"] for p in (profile().chunk(time=500), profile())
    )
    assert lazy == eager | {"alpha": pytest.approx(eager["alpha"])}


def test_other_methods_load_the_profile():
    hub = quietly(wk.extrapolate, profile().chunk(time=500), 100, "willis_1")[0]
    assert not hub.chunks
    assert_same(hub, quietly(wk.extrapolate, profile(), 100, "willis_1")[0])


@given(st.lists(st.floats(-2, 2), min_size=1))
def test_the_median_of_a_histogram_is_within_a_bin(values):
    median = median_of(histogram(np.array([*values, np.nan]), -2, 2))
    assert median == pytest.approx(np.median(values), abs=4 / 2**15)
