import builders
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from builders import NAN
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk

KNOT = 1852 / 3600
CURVES = [
    wk.power_curve("V80"),
    wk.power_curve("V82"),
    wk.PowerCurve([0, 3, 4, 12, 20, 24, 30], [-5, -5, 15, 900, 900, 0, 0], name="storm control"),
]


def power(curve, speed):
    return np.interp(speed, curve.speed, curve.power, left=0, right=0)


@pytest.mark.parametrize("curve", CURVES, ids=lambda curve: curve.name)
@given(st.lists(st.integers(0, 60), min_size=1), st.lists(st.floats(-0.5, 1), max_size=6))
def test_it_equals_a_pass_for_each_value_also_on_the_knots(curve, whole, alphas):
    # With α of 0 and ½, the halves fall exactly on cut-in, cut-out and every knot.
    speed, alphas = np.array([*np.divide(whole, 2), *np.multiply(whole, KNOT)]), [0, 0.5, *alphas]
    found = wk.sweep([NAN, *speed], 10, 40, curve, alpha=alphas)
    powers = power(curve, speed * 4.0 ** np.array(alphas)[:, None])
    assert_allclose(found["capacity_factor"], powers.mean(axis=1) / curve.rated_power, atol=1e-12)
    assert_array_equal(found["idle_hours"], (powers <= 0).sum(axis=1))


def test_the_papers_ranges_at_60_m_from_5_m_s():
    laws = {"alpha": [0.1, 0.3], "roughness": [0.01, 0.1]}
    spans = [
        np.ptp(wk.sweep([5], 10, 60, CURVES[0], **{k: v})["mean_speed"].values)
        for k, v in laws.items()
    ]
    assert_allclose(spans, [2.578, 0.648], atol=5e-4)


def test_years_hubs_turbines_and_the_time_step(tmp_path):
    time = builders.stamps(12, "2020-12-31 23:00")
    speed = pd.Series([3, 8, NAN, 8, 8, 8, 0, 0, 12, 12, 12, 30], time)
    found = wk.sweep(speed, 10, [10, 100], CURVES[:2], roughness=[0.1, 1], by="year")
    assert dict(found["energy"].sizes) == {"turbine": 2, "year": 2, "hub_height": 2, "roughness": 2}
    same = found.sel(turbine="V80", hub_height=10, roughness=1)
    assert_allclose(same["energy"], [4 * 0.69 / 6, 3 * 1.818 / 6])
    assert_allclose([same["idle_hours"], same["idle_share"]], [[1 / 6, 3 / 6], [1 / 5, 3 / 6]])
    assert found["mean_speed"].sel(
        turbine="V82", year=2020, hub_height=100, roughness=1
    ) == pytest.approx(14)
    wk.write(found, tmp_path / "sweep.nc")
    xr.testing.assert_equal(wk.read(tmp_path / "sweep.nc"), found)


def test_a_unit_is_converted_and_a_code_is_a_gap():
    speed = xr.DataArray([8 / KNOT, -999], attrs={"units": "knots"})
    with pytest.warns(wk.WindkernWarning, match="1 speeds lie outside"):
        assert wk.sweep(speed, 10, 10, CURVES[0], alpha=0.2)["capacity_factor"] == pytest.approx(
            0.345
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"roughness": [0.1, 0]}, "roughness is 0 m"),
        ({"roughness": 10}, "below 10 m"),
        ({"alpha": 14}, "Give the exponent"),
        ({"alpha": [NAN]}, "finite"),
        ({"alpha": 0.1, "roughness": 0.1}, "one at a time"),
        ({"by": "year"}, "needs time stamps"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(wk.ArgumentError, match=message):
        wk.sweep([5.0], 10, 60, CURVES[0], **options)


def test_the_command_on_the_met_offices_sample(field_data, run, tmp_path):
    (path,) = (field_data / "formats").glob("midas*")
    assert "Give it as --height" in run("sweep", path)[1]
    status, printed = run("sweep", path, "--height", 10, "--out", tmp_path)
    assert (status, "farmland" in printed) == (0, True)
    speed = pd.read_csv(path, skiprows=79)["mean_wind_speed"].dropna().to_numpy() * KNOT
    expected = [
        power(CURVES[0], speed * 6**alpha).mean() / 2000 for alpha in (0.1, 0.143, 0.2, 0.3)
    ]
    assert_allclose(wk.read(tmp_path / "sweep_alpha.nc")["capacity_factor"].squeeze(), expected)
    assert (tmp_path / "sweep_roughness.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    "form",
    [
        lambda series: series[::-1],
        lambda series: series.sample(frac=1, random_state=0),
        lambda series: series.to_frame(),
        lambda series: series.to_period("10min"),
        lambda series: series.rename_axis("Timestamp").to_xarray(),
        lambda series: series.tz_localize("Europe/Oslo").rename_axis("time").to_xarray(),
    ],
)
def test_stamps_of_any_order_and_kind_tell_the_step_and_the_year(form):
    series = pd.Series(20.0, builders.stamps(432, "2020-12-31"))
    found = wk.sweep(form(series), 10, 10, CURVES[0], alpha=0, by="year")
    assert_allclose(found["energy"].sel(year=[2020, 2021]).squeeze(), [2 * 24, 2 * 48])


@pytest.mark.parametrize("last", [None, "2021-01-01"])
def test_missing_and_repeated_stamps_are_refused(last):
    with pytest.raises(wk.ArgumentError, match="missing or repeated"):
        wk.sweep(pd.Series(8.0, pd.DatetimeIndex(["2021-01-01", last])), 10, 60, CURVES[0])


def test_the_command_tells_of_flagged_records(run, tmp_path):
    speed = 8 + np.sin(np.arange(600))
    speed[100:300], speed[400:410] = 8, NAN
    wk.write(builders.mast([speed], [10]), tmp_path / "station.nc")
    assert "200 records at 10 m are flagged" in run("sweep", tmp_path / "station.nc")[1]


def test_the_command_saves_its_values_in_order(run, tmp_path):
    wk.write(builders.mast([8 + np.sin(np.arange(50))], [10]), tmp_path / "station.nc")
    run("sweep", tmp_path / "station.nc", "--alpha", "0.3,0.1,0.2,0.1", "--out", tmp_path)
    assert_array_equal(wk.read(tmp_path / "sweep_alpha.nc")["alpha"], [0.1, 0.2, 0.3])


def test_records_of_two_time_steps_weigh_by_their_length():
    stamps = pd.date_range("2020", periods=900, freq="10min")
    stamps = stamps.append(pd.date_range("2021", periods=200, freq="1h"))
    speed = pd.Series(np.repeat([7.0, 10], [900, 200]), stamps).sample(frac=1, random_state=0)
    result = wk.sweep(speed, 10, 10, wk.power_curve("V80"), alpha=0.2)
    assert result["energy"].item() == pytest.approx(150 * 0.457 + 200 * 1.296)
    assert result["mean_speed"].item() == pytest.approx((150 * 7 + 200 * 10) / 350)
    assert result["record_count"] == 1100


def test_values_in_any_order_are_stored_in_rising_order(tmp_path):
    result = wk.sweep([5.0, 9.0], 10, 60, wk.power_curve("V80"), alpha=[0.3, 0.1, 0.2])
    wk.write(result["energy"], tmp_path / "energy.nc")
    stored = wk.read(tmp_path / "energy.nc")["energy"]
    assert stored.values.tolist() == result["energy"].values[[1, 2, 0]].tolist()
