import builders
import numpy as np
import pandas as pd
import pytest
from builders import NAN
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk


def test_missing_flagged_and_absent_records_count_against_partial_months():
    time = builders.stamps(8, "2021-01-31 23:30").delete(5)
    mast = builders.mast([[5, NAN, 6, 7, 99, 8, 9]], [10], directions=range(7), time=time)
    table = wk.availability(wk.check_quality(mast))
    assert table["sensor"].values.tolist() == ["cup0", "vane0"]
    assert_array_equal(table["year_month"], pd.to_datetime(["2021-01-01", "2021-02-01"]))
    assert_allclose(table["availability"], [[2 / 3, 3 / 5], [1, 4 / 5]])


def test_months_are_local_and_an_empty_one_is_kept():
    time = pd.to_datetime(["2021-02-01 03:00", "2021-03-01 05:00"])
    mast = builders.mast([[5, 6]], [10], time=time)
    table = wk.availability(mast.assign_attrs(utc_offset_hours=-5, time_step_seconds=3600))
    assert_array_equal(table["expected_count"], [2, 28 * 24, 1])
    assert_array_equal(table["good_count"], [[1, 0, 1]])


def test_one_absent_record_counts_once():  # brightwind#201
    table = wk.availability(builders.mast([range(9)], [10], time=builders.stamps(10).delete(4)))
    assert (table["expected_count"].item(), table["good_count"].item()) == (10, 9)


def test_a_stated_step_holds_when_nearly_all_records_are_lost():  # brightwind#316
    kept = [0, *np.sort(np.random.default_rng(0).choice(range(1, 3999), 38, False)), 3999]
    mast = builders.mast([range(40)], [10], time=builders.stamps(4000)[kept])
    table = wk.availability(mast.assign_attrs(time_step_seconds=600))
    assert table["availability"].item() == pytest.approx(0.01)


@given(st.sets(st.integers(0, 400), min_size=1), st.sampled_from([-9, 0, 5.75]))
def test_the_counts_equal_those_of_pandas(slots, offset):
    slots = sorted(slots)
    grid = builders.stamps(401, "2020-01-20 01:00", "7h")
    mast = builders.mast([np.ones(len(slots))], [10], time=grid[slots])
    table = wk.availability(mast.assign_attrs(utc_offset_hours=offset, time_step_seconds=25200))
    present = pd.Series(np.isin(range(401), slots), grid + pd.Timedelta(hours=offset))
    months = present.iloc[slots[0] : slots[-1] + 1].resample("MS")
    assert_array_equal(table["good_count"][0], months.sum())
    assert_array_equal(table["expected_count"], months.size())


def test_the_table_can_be_stored(tmp_path):
    table = wk.availability(wk.simulate_mast(40))
    wk.write(table, tmp_path / "table.nc")
    assert wk.read(tmp_path / "table.nc")["availability"].equals(table["availability"])


def test_the_plot_shows_names_as_text_from_a_mast_or_its_table():
    mast = builders.mast([[5, 6], [5, NAN]], [10, 20]).assign_coords(anemometer=[r"$\x$", "_b"])
    for source in (mast, wk.availability(mast)):
        ax = wk.plot.availability(source, ax=Figure().add_subplot())
        ax.figure.draw_without_rendering()
        assert [label.get_text() for label in ax.get_yticklabels()] == [r"$\x$", "_b"]
        assert ax.collections[0].get_array().ravel().tolist() == [100, 50]
