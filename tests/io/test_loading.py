"""NetCDF files are loaded as xarray loads them, and times come back exactly."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import windkern as wk
from windkern._io.netcdf.loading import load_netcdf

ENCODINGS = {
    "NaN for missing": {},
    "a code for missing": {"_FillValue": -9999.0},
    "missing_value": {"_FillValue": None, "missing_value": -1.0},
    "packed": {"dtype": "int16", "scale_factor": 0.5, "add_offset": 3.0, "_FillValue": -32768},
    "unsigned": {"dtype": "int8", "_Unsigned": "true", "_FillValue": -1},
    "rounded": {"least_significant_digit": 1},
}


@pytest.mark.parametrize("encoding", ENCODINGS.values(), ids=ENCODINGS)
@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF4_CLASSIC", "NETCDF3_64BIT"])
def test_a_file_is_loaded_as_xarray_loads_it(tmp_path, encoding, form):
    speed = np.array([[7, np.nan, 9], [6, 5, 4]], np.float32)
    xr.Dataset(
        {"speed": (("cup", "time"), speed), "is_icy": ("time", [True, False, True]), "count": 3},
        {"cup": ["north", "süd"], "height": ("cup", [80.0, 60]), "time": [0, 1, 2], "hub": [99]},
        {"title": "Mast"},
    ).assign_coords(label=("other", [1.5])).to_netcdf(
        path := tmp_path / "a.nc", format=form, engine="netcdf4", encoding={"speed": {**encoding}}
    )
    found, peer = load_netcdf(path, lambda _attrs: []), xr.load_dataset(path, engine="netcdf4")
    xr.testing.assert_identical(found, peer)
    assert [(name, v.dtype) for name, v in found.variables.items()] == [
        (name, v.dtype) for name, v in peer.variables.items()
    ]
    for key in ("coordinates", "scale_factor", "add_offset"):  # the reader of CF files uses these
        assert found["speed"].encoding.get(key) == peer["speed"].encoding.get(key)


@pytest.mark.parametrize("start", ["1850-01-01", "1969-12-31T23:50", "2021-03-01T00:00:00.25"])
@pytest.mark.parametrize("levels", [1, 3])
def test_stamps_and_levels_come_back_exactly(tmp_path, start, levels):
    time = np.datetime64(start, "ns") + np.arange(20_000) * np.timedelta64(1, "s")
    speed = np.random.default_rng(0).uniform(0, 20, (levels, time.size))
    heights = 10.0 * np.arange(1, levels + 1)
    profile = xr.Dataset(
        {"wind_speed": (("height", "time"), speed)}, {"height": heights, "time": time}
    )
    wk.write(profile, path := tmp_path / "a.nc")
    assert profile["wind_speed"].data is speed
    found = wk.read(path)
    assert_array_equal(found["time"], time)
    assert_array_equal(found["wind_speed"], speed)
    assert_array_equal(xr.load_dataset(path)["wind_speed"], speed.T)
