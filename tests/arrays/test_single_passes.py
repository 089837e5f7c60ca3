"""The loops that stand in for several passes of NumPy, against those passes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import windkern as wk
from windkern._arrays.tallies import any_outside, row_totals
from windkern._steps.core.groupings import Groupings
from windkern._steps.core.readings import Readings
from windkern._steps.shadow.model import SPEEDS, CupModel

SEEDS, SIZES = st.integers(0, 2**32), st.integers(1, 2000)
WIDTHS = st.sampled_from([np.float32, np.float64])


def speeds_with_gaps(seed, shape, dtype=np.float64):
    random = np.random.default_rng(seed)
    return np.where(random.random(shape) < 0.2, np.nan, random.uniform(0, 30, shape)).astype(dtype)


@given(SEEDS, SIZES, WIDTHS)
def test_row_totals_leave_out_the_gaps_of_both_arrays(seed, size, dtype):
    rows, companions = speeds_with_gaps(seed, (2, 3, size), dtype)
    common = ~np.isnan(rows + companions)
    total, records = row_totals(rows, companions)
    np.testing.assert_allclose(total, rows.sum(axis=1, dtype=float, where=common), 1e-12)
    assert records.tolist() == common.sum(axis=1).tolist()


@given(SEEDS, SIZES, WIDTHS, st.sampled_from([(0, 30), (0.0625, 30), (0, 29.9375)]))
def test_any_outside_ignores_nan(seed, size, dtype, limits):
    values = speeds_with_gaps(seed, size, dtype)
    assert any_outside(values, *limits) == ((values < limits[0]) | (values > limits[1])).any()


@given(SEEDS, SIZES, WIDTHS)
def test_a_cups_response_is_linear_between_its_speeds_and_level_beyond(seed, size, dtype):
    speed = speeds_with_gaps(seed, size, dtype)
    response = np.random.default_rng(seed).integers(-1, 2, SPEEDS.size) / 100
    expected = np.interp(np.nan_to_num(speed), SPEEDS, response)
    np.testing.assert_allclose(CupModel(response=response).response_at(speed), expected, atol=1e-8)


@pytest.mark.parametrize("sectors", [1, 16])
def test_groupings_count_a_record_without_direction_in_all_other_tables(sectors):
    profile = wk.to_profile(wk.simulate_mast(70))
    profile["wind_from_direction"][:, ::7] = np.nan
    values = speeds_with_gaps(0, profile.sizes["time"])
    lowest = profile[["wind_speed", "wind_from_direction"]]
    speed, direction = (lowest[name].to_pandas().bfill().iloc[0].to_numpy() for name in lowest)
    bins = {
        "_by_month": profile["time"].dt.month.values - 1,
        "_by_hour": profile["time"].dt.hour.values,
        "_by_speed": np.floor(speed),
        "_by_sector": np.floor(direction.astype(float) * sectors / 360 + 0.5) % sectors,
    }
    means = Groupings(Readings(profile), sectors).means(values.astype(np.float32))
    values = values.astype(np.float32).astype(float)
    assert means[""].mean == pytest.approx(np.nanmean(values))
    for suffix, index in bins.items():
        expected = [np.nansum(values[index == n]) for n in range(means[suffix].mean.size)]
        totals = np.nan_to_num(means[suffix].mean) * means[suffix].records
        np.testing.assert_allclose(totals, expected, 1e-12)
