"""The method `learned`, on simulated profiles."""

import sys
import warnings

import builders
import numpy as np
import pytest
from builders import NAN
from numpy.testing import assert_allclose

import windkern as wk
from windkern import Origin, methods


@pytest.fixture(scope="module")
def campaign():
    """Above the mast the shear depends on the direction, which no law can know."""
    profile = wk.to_profile(
        wk.simulate_mast(120, heights=[40, 60], tower=None, gap_share=0, seed=3)
    )
    speed, direction = profile["wind_speed"].values[1], profile["wind_from_direction"].values[1]
    noise = np.random.default_rng(0).normal(1, 0.01, speed.size)
    truth = speed * (1.1 + 0.08 * np.sin(np.radians(3 * direction))) * noise
    return profile, truth


def test_learning_beats_physics_and_its_interval_and_energy_hold(campaign):
    profile, truth = campaign
    tested = np.arange(truth.size) // 1008 % 2 == 1
    reference = np.where(tested, NAN, truth)
    hub = wk.extrapolate(profile, 100, "learned", reference=reference).isel(height=0, time=tested)
    calibrated = wk.extrapolate(profile, 100, "calibrated", reference=reference)
    physics = calibrated["wind_speed"].values[0, tested]
    truth, curve = truth[tested], wk.power_curve("V80")
    assert abs(hub["wind_speed"] - truth).mean() < 0.35 * np.abs(physics - truth).mean()
    assert (
        0.85
        < ((hub["wind_speed_lower"] <= truth) & (truth <= hub["wind_speed_upper"])).mean()
        < 0.95
    )
    assert curve(hub["wind_speed"]).sum() == pytest.approx(curve(truth).sum(), rel=0.01)


def test_physics_stands_in_for_conditions_that_the_campaign_never_saw(campaign):
    profile, truth = campaign
    speed, direction = profile["wind_speed"].values[1], profile["wind_from_direction"].values[1]
    reference = np.where((speed < 9) & (direction > 180), truth, NAN)
    origin = wk.extrapolate(profile, 100, "learned", reference=reference)["wind_speed_origin"][0]
    assert (origin[(speed > 11) | (direction < 180)] == Origin.FALLBACK).all()
    assert (origin[~np.isnan(reference)] == Origin.EXTRAPOLATED).mean() > 0.99


def test_physics_stands_in_for_a_short_campaign(campaign):
    profile, _ = campaign
    truth = 1.1 * profile["wind_speed"].values[1]
    with pytest.warns(wk.WindkernWarning, match="too few to learn"):
        hub = wk.extrapolate(
            profile, 100, "learned", reference=np.where(np.arange(truth.size) < 300, truth, NAN)
        )
    assert (hub["wind_speed_origin"] == Origin.FALLBACK).all()
    assert_allclose(hub["wind_speed"][0], truth, 1e-5)


def test_learning_needs_no_scikit_learn_and_depends_on_the_seed_but_not_on_threads(
    campaign, monkeypatch
):
    for module in ("sklearn", "sklearn.ensemble"):
        monkeypatch.setitem(sys.modules, module, None)
    profile, truth = campaign
    reference = np.where(np.arange(truth.size) < 1500, truth, NAN)

    def learn(threads, seed):
        before = wk.set_threads(threads)
        try:
            hub = wk.extrapolate(profile, 100, methods.Learned(seed=seed), reference=reference)
        finally:
            wk.set_threads(before)
        return hub[["wind_speed", "wind_speed_lower", "wind_speed_upper"]]

    alone = learn(threads=1, seed=0)
    assert alone.equals(learn(threads=3, seed=0))
    assert not alone.equals(learn(threads=1, seed=1))


@pytest.mark.parametrize("days", [3, 10])
@pytest.mark.parametrize("failed", [[2], [1, 2], [0, 1]])
def test_the_learned_interval_holds_when_levels_fail_after_the_campaign(days, failed):
    """Each layer has a shear of its own, so no level can stand in for another."""
    random, count = np.random.default_rng(0), 144 * 20
    layers = random.normal([[0.1], [0.4], [0.1]], [[0.05], [0.08], [0.01]], (3, count))
    layers[2] += 10 * (layers[1] - 0.4) ** 2
    speeds = random.uniform(6, 12, count) * np.cumprod([np.ones(count), *2**layers], axis=0)
    later, truth = np.arange(count) >= 144 * days, speeds[3]
    speeds[failed, 144 * days :] = NAN
    with warnings.catch_warnings(action="ignore", category=wk.WindkernWarning):
        hub = wk.extrapolate(
            builders.profile(speeds[:3], [20, 40, 80]),
            160,
            "learned",
            reference=np.where(later, NAN, truth),
        ).isel(height=0, time=later)
    covered = (hub["wind_speed_lower"] <= truth[later]) & (truth[later] <= hub["wind_speed_upper"])
    assert covered.mean() > 0.85
    assert hub["wind_speed"].mean() == pytest.approx(truth[later].mean(), rel=0.01)


def test_a_reference_that_logs_zero_for_a_gap_is_not_learned_as_a_calm():
    speed = np.linspace(5, 12, 300)
    reference = np.where(np.arange(300) % 3, 1.1 * speed, 0)
    with pytest.warns(wk.WindkernWarning) as caught:
        hub = wk.extrapolate(builders.profile([speed], [60]), 100, "learned", reference=reference)
    assert "reads 0 in 100 records" in str(caught[0].message)
    assert_allclose(hub["wind_speed"][0], 1.1 * speed)
