"""Faults known from other tools, as far as the tests of the steps and readers leave them open."""

import builders
import numpy as np
import pytest
from builders import NAN
from numpy.testing import assert_allclose, assert_array_equal
from task43_builders import dated, model, point, read, setup

import windkern as wk
from windkern._model.attributes import settings_of


@pytest.mark.parametrize("method", ["per_record", "per_record_all"])
def test_coverage_counts_the_records_really_fitted(method):  # brightwind#494
    heights = [40, 60, 80]
    speeds = np.outer((np.array(heights) / 80) ** 0.2, np.linspace(6, 9, 20))
    expected = speeds[2] * (100 / 80) ** 0.2
    speeds[2, :4] = NAN  # two levels are left
    speeds[1:, 4:6] = expected[4:6] = NAN  # one is left
    found = wk.analyse(builders.mast(speeds, heights), 100, "V80", method=method, draws=0)
    assert_allclose(found.hub["wind_speed"][0], expected)
    assert found.summary()["availability"] == 18 / 20


def test_the_estimator_of_alpha_is_named():  # brightwind#26
    profile = builders.profile([[4, 20], [8, 20]], [10, 40])
    hubs = {name: wk.extrapolate(profile, 80, name) for name in ("per_record", "mean_profile")}
    assert [settings_of(hub)["extrapolate"]["method"] for hub in hubs.values()] == list(hubs)
    means = [float(hub["shear_exponent"].mean()) for hub in hubs.values()]
    assert_allclose(means, [0.25, np.log(14 / 12) / np.log(4)])


def test_a_rods_wake_is_excluded_beside_those_of_booms_that_are_not_opposite():  # brightwind#179
    directions = [355, 5, 270, 50]  # twice the rod's wake, then the tower's on each cup
    mast = builders.mast([[8] * 4, [6] * 4], [50, 50], [90, 230], directions)
    profile = wk.to_profile(mast, excluded_sectors={"cup0": [(350, 10)]})
    assert_array_equal(profile["wind_speed"], [[6, 6, 6, 8]])
    assert (wk.to_profile(mast)["wind_speed"][0, :2] > 6).all()


def test_no_statistic_stays_uncalibrated_beside_a_calibrated_mean(tmp_path):  # brightwind#575
    config = setup("Spd80m", "Spd80mStd", slope=0.05, offset=0.2)
    config["column_name"] += [
        {"column_name": f"Spd80m{name}", "statistic_type_id": name.lower()}
        for name in ("Max", "Min")
    ]
    cup = point(setups=[config], sensors=[dated(calibration=[{"slope": 0.051, "offset": 0.3}])])
    columns = {"Spd80m": [10.2], "Spd80mStd": [1], "Spd80mMax": [13], "Spd80mMin": [8]}
    mast = read(tmp_path, model(cup), **columns)
    assert {name: values.item() for name, values in mast.items()} == pytest.approx(
        {"wind_speed": 10.5, "wind_speed_std": 1.02}
    )
    assert "Left out: Spd80mMax, Spd80mMin" in mast.reading_notes
