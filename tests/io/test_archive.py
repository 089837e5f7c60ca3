"""Archives of simulated masts: opened lazily, taken through the steps, and written back."""

import re
from concurrent.futures import ThreadPoolExecutor

import builders
import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import windkern as wk
from windkern._io.archive import masts_in
from windkern._io.netcdf import lazy
from windkern._model.errors import collecting_warnings

CSV = "Time,Spd80mN,Spd40mN\n2021-01-01 00:00,7.1,6.2\n2021-01-01 00:10,7.3,6.4\n"
CURVE = wk.power_curve("V80")


@pytest.fixture(scope="module")
def masts():
    coast = wk.simulate_mast(40, seed=1, heights=[30, 50]).isel(time=slice(500, None, 3))
    return {"coast": coast, "hill": wk.simulate_mast(30)}


@pytest.fixture
def folder(tmp_path, masts):
    for name, mast in masts.items():
        wk.write(mast, tmp_path / "masts" / f"{name}.nc")
    return tmp_path / "masts"


@pytest.fixture
def tree(masts):
    return xr.DataTree.from_dict(masts)


def forbidden(*_, **__):
    raise AssertionError("something was computed")


def test_a_folder_names_its_masts(tmp_path):
    for name in ("b.csv.gz", "a_52.1N.nc", "a_52.7N.nc", ".hidden", "~$lock.xlsx"):
        (tmp_path / name).touch()
    (tmp_path / "c.old").mkdir()
    assert list(masts_in(tmp_path)) == ["a_52.1N", "a_52.7N", "b", "c.old"]
    (tmp_path / "B").mkdir()
    with pytest.raises(wk.ReadError, match="would both be"):
        masts_in(tmp_path)


def test_what_a_batch_skips_is_no_mast(folder):
    for name in ("README.md", "photos/north.jpg", "results/.windkern", "results/summary.csv"):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).touch()
    assert list(wk.open_archive(folder)) == ["coast", "hill"]
    with pytest.raises(wk.ReadError, match="holds no mast"):
        wk.open_archive(folder / "photos")


def test_side_metadata_is_applied_and_other_side_files_get_a_warning(folder):
    (folder / "logger").mkdir()
    (folder / "logger/day.csv").write_text(CSV)
    for name in ("hill.toml", "logger/metadata.toml", "logger/site.toml", "cost.toml"):
        (folder / name).write_text('name = "Described"')
    for name in ("coast.fit.nc", "coast.cleaning.csv"):
        (folder / name).touch()
    with collecting_warnings() as messages:
        archive = wk.open_archive(folder)
    assert [node.attrs["title"] == "Described" for node in archive.leaves] == [False, True, True]
    assert archive["coast"]["wind_speed"].chunks
    unused = ["cost.toml", "site.toml", "coast.cleaning.csv", "coast.fit.nc"]
    assert all(name in message for name, message in zip(unused, messages, strict=True))


def test_groups_inherit_the_coordinates_above_them(tmp_path, masts):
    hill, path = masts["hill"], tmp_path / "all.nc"
    shared = xr.Dataset({"crs": 0}, {name: hill[name].variable for name in hill.indexes})
    xr.DataTree.from_dict({"/": shared, "a": hill, "b/c": hill}).to_netcdf(path)
    archive = wk.open_archive(path)
    for name in ("a", "b/c"):
        xr.testing.assert_equal(archive[name].to_dataset(), hill)
    xr.DataTree.from_dict({"/": hill, "a": hill}).to_netcdf(path)
    with pytest.raises(wk.ReadError, match="beside its groups: wind_speed"):
        wk.open_archive(path)


def test_a_group_may_be_a_packed_profile_from_plain_xarray(tmp_path):
    profile = builders.profile([[5, np.nan], [6, 7.25]], [10, 40])
    packing = {"wind_speed": {"dtype": "i2", "scale_factor": 0.25, "_FillValue": -1}}
    profile.to_netcdf(tmp_path / "all.nc", group="lidar", encoding=packing)
    xr.testing.assert_equal(wk.open_archive(tmp_path / "all.nc")["lidar"].to_dataset(), profile)


