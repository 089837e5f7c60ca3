"""Every sum takes the records' weights. The expected values are NumPy's weighted means."""

import builders
import numpy as np
import pytest
from numpy.testing import assert_allclose

import windkern as wk
from windkern._steps.core.timeline import Timeline

pytestmark = pytest.mark.filterwarnings("ignore::windkern.WindkernWarning")
V80 = wk.power_curve("V80")


def power(speed):
    return np.interp(speed, V80.speed, V80.power, 0, 0)


@pytest.fixture(params=[4000, 44_000], ids=["all records", "a sample"])
def weighted(request, monkeypatch):
    """A January in which the windy records count for more."""
    random, size = np.random.default_rng(0), request.param
    low = 3.5 + 5 * random.weibull(2, size)
    speeds = low * random.uniform([[1], [1.02], [1.1]], [[1], [1.1], [1.15]], (3, size))
    weight = np.where(low > 8, 6, 1).astype(np.float32)
    monkeypatch.setattr(Timeline, "weight", weight)
    return builders.profile(speeds, [40, 60, 80], builders.stamps(size, step="min")), speeds, weight


def test_the_energy_and_the_climate(weighted):
    profile, speeds, weight = weighted
    hub = profile.isel(height=[2])
    energy, climate = wk.annual_energy(hub, V80), wk.wind_climate(hub)
    assert_allclose(energy["annual_energy"], 8.76 * np.average(power(speeds[2]), weights=weight))
    assert_allclose(climate["mean_speed"], np.average(speeds[2], weights=weight))
    assert_allclose(
        climate["speed_share"], np.bincount(speeds[2].astype(int), weight / weight.sum()), 1e-6
    )


def test_the_tables_of_the_study(weighted):
    profile, (low, middle, top), weight = weighted
    alpha = np.log(middle / low) / np.log(1.5)
    error, study = middle * (80 / 60) ** alpha - top, wk.shear_study(profile)
    assert_allclose(study["mean_alpha"], np.average(alpha, weights=weight))
    hour = profile["time"].dt.hour.values
    by_hour = np.bincount(hour, error * weight) / np.bincount(hour, weight)
    assert_allclose(study["mean_error_by_hour"].sel(height=80), by_hour)


def test_the_draws(weighted):
    profile = weighted[0].isel(height=[2])
    speed, weight = wk.to_profile(wk.check_quality(profile))["wind_speed"].values[0], weighted[2]
    result = wk.monte_carlo(profile, 80, V80, inputs={"offset": 0.5}, defaults=False, draws=2)
    valid = ~np.isnan(speed)
    expected = 8.76 * np.average(power(speed[valid] + 0.5), weights=weight[valid])
    assert_allclose(result["annual_energy"], expected, 5e-4)
