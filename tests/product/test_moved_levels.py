"""Levels that move or die. The profiles follow one power law, so the hub's speed is known."""

import builders
import numpy as np
import pytest
from numpy.testing import assert_allclose

import windkern as wk

pytestmark = pytest.mark.filterwarnings("ignore::windkern.WindkernWarning")
SIZE = 2000
AT_HUB = np.where(np.arange(SIZE) < SIZE / 2, 9.0, 7) + 2 * np.sin(np.arange(SIZE) / 5)


def profile(early, late):
    heights = np.array(sorted({*early, *late}), float)
    speeds = AT_HUB * (heights[:, None] / 100) ** 0.2
    speeds[~np.isin(heights, early), : SIZE // 2] = np.nan
    speeds[~np.isin(heights, late), SIZE // 2 :] = np.nan
    return builders.profile(speeds, heights)


@pytest.mark.parametrize(
    ("early", "late"),
    [
        ([60, 80, 100], [62, 82, 102]),
        ([60, 80, 100], [60, 80]),
        ([80, 100, 120], [80, 120]),
        ([60, 100], [60]),
        ([60, 80], [60]),
    ],
)
def test_the_hub_comes_from_the_levels_that_are_live(early, late):
    analysis = wk.analyse(profile(early, late), 100, "V80", draws=0)
    assert_allclose(analysis.hub["wind_speed"][0], AT_HUB)
    summary = analysis.summary()
    assert summary["filled_hub_records"] == SIZE / 2
    assert "hub_gaps_filled" in [warning.code for warning in analysis.warnings]
    assert summary["extrapolation"]["expected_error"]["mean_speed"] > 0


@pytest.mark.parametrize("late", [[80], [60, 80], [80, 130]])
def test_the_error_of_alpha_acts_on_the_filled_records_alone(late):
    source, inputs = profile([60, 80, 100, 130], late), {"extrapolation_error": 0.1}
    result = wk.monte_carlo(source, 100, "V80", inputs=inputs, defaults=False, draws=2)
    factor = np.where(np.arange(SIZE) < SIZE / 2, 1, (100 / 80) ** 0.1)
    assert_allclose(result["mean_speed"], np.mean(AT_HUB * factor))


def test_extrapolate_fills_only_if_asked_and_takes_a_seventh_for_a_level_that_stood_alone():
    source = profile([100], [102])
    assert wk.extrapolate(source, 100)["wind_speed"].count() == SIZE / 2
    filled = wk.extrapolate(source, 100, fill_gaps=True)["wind_speed"][0, SIZE // 2 :]
    assert_allclose(filled, AT_HUB[SIZE // 2 :] * 1.02 ** (0.2 - 1 / 7))
