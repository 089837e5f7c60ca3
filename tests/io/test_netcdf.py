import builders
import numpy as np
import pytest
import xarray as xr
from builders import NAN
from compliance_checker.runner import CheckSuite, ComplianceChecker
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk


@pytest.fixture(scope="module")
def products():
    mast = wk.simulate_mast(40).assign_attrs(utc_offset_hours=2.0)
    mast["air_temperature"] = "time", np.full(mast.sizes["time"], 280.0)
    analysis = wk.analyse(mast, 100, "V80")
    parts = {
        name: getattr(analysis, name)
        for name in ("measured", "mast", "profile", "hub", "energy", "study", "fit")
    }
    return parts | {
        "result": analysis.to_dataset(),
        "table": wk.ratio_errors(mast, mast["anemometer"].values[:2], analysis.fit),
    }


@pytest.mark.parametrize(
    "name", ["measured", "mast", "profile", "hub", "energy", "study", "result", "fit", "table"]
)
def test_what_is_written_comes_back_whole_and_passes_the_cf_checker(products, name, tmp_path):
    path, dataset = tmp_path / "stored.nc", products[name]
    wk.write(dataset, path)
    found = wk.read(path)
    xr.testing.assert_equal(found, dataset)
    assert all(
        found[v].dtype == dataset[v].dtype
        for v in dataset.data_vars
        if dataset[v].dtype.kind == "f"
    )
    assert found.attrs["windkern_format_version"] == 1
    assert found.attrs.get("utc_offset_hours") == dataset.attrs.get("utc_offset_hours")
    assert found.attrs["history"].startswith(dataset.attrs["history"])
    assert found.attrs["windkern_settings"].startswith(dataset.attrs["windkern_settings"][:-1])

    CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.txt"
    passed, broke = ComplianceChecker.run_checker(
        str(path), ["cf:1.8"], 0, "normal", output_filename=str(report)
    )
    assert (passed, broke) == (True, False), report.read_text()


def test_both_forms_of_sensor_names_are_taken(tmp_path):
    mast = builders.mast([[5, 6]], [10]).assign_coords(anemometer=["Süd 1/2"])
    wk.write(mast, tmp_path / "ours.nc")
    mast.to_netcdf(tmp_path / "plain.nc")
    xr.testing.assert_equal(wk.read(tmp_path / "ours.nc"), mast)
    xr.testing.assert_equal(wk.read(tmp_path / "plain.nc"), mast)
    xr.testing.assert_equal(
        wk.to_profile(xr.load_dataset(tmp_path / "ours.nc")), wk.to_profile(mast)
    )


def test_stored_masts_join_and_take_metadata_with_their_flags(tmp_path):
    mast = wk.check_quality(builders.mast([[5, 99, 6, 7]], [10]))
    wk.write(mast.isel(time=[2, 3]), tmp_path / "a.nc")
    wk.write(mast.isel(time=[0, 1]), tmp_path / "b.nc")
    joined = wk.read(tmp_path, metadata={"columns": {"cup0": {"height": 12}}})
    xr.testing.assert_equal(joined, mast.assign_coords(anemometer_height=("anemometer", [12])))


def test_a_later_format_version_is_refused(tmp_path):
    builders.mast([[5]], [10]).assign_attrs(windkern_format_version=2).to_netcdf(
        tmp_path / "new.nc"
    )
    with pytest.raises(wk.ReadError, match=r"format version 2.*Upgrade"):
        wk.read(tmp_path / "new.nc")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path, mast = tmp_path / "mast.nc", builders.mast([[5]], [10])
    wk.write(mast, path)
    before = path.read_bytes()
    with pytest.raises(wk.ArgumentError, match="does not fit NetCDF"):
        wk.write(mast.assign(extra=("time", np.array([{}], object))), path)
    with pytest.raises(wk.WriteError, match="could not be written"):
        wk.write(mast, path / "below.nc")
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def foreign():
    """Descending heights, float32 hours that mark the end, and a spread told by cell_methods."""
    speed = np.float32([[8, 4, NAN], [10, 5, NAN], [12, 6, NAN]])
    hours = 700 + np.arange(4) / 6

    def variable(values, method):
        attrs = {
            "standard_name": "wind_speed",
            "units": "km h-1",
            "cell_methods": f"time: {method}",
        }
        return ("t", "z"), values * 3.6, attrs

    return xr.Dataset(
        {
            "LO": variable(speed / 2, "minimum"),
            "SU": variable(speed / 10, "standard_deviation"),
            "U": variable(speed, "mean"),
            "edges": (("t", "nv"), np.float32([hours[:-1], hours[1:]]).T),
        },
        {
            "t": (
                "t",
                np.float32(hours[1:]),
                {"units": "hours since 2020-05-01 00:00:00 +01:00", "bounds": "edges"},
            ),
            "z": ("z", [40.0, 10, 2], {"standard_name": "height", "units": "m"}),
        },
    )


