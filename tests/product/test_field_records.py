"""Public records. Their owners are credited in the README of the data folder."""

import builders
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windkern as wk

DEMO, CABAUW = "demo-mast/demo_data.csv.gz", "cabauw/cesar_tower_meteo_lb1_t10_v1.2_202005.nc"


@pytest.mark.parametrize(
    "check", list(builders.checks("readers").itertuples()), ids=lambda row: row.path
)
def test_readers_match_the_check_values(field_data, check):
    mast = wk.read(field_data / check.path)
    at_height = np.isclose(mast["anemometer_height"], check.height, equal_nan=True)
    speed = mast["wind_speed"][at_height][0]
    assert speed.count() == check.count
    is_rounded = check.mean_speed == round(check.mean_speed, 4)
    tolerance = 6e-5 if is_rounded else 1e-5
    assert speed.astype(float).mean() == pytest.approx(check.mean_speed, abs=tolerance)
    if isinstance(check.first_time, str):
        assert mast["time"][0] == np.datetime64(check.first_time)


def test_m5_has_one_clock_and_its_turbulence_gives_the_spread(field_data):
    mast = wk.read(field_data / "nwtc-m5").sel(time="2013-04-01T06:00")
    first = pd.read_csv(field_data / "nwtc-m5/2013_April.csv", nrows=1).iloc[0]  # 00:00 at −06:00
    cup = mast.sel(anemometer="Speed (cup_ 80 m)")
    assert cup["wind_speed"] == first["Speed (cup_ 80 m)"]
    assert cup["wind_speed_std"] / cup["wind_speed"] == pytest.approx(first["Ti (cup_ 80 m)"] / 100)
    assert mast.attrs["utc_offset_hours"] == -7
    assert "stamps lie off the grid" in mast.attrs["reading_notes"]


def test_the_isd_sample_matches_its_fixed_columns(field_data):
    path = field_data / "formats/010230-99999-2021"
    speeds = [int(line[65:69]) / 10 for line in path.read_text().splitlines()]
    expected = [0 if speed == 999.9 else speed for speed in speeds]  # its blanks are all calms
    np.testing.assert_array_equal(wk.read(path)["wind_speed"][0], expected)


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
    assert 250 < mast["air_temperature"].min() < mast["air_temperature"].max() < 310
    fit = wk.fit_shadow(mast.sel(vane=mast["vane"].str.endswith("S4")))
    expected = [[319, 73, 192], [301, 61, 179], [302, 66, 182]]  # from an independent, slow fit
    np.testing.assert_allclose(fit["boom_direction"], np.ravel(expected), atol=5)
    assert (fit["held_out_error"] < fit["uncorrected_error"] / 4).all()


@pytest.mark.parametrize(
    "path",
    [
        "formats/campbell_scientific_demo_data1.csv",
        "formats/abc_2020_10_07__00_10_00.sta",
        "formats/004310_2022-03-17_06.10_000836_meas.txt",
        "st-marys/006620071027010.txt",
        "nwtc-m5/2013_April.csv",
        CABAUW,
    ],
)
def test_the_metadata_that_info_writes_reads_the_same(field_data, run, tmp_path, path):
    status, printed = run("info", field_data / path, "--write-metadata", tmp_path / "m.toml")
    assert (status, "left out:" in printed) == (0, True)
    described = wk.read(field_data / path, metadata=tmp_path / "m.toml")
    xr.testing.assert_equal(described, wk.read(field_data / path))
    assert run("info", field_data / path, "--write-metadata", tmp_path / "m.toml")[0] == 1
