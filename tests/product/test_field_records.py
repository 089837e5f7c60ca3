"""Public records: the demonstration mast by BrightWind, and the Cabauw tower by KNMI."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windkern as wk

DEMO, CABAUW = "demo-mast/demo_data.csv.gz", "cabauw/cesar_tower_meteo_lb1_t10_v1.2_202005.nc"


@pytest.mark.parametrize(
    ("path", "height", "count", "mean", "first"),
    [
        (DEMO, 60, 95629, 7.03359, "2016-01-09T15:30"),
        (CABAUW, 140, 4463, 6.92713, "2020-05-01T00:00"),
    ],
)
def test_readers_match_the_check_values(field_data, path, height, count, mean, first):
    mast = wk.read(field_data / path)
    speed = mast["wind_speed"][mast["anemometer_height"] == height][0]
    assert (speed.count(), mast["time"][0]) == (count, np.datetime64(first))
    assert speed.mean() == pytest.approx(mean, abs=1e-5)


def test_cabauw_matches_numpy(field_data):
    summary = wk.analyse(field_data / CABAUW, 120, "V82").summary()
    raw = xr.load_dataset(field_data / CABAUW)["F"].astype(float)
    low, high = raw.sel(z=80), raw.sel(z=140)
    hub = (low * (high / low) ** (np.log(1.5) / np.log(1.75))).dropna("time").values
    curve = pd.read_csv(field_data / "power-curves/VestasV82_1.65MW_82.csv").values.T
    assert summary["mean_speed"] == pytest.approx(hub.mean(), rel=5e-4)
    assert summary["capacity_factor"] == pytest.approx(
        np.interp(hub, *curve[:2], 0, 0).mean() / 1650, rel=5e-4
    )
    assert len(summary["missing_months"]) == 11


def test_the_demo_masts_failed_sensors_are_found_and_reported(field_data):
    analysis = wk.analyse(field_data / DEMO, 100, "V80")
    log = pd.read_csv(field_data / "demo-mast/demo_cleaning_file.csv").query("Reason == 'Invalid'")
    for sensor, start in zip(log["Sensor"], log["Start"], strict=True):
        kind, name = (
            ("vane", "wind_from_direction") if "Dir" in sensor else ("anemometer", "wind_speed")
        )
        flags = analysis.mast[f"{name}_flag"].sel({kind: sensor, "time": slice(start, None)})
        assert (flags > 0).mean() > 0.999
        assert any(sensor in warning for warning in analysis.warnings)
    assert analysis.hub["wind_speed"].count() == 95629


def test_the_published_v82_file_equals_the_built_in_curve(field_data):
    curve, built_in = (
        wk.power_curve(field_data / "power-curves/VestasV82_1.65MW_82.csv"),
        wk.power_curve("V82"),
    )
    np.testing.assert_array_equal([curve.speed, curve.power], [built_in.speed, built_in.power])


@pytest.mark.filterwarnings("ignore:The gain of")
def test_owez_reads_as_one_mast_and_its_booms_are_found(field_data):
    mast = wk.read(field_data / "owez-2009")
    assert dict(mast["wind_speed"].sizes) == {"anemometer": 9, "time": 52560}
    cup = mast["wind_speed"].sel(anemometer="windagl70S1")
    assert (cup.count(), cup.mean()) == (49826, pytest.approx(8.37938, abs=1e-5))
    fit = wk.fit_shadow(mast.sel(vane=mast["vane"].str.endswith("S4")))
    expected = [[319, 73, 192], [301, 61, 179], [302, 66, 182]]  # from an independent, slow fit
    np.testing.assert_allclose(fit["boom_direction"], np.ravel(expected), atol=5)
    assert (fit["held_out_error"] < fit["uncorrected_error"] / 4).all()