def test_own_files_open_lazily_and_other_masts_at_once(folder, masts):
    (folder / "logger").mkdir()
    (folder / "logger" / "day.csv").write_text(CSV)
    (folder / "table.csv").write_text(CSV)
    with dask.config.set(scheduler=forbidden):
        archive = wk.check_quality(wk.open_archive(folder, chunks=1000))
    assert list(archive) == ["coast", "hill", "logger", "table"]
    assert archive["hill"]["wind_speed"].chunks[1][0] == 1000
    assert archive["logger"]["wind_speed"].chunks is None
    xr.testing.assert_equal(archive["coast"].to_dataset(), wk.check_quality(masts["coast"]))


@pytest.mark.parametrize("step", [wk.check_quality, wk.to_profile, wk.availability, wk.fit_shadow])
def test_a_lazy_read_gives_what_a_plain_one_does(tmp_path, masts, step, monkeypatch):
    monkeypatch.setattr(lazy, "_USUAL_RECORDS", 1000)  # the stamps too are read in parts
    wk.write(step(masts["hill"]), path := tmp_path / "result.nc")
    with dask.config.set(scheduler=forbidden):
        opened = wk.read(path, chunks={"time": 777})
    xr.testing.assert_identical(opened.compute(), wk.read(path))


def test_a_lazy_tree_streams_into_one_file_and_back(folder, tree, tmp_path):
    with dask.config.set(num_workers=1):  # so that it takes several parts
        wk.write(wk.to_profile(wk.open_archive(folder, chunks=500)), path := tmp_path / "all.nc")
    xr.testing.assert_equal(wk.open_archive(path).compute(), wk.to_profile(tree))
    with xr.open_datatree(path) as plain:
        assert plain["coast"]["waked_count"].dtype == np.int32
        assert plain["coast"]["time"].equals(tree["coast"]["time"])
    with pytest.raises(wk.ReadError, match="open_archive"):
        wk.read(path)


def cf_verdict(path):
    CheckSuite.load_all_available_checkers()
    report = path.with_suffix(".txt")
    # This check compares Python objects, and so fails any file with two groups.
    skipped = ["check_invalid_same_named_dimension_across_groups"]
    verdict = ComplianceChecker.run_checker(
        str(path), ["cf:1.8"], 0, "normal", skip_checks=skipped, output_filename=str(report)
    )
    return verdict == (True, False) or report.read_text()


def test_streamed_and_grouped_files_follow_cf(folder, tmp_path):
    with dask.config.set(num_workers=1):
        flagged = wk.check_quality(wk.open_archive(folder, chunks=1000))
        wk.write(flagged["hill"].to_dataset(), tmp_path / "one.nc")
        wk.write(flagged, tmp_path / "all.nc")
    assert cf_verdict(tmp_path / "one.nc") is True
    assert cf_verdict(tmp_path / "all.nc") is True
    with xr.open_datatree(tmp_path / "all.nc") as plain:  # CF 2.7.2, which the checker lets pass
        assert [node.path for node in plain.subtree if "Conventions" in node.attrs] == ["/"]


def test_a_tree_is_written_whole_or_not_at_all(folder, tmp_path):
    archive = wk.open_archive(folder)
    wk.write(wk.simulate_mast(1), folder / "hill.nc")
    with pytest.raises(wk.ReadError, match=r"Mast 'hill'.*changed since"):
        wk.write(archive, tmp_path / "all.nc")
    assert list(tmp_path.iterdir()) == [folder]


def test_a_name_that_netcdf_refuses_is_named(masts, tmp_path):
    for name in ("(old) hill", "north/-1", "hill "):
        with pytest.raises(wk.ArgumentError, match=f"no group named {re.escape(repr(name))}"):
            wk.write(xr.DataTree.from_dict({name: masts["hill"]}), tmp_path / "all.nc")
    wk.write(xr.DataTree.from_dict({"7 Süd/Å (old)": masts["hill"]}), tmp_path / "all.nc")


def test_a_mast_inside_another_is_explained(masts, tmp_path):
    masts["hill"].to_netcdf(path := tmp_path / "all.nc", group="hill")
    masts["coast"].to_netcdf(path, "a", group="hill/coast")
    with pytest.raises(wk.ReadError, match="side by side"):
        wk.open_archive(path)


def test_threads_may_open_read_and_write_at_once(folder, masts, tmp_path):
    def copy(number):
        wk.write(wk.read(folder / "hill.nc", chunks=400), path := tmp_path / f"{number}.nc")
        return wk.read(path)

    with ThreadPoolExecutor(4) as pool:
        for mast in pool.map(copy, range(8)):
            xr.testing.assert_equal(mast, masts["hill"])


