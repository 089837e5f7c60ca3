"""A brief run of the fuzzer in tests/mutations.py."""

import collections
import contextlib
import time

import mutations
import netCDF4
import pytest
from text_files import scanning

import windkern as wk


def test_a_damaged_file_gives_a_result_or_a_windkern_error(tmp_path):
    corpus = mutations.samples(tmp_path)
    mutations.read_samples(corpus, tmp_path)
    counts = collections.Counter(mutations.try_seed(seed, corpus, tmp_path) for seed in range(300))
    # The damage is neither always harmless nor always fatal.
    assert min(counts["read"], counts["refused"]) > 50


def test_a_long_run_of_digits_takes_no_quadratic_time(tmp_path):
    (tmp_path / "mast.csv").write_text(f"Time,Spd80m\n{'9' * 100_000}x,a\n2021-01-01 00:00,5\n")
    start = time.process_time()
    with contextlib.suppress(wk.ReadError), scanning(allowed=False):
        wk.read(tmp_path / "mast.csv")
    assert time.process_time() - start < mutations.MOST_SECONDS


@pytest.mark.parametrize("version", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
def test_a_classic_header_that_counts_more_than_the_file_holds(tmp_path, version):
    with netCDF4.Dataset(path := tmp_path / "cf.nc", "w", format=f"NETCDF3_{version}") as file:
        file.createDimension("time", 2)
        stamps, speed = (file.createVariable(name, "f8", "time") for name in ("time", "ws"))
        stamps.units, speed.standard_name, speed.units = "days since 2021-1-1", "wind_speed", "m/s"
        stamps[:], speed[:] = [0, 1], [5, 6]
    assert wk.read(path)["wind_speed"].values.tolist() == [[5, 6]]
    path.write_bytes(path.read_bytes().replace(b"\0\0\0\x03m/s", b"\x7f\0\0\x03m/s"))
    with pytest.raises(wk.ReadError, match="truncated or damaged"):
        wk.read(path)