@pytest.mark.parametrize("order", [("t", "z"), ("z", "t")])
def test_cf_files_of_others(tmp_path, order):
    foreign().transpose(*order, ...).to_netcdf(tmp_path / "other.nc")
    mast = wk.read(tmp_path / "other.nc")
    assert_array_equal(mast["anemometer_height"], [40, 10])
    assert_allclose(mast["wind_speed"], [[8, 10, 12], [4, 5, 6]], 1e-6)
    assert_allclose(mast["wind_speed_std"], mast["wind_speed"] / 10, 1e-6)
    assert_array_equal(mast["time"], builders.stamps(3, "2020-05-30 03:00"))
    assert mast.attrs["utc_offset_hours"] == 1


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4"])
@pytest.mark.parametrize("unlimited", [[], ["t"]])
def test_a_truncated_file_is_refused_rather_than_read_as_zeros(tmp_path, form, unlimited):
    path = tmp_path / "cut.nc"
    foreign().to_netcdf(path, format=form, engine="netcdf4", unlimited_dims=unlimited)
    whole = path.read_bytes()
    for length in (10, len(whole) // 2, len(whole) - 8):
        path.write_bytes(whole[:length])
        with pytest.raises(wk.ReadError, match=r"cut\.nc is truncated"):
            wk.read(path)


def test_a_files_own_limits_and_flags_apply_and_gusts_stay_out(tmp_path):
    file = foreign()
    file["U"].attrs |= {"valid_max": 40.0, "ancillary_variables": "qc"}
    file["qc"] = "t", [1, 0, 0], {"flag_values": [0, 1], "flag_meanings": "good bad"}
    file["LO"].attrs["cell_methods"] = "time: mean (interval: 3 s) time: maximum"
    file.to_netcdf(tmp_path / "other.nc")
    mast = wk.read(tmp_path / "other.nc")
    assert_allclose(mast["wind_speed"], [[NAN, 10, NAN], [NAN, 5, 6]], 1e-6)
    assert "marks 3 values of U as bad" in mast.attrs["reading_notes"]


def test_altitudes_and_stations_are_no_heights(tmp_path):
    file = foreign()
    file["z"].attrs["standard_name"] = "altitude"
    file.to_netcdf(tmp_path / "altitude.nc")
    assert wk.read(tmp_path / "altitude.nc")["anemometer_height"].isnull().all()
    foreign().assign(lat=("z", [50.0, 51, 52])).to_netcdf(tmp_path / "stations.nc")
    with pytest.raises(wk.ReadError, match="Select one place"):
        wk.read(tmp_path / "stations.nc")


@pytest.mark.parametrize(
    "spelling",
    [
        "t: {}",
        "time: area: {}",
        "area: mean time: {} (comment: sample time: 10 min)",
        "time:{} where land",
    ],
)
def test_cell_methods_in_each_form_that_cf_allows(tmp_path, spelling):
    file = foreign()
    for name in ("LO", "SU", "U"):
        file[name].attrs["cell_methods"] = spelling.format(file[name].cell_methods[6:])
    file.to_netcdf(tmp_path / "other.nc")
    mast = wk.read(tmp_path / "other.nc")
    assert_allclose(mast["wind_speed"], [[8, 10, 12], [4, 5, 6]], 1e-6)
    assert_allclose(mast["wind_speed_std"], mast["wind_speed"] / 10, 1e-6)


@pytest.mark.parametrize("modifier", ["standard_error", "detection_minimum"])
def test_a_modified_standard_name_is_neither_speed_nor_spread(tmp_path, modifier):
    file = foreign().drop_vars(["LO", "SU"])
    file["wind_speed_2"] = file["U"].assign_attrs(standard_name=f"wind_speed {modifier}")
    file.to_netcdf(tmp_path / "other.nc")
    mast = wk.read(tmp_path / "other.nc")
    assert mast.sizes["anemometer"] == 2
    assert "wind_speed_std" not in mast


@pytest.mark.parametrize(
    ("flags", "masks", "values", "meanings"),
    [
        ([9, 4, 12], [1, 12, 12, 12], [1, 4, 8, 12], "heated good bad not_bad"),
        ([3, 1, 0], [1, 2], None, "heated failed"),
        ([1, 0, 0], None, [0, 1], "quality_good sensor_nonfunctional"),
        ([0, NAN, 1], None, [0, 1], "outside_valid_range quality_good"),
    ],
)
def test_flags_as_values_as_masks_and_as_both(tmp_path, flags, masks, values, meanings):
    file, attrs = foreign(), {"flag_masks": masks, "flag_values": values, "flag_meanings": meanings}
    file["U"].attrs["ancillary_variables"] = "qc"
    file["qc"] = "t", flags, {key: value for key, value in attrs.items() if value}
    file.to_netcdf(tmp_path / "other.nc")
    assert_allclose(wk.read(tmp_path / "other.nc")["wind_speed"][0], [NAN, 10, 12], 1e-6)