def test_what_cannot_be_opened_says_why(folder):
    (folder / "table.csv").write_text(CSV)
    with pytest.raises(wk.ArgumentError, match="windkern convert"):
        wk.read(folder / "table.csv", chunks=10)
    for chunks in (0, "big", {"anemometer": 1}):
        with pytest.raises(wk.ArgumentError, match="chunks is"):
            wk.open_archive(folder, chunks=chunks)
    with pytest.raises(wk.ReadError, match=r"windkern\.read"):
        wk.open_archive(folder / "hill.nc")
    with pytest.raises(wk.ReadError, match="absent"):
        wk.open_archive(folder / "absent")
    (folder / "hill.nc").write_bytes((folder / "hill.nc").read_bytes()[:20_000])
    with pytest.raises(wk.ReadError, match=r"Mast 'hill'.*truncated"):
        wk.open_archive(folder)


def results(masts):
    corrected = wk.correct_shadow(flagged := wk.check_quality(masts), wk.fit_shadow(flagged))
    profile, density = wk.to_profile(corrected), wk.air_density(masts, 90, elevation=300)
    rotor = wk.rotor_equivalent_speed(profile, 50, 40, extrapolate=True)
    return [
        wk.annual_energy(rotor, CURVE, air_density=density),
        wk.wind_climate(wk.extrapolate(profile, 90), measured=profile),
        wk.shear_study(profile),
        wk.mean_shear(profile=profile, by="sector"),
        wk.availability(flagged),
    ]


def test_each_mast_of_a_tree_gets_what_it_gets_alone(folder, masts):
    with collecting_warnings() as messages:
        trees = results(wk.open_archive(folder, chunks=2000))
    assert {message.split(":")[0] for message in messages} == {"Mast 'coast'", "Mast 'hill'"}
    for name, mast in masts.items():
        with collecting_warnings():
            for together, alone in zip(trees, results(mast), strict=True):
                xr.testing.assert_allclose(together[name].to_dataset(), alone)
    stacked = [wk.stack_masts(tree) for tree in trees]
    assert stacked[0]["annual_energy"].dims == ("mast",)
    assert stacked[2]["mean_speed"].notnull().sum("height").values.tolist() == [2, 3]


@pytest.mark.filterwarnings("ignore::windkern.WindkernWarning")
def test_the_studies_take_lazy_masts(tmp_path):
    masts = {"a": wk.simulate_mast(6), "b": wk.simulate_mast(4, seed=1, heights=[30, 50, 70])}
    wk.write(xr.DataTree.from_dict(masts), tmp_path / "all.nc")
    archive = wk.open_archive(tmp_path / "all.nc", chunks=500)
    for study in (
        lambda source: wk.compare_methods(source).drop_vars("run_time"),
        lambda source: wk.monte_carlo(source, 100, "V80", draws=64, shadow="tower"),
    ):
        xr.testing.assert_allclose(study(archive), study(masts))
    lazy_result, result = (
        wk.analyse(mast, 100, "V80", draws=0, shadow="tower").energy
        for mast in (archive["a"].to_dataset(), masts["a"])
    )
    xr.testing.assert_allclose(lazy_result, result)


def test_arguments_go_by_mast_or_to_all(tree):
    log = pd.DataFrame([{"sensor": "Spd", "start": "2021-01-10", "stop": "2021-01-11"}])
    cleaned = wk.apply_cleaning(tree, {"hill": log, "coast": log[:0]})
    assert [bool(node["wind_speed_flag"].any()) for node in cleaned.leaves] == [False, True]
    assert "shadow_factor" in wk.correct_shadow(tree, wk.Tower(0.5, 0.6))["coast"]
    with pytest.raises(wk.ArgumentError, match="log has nothing for the mast coast"):
        wk.apply_cleaning(tree, {"hill": log})
    with pytest.raises(wk.ArgumentError, match="Mast 'coast': The fit is for"):
        wk.correct_shadow(tree, wk.fit_shadow(tree["hill"].to_dataset()))


def test_a_node_is_a_tree_of_one_mast(tree):
    xr.testing.assert_equal(wk.to_profile(tree["hill"]), wk.to_profile(tree)["hill"])


def test_series_cannot_be_stacked(tree):
    with pytest.raises(wk.ArgumentError, match="Mast 'coast' has no result"):
        wk.stack_masts(tree)
