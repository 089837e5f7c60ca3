"""What a new user is told about short records, unknown booms and files in the wrong place."""

import re
import subprocess
import sys

import builders
import numpy as np
import pytest
import xarray as xr

import windkern as wk
from windkern._report import tables
from windkern._report.tables.cells import bearing
from windkern._steps.shadow.booms import disagreements

pytestmark = pytest.mark.filterwarnings("ignore::windkern.WindkernWarning")


@pytest.mark.parametrize(("days", "is_too_short"), [(3, True), (14, False)])
def test_a_p90_without_weather_in_it_says_so(days, is_too_short):
    mast = wk.simulate_mast(days, heights=[40, 60], gap_share=0)
    found = wk.analyse(mast, 80, "V80", shadow="none", draws=8)
    serious = " ".join(found.summary()["ranked_warnings"]["serious"])
    assert ("lies too close to P50" in serious) == is_too_short
    assert "rest on Jan alone" in serious


@pytest.mark.parametrize(("boom", "words"), [(0.0, "gives way"), (None, "plain mean")])
def test_the_uncorrected_figures_say_how_the_cups_were_blended(boom, words):
    figures = ["boom_direction", "wake_depth", "gain", "uncorrected_error", "held_out_error"]
    cup = dict.fromkeys([*figures, "borrowed_height"])
    hub = {"mean_alpha": 0.1, "mean_speed": 7.0, "annual_energy_mwh": 1.0}
    summary = hub | {
        "shadow_fit": [cup | {"name": "a", "source": "fitted", "stated_boom_direction": boom}],
        "without_shadow_correction": hub | {"change_by_correction": {}},
    }
    assert words in tables.shadow(summary)[1].note


def test_a_boom_just_west_of_north_is_shown_as_0():
    assert [bearing(value) for value in (359.8, 171.2, None)] == ["0°", "171°", "–"]


def test_a_boom_may_have_been_stated_by_its_column_name():
    assert "column names" in disagreements(["Spd40mS"], np.array([167.0]), np.array([180.0]))[0]


def test_task_43_metadata_among_the_records_is_pointed_out(run, tmp_path):
    (tmp_path / "model.json").write_text('{"measurement_location": []}')
    status, printed = run("info", tmp_path / "model.json")
    assert status == 1
    assert "this one with --metadata" in printed
    (tmp_path / "mast.csv").write_text("Time,Spd80mN\n2021-01-01 00:00,7.1\n")
    status, printed = run("info", tmp_path)
    assert status == 0
    assert "metadata in model.json, give it with --metadata" in printed


def test_monte_carlo_has_the_doubts_of_analyse():
    mast = wk.simulate_mast(3, heights=[20, 30])
    with pytest.warns(wk.WindkernWarning, match="Errors grow quickly"):
        wk.monte_carlo(mast, 100, "V80", shadow="none", draws=4)


def test_an_unknown_height_points_to_the_command_that_writes_metadata():
    with pytest.raises(wk.InsufficientDataError, match="info --write-metadata"):
        wk.to_profile(builders.mast([[7.0, 8.0]], [np.nan]))


def test_a_tree_given_to_analyse_is_pointed_to_the_archive():
    tree = xr.DataTree.from_dict({"a": wk.simulate_mast(2)})
    with pytest.raises(wk.ArgumentError, match="analyse_archive"):
        wk.analyse(tree, 100, "V80")


def test_info_runs_without_loading_numba_or_dask(tmp_path):
    wk.write(wk.simulate_mast(2), path := tmp_path / "mast.nc")
    command = [sys.executable, "-X", "importtime", "-m", "windkern", "info", path]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "cup_80m_135" in done.stdout
    assert not re.search(r"\| +(numba|dask)\.", done.stderr)


def test_the_same_input_gives_the_same_summary():
    mast = wk.simulate_mast(21, tower=None)
    first, second = (wk.analyse(mast, 100, "V80", shadow="none", draws=16) for _ in range(2))
    assert first.summary()["back_test"] is not None
    assert first.summary() == second.summary()
