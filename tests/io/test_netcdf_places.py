"""Reanalyses and their grids, files of several stations, and what is no mast at all."""

import tracemalloc

import builders
import numpy as np
import pytest
import xarray as xr
from builders import NAN
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk

HOURS = np.datetime64("2024-05-01", "ns") + np.arange(4) * np.timedelta64(1, "h")
GRID = "time", "latitude", "longitude"
SPEED = {"standard_name": "wind_speed", "units": "m s-1"}


@pytest.fixture(params=["NETCDF4", "NETCDF3_64BIT"])
def read(tmp_path, request):
    def written(file, **metadata):
        file.to_netcdf(tmp_path / "a.nc", format=request.param, engine="netcdf4")
        return wk.read(tmp_path / "a.nc", metadata=metadata or None)

    return written


def era5(speed=8.0, direction=200.0, latitude=(55.0,), longitude=(8.0,)):
    """The wind at 100 m, half of it at 10 m, and parameters that only look like readings."""
    shape, angle = (4, len(latitude), len(longitude)), np.radians(direction)
    u, v = -np.multiply(speed, np.sin(angle)), -np.multiply(speed, np.cos(angle))
    parameters = {
        "u100": (u, "m s**-1", "100 metre U wind component"),
        "v100": (v, "m s**-1", "100 metre V wind component"),
        "u10": (u / 2, "m s**-1", "10 metre U wind component"),
        "v10": (v / 2, "m s**-1", "10 metre V wind component"),
        "u10n": (1, "m s**-1", "10 metre u-component of neutral wind"),
        "v10n": (1, "m s**-1", "10 metre v-component of neutral wind"),
        "ust": (1, "m s**-1", "U-component stokes drift"),
        "vst": (1, "m s**-1", "V-component stokes drift"),
        "i10fg": (20, "m s**-1", "Instantaneous 10 metre wind gust"),
        "t2m": (280, "K", "2 metre temperature"),
        "d2m": (275, "K", "2 metre dewpoint temperature"),
        "skt": (285, "K", "Skin temperature"),
        "sp": (95_000, "Pa", "Surface pressure"),
        "msl": (101_000, "Pa", "Mean sea level pressure"),
    }
    return xr.Dataset(
        {
            name: (GRID, np.full(shape, values, float), {"units": unit, "long_name": long_name})
            for name, (values, unit, long_name) in parameters.items()
        },
        {"time": HOURS, "latitude": list(latitude), "longitude": list(longitude)},
    )


def old_layout():
    file = era5()
    is_final = file["time"] < HOURS[2]
    both = xr.concat([file.where(~is_final), file.where(is_final)], "expver")
    return both.assign_coords(expver=[5, 1]).transpose("time", ...)


def new_layout():
    file = era5().assign_coords(expver=("time", ["0001", "0001", "0005", "0005"]), number=0)
    for variable in file.values():
        variable.attrs |= {"standard_name": "unknown", "GRIB_stepType": "instant"}
    file["sp"].attrs["standard_name"] = "surface_air_pressure"
    return file.rename(time="valid_time")


@pytest.mark.parametrize("layout", [old_layout, new_layout])
def test_era5_at_one_node(read, layout):
    mast = read(layout())
    assert_array_equal(mast["time"], HOURS)
    assert_array_equal(mast["anemometer_height"], [100, 10])
    assert_allclose(mast["wind_speed"], [[8] * 4, [4] * 4])
    assert_allclose(mast["wind_from_direction"], 200)
    assert_allclose(mast["air_temperature"], [[280] * 4])
    assert_allclose(mast["air_pressure"], [[95_000] * 4])
    assert mast.attrs["time_method"] == "point"
    assert "ERA5T" in mast.attrs["reading_notes"]


def test_merra_2_holds_means_that_are_stamped_in_the_middle(read):
    parameters = {
        "U50M": (-6, "m s-1", "eastward_wind_at_50_meters"),
        "V50M": (-8, "m s-1", "northward_wind_at_50_meters"),
        "U2M": (3, "m s-1", "2-meter_eastward_wind"),
        "V2M": (0, "m s-1", "2-meter_northward_wind"),
        "U850": (20, "m s-1", "eastward_wind_at_850_hPa"),
        "V850": (20, "m s-1", "northward_wind_at_850_hPa"),
        "T10M": (280, "K", "10-meter_air_temperature"),
        "T250": (230, "K", "air_temperature_at_250_hPa"),
        "T2MWET": (275, "K", "wet_bulb_temperature_at_2_m"),
        "TS": (285, "K", "surface_skin_temperature"),
        "PS": (95_000, "Pa", "surface_pressure"),
        "SLP": (101_000, "Pa", "sea_level_pressure"),
    }
    minutes = "time", [0, 60, 120, 180], {"units": "minutes since 2024-05-01 00:30:00"}
    file = xr.Dataset(coords={"time": minutes, "lat": [50, 50.5], "lon": [0, 0.625]})
    for name, (value, unit, long_name) in parameters.items():
        attrs = {"units": unit, "long_name": long_name, "standard_name": long_name}
        file[name] = ("time", "lat", "lon"), np.full((4, 2, 2), value, np.float32), attrs
    file.attrs["Title"] = "MERRA2 tavg1_2d_slv_Nx: 2d,1-Hourly,Time-Averaged,Single-Level"
    mast = read(file, latitude=50.1, longitude=0.2)
    assert_array_equal(mast["time"], HOURS)
    assert_array_equal(mast["anemometer_height"], [50, 2])
    assert_allclose(mast["wind_speed"][:, 0], [10, 3])
    assert_allclose(mast["wind_from_direction"][:, 0], [36.8699, 270], 1e-5)
    assert_allclose(mast["air_temperature"], [[280] * 4])
    assert_array_equal(mast["thermometer_height"], [10])
    assert_allclose(mast["air_pressure"], [[95_000] * 4])
    assert mast.attrs["time_method"] == "mean"


def test_instants_stay_instants_when_they_are_stored(read, tmp_path):
    wk.write(read(era5()), path := tmp_path / "ours.nc")
    for mast in (wk.read(path), wk.read(path, metadata={"name": "Node"})):
        assert mast.attrs["time_method"] == "point"
        assert mast["wind_speed"].attrs["cell_methods"] == "time: point"


def test_instants_at_the_half_hour_are_not_moved(read):
    time = HOURS + np.timedelta64(30, "m")
    assert_array_equal(read(era5().assign_coords(time=time))["time"], time)


def test_instants_among_means_get_a_warning(tmp_path):
    era5().isel(time=[0, 1]).to_netcdf(tmp_path / "a.nc")
    means = era5().isel(time=[2, 3])
    for variable in means.values():
        variable.attrs["cell_methods"] = "time: mean"
    means.to_netcdf(tmp_path / "b.nc")
    with pytest.warns(wk.WindkernWarning, match="holds instants"):
        assert wk.read(tmp_path).attrs["time_method"] == "mean"


def test_a_grid_asks_for_a_place_within_it(read):
    grid = era5(latitude=[56.0, 55], longitude=[8.0, 9])
    with pytest.raises(wk.ReadError, match=r"55 to 56.*latitude and longitude"):
        read(grid)
    for longitude in (-8.5, -171.5):
        with pytest.raises(wk.ReadError, match="lies outside"):
            read(grid, latitude=55.5, longitude=longitude)


def test_speeds_are_interpolated_as_scalars_and_directions_across_north(read):
    speed = [[1, 1, 1], [1, 4, 8], [1, 12, 16]]
    grid = era5(speed, [90, 330, 30], [57.0, 56, 55], [7.0, 8, 9])
    mast = read(grid, latitude=55.75, longitude=8.5)
    assert_allclose(mast["wind_speed"][0], 0.75 * 6 + 0.25 * 14)
    assert_allclose(np.cos(np.radians(mast["wind_from_direction"])), 1)


@pytest.mark.parametrize(("longitude", "speed"), [(-2.5, 9.75), (357.5, 9.75), (-20, 35)])
def test_longitudes_wrap(read, longitude, speed):
    grid = era5(np.arange(1, 37), 90, [55.0], np.arange(0.0, 360, 10))
    assert_allclose(read(grid, latitude=55, longitude=longitude)["wind_speed"][0], speed)


def test_a_node_without_a_value_counts_only_where_it_has_weight(read):
    grid = era5([8, 10], 90, [55.0], [8.0, 9])
    grid["u100"][0, 0, 1] = -999
    assert_allclose(read(grid, latitude=55, longitude=8.5)["wind_speed"][0], [NAN, 9, 9, 9])
    assert_allclose(read(grid, latitude=55, longitude=8)["wind_speed"][0], 8)


def test_a_projected_grid_with_levels(read):
    row, column = np.mgrid[:5, :6]
    north, east = 50 + 0.1 * row + 0.02 * column, 5 + 0.15 * column - 0.03 * row
    speed = np.multiply.outer(np.full((4, 2), [1, 2]), 3 * (north - 49) + east - 5)
    file = xr.Dataset(
        {"WS": (("time", "height", "y", "x"), speed, SPEED)},
        {
            "time": HOURS,
            "height": [50, 100],
            "XLAT": (("y", "x"), north),
            "XLON": (("y", "x"), east),
        },
    )
    mast = read(file, latitude=50.27, longitude=5.31)
    assert_array_equal(mast["anemometer_height"], [50, 100])
    assert_allclose(mast["wind_speed"][:, 0], [4.12, 8.24])


def test_only_the_cell_is_read(read, tmp_path):
    nodes = np.arange(800) / 20
    speed = np.full((4, 800, 800), 7.0)
    file = xr.Dataset(
        {"ws": (GRID, speed, SPEED)}, dict(zip(GRID, [HOURS, nodes, nodes], strict=True))
    )
    place = {"latitude": 20.01, "longitude": 30.01}
    assert_allclose(read(file, **place)["wind_speed"], 7)
    tracemalloc.start()
    wk.read(path := tmp_path / "a.nc", metadata=place)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < speed.nbytes / 10
    path.write_bytes(path.read_bytes()[:-100_000])
    with pytest.raises(wk.ReadError, match="truncated"):
        wk.read(path, metadata=place)


def test_a_node_far_from_the_place_gets_a_warning(read):
    with pytest.warns(wk.WindkernWarning, match="km from that in the metadata"):
        read(era5(), latitude=55, longitude=-8)


def stations(layout):
    """Two stations, of which South reads 7, 8, 9 and 10 m/s."""
    speed = np.array([[1.0, 2, 3, 4], [7, 8, 9, 10]])
    names = {"name": ("n", ["North", "South"], {"cf_role": "timeseries_id"})}
    flat = {"ws": ("obs", speed.ravel(), SPEED), "time": ("obs", np.tile(HOURS, 2))}
    mixed = xr.Dataset(flat).isel(obs=[0, 4, 1, 5, 2, 6, 3, 7])
    return {
        "orthogonal": xr.Dataset({"ws": (("n", "time"), speed, SPEED), "time": HOURS, **names}),
        "incomplete": xr.Dataset(
            {"ws": (("n", "obs"), speed, SPEED), "time": (("n", "obs"), [HOURS, HOURS]), **names}
        ),
        "contiguous": xr.Dataset(
            {**flat, **names, "k": ("n", [4, 4], {"sample_dimension": "obs"})}
        ),
        "indexed": mixed.assign(names).assign(k=("obs", [0, 1] * 4, {"instance_dimension": "n"})),
        "long": mixed.assign(station=("obs", ["North", "South"] * 4)),
    }[layout]


@pytest.mark.parametrize("layout", ["orthogonal", "incomplete", "contiguous", "indexed", "long"])
def test_one_of_several_stations(read, layout):
    with pytest.raises(wk.ReadError, match=r"2 stations or towers \(North, South\).*station ="):
        read(stations(layout))
    with pytest.raises(wk.ReadError, match="no single station 'West'"):
        read(stations(layout), station="West")
    mast = read(stations(layout), station="south")
    assert_array_equal(mast["wind_speed"], [[7, 8, 9, 10]])
    assert_array_equal(mast["time"], HOURS)


def test_towers_in_groups(tmp_path):
    towers = {
        name: xr.Dataset({"ws80": ("time", [u] * 4)}, {"time": HOURS})
        for name, u in (("A", 5.0), ("B", 7.0))
    }
    xr.DataTree.from_dict(towers).to_netcdf(path := tmp_path / "a.nc", engine="netcdf4")
    with pytest.raises(wk.ReadError, match=r"towers \(A, B\)"):
        wk.read(path)
    assert_array_equal(wk.read(path, metadata={"station": "B"})["wind_speed"], [[7] * 4])


def with_suffixes(*suffixes):
    speeds = {
        f"spd_{height}m_{suffix}": ("time", np.full(4, 5.0 + n), {"units": "m/s"})
        for n, suffix in enumerate(suffixes)
        for height in (10, 20)
    }
    return xr.Dataset(speeds, {"time": HOURS})


@pytest.mark.parametrize("towers", [("site01", "site02"), ("mastA", "mastB"), ("tse04", "rne01")])
def test_towers_that_differ_by_a_suffix(read, towers):
    with pytest.raises(wk.ReadError, match="2 stations or towers"):
        read(with_suffixes(*towers))
    assert_array_equal(
        read(with_suffixes(*towers), station=towers[1])["wind_speed"], np.full((2, 4), 6)
    )


@pytest.mark.parametrize("cups", [("N", "S"), ("cup01", "cup02"), ("ch01", "ch02")])
def test_sensors_that_differ_by_a_suffix_are_one_mast(read, cups):
    assert read(with_suffixes(*cups)).sizes["anemometer"] == 4


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        (
            {"ws": ("time", [5.0] * 4), "alt": ("time", [0, 300, 600, 900], {"units": "m"})},
            "balloon",
        ),
        (
            {
                "ws": ("time", [5.0] * 4),
                "lat": ("time", [50, 51, 52, 53]),
                "lon": ("time", [3] * 4),
            },
            "ship",
        ),
        ({"radial_wind_speed": (("time", "range"), np.ones((4, 2)))}, "scanning lidar"),
        (
            {
                "velocity": (("time", "range"), np.ones((4, 2))),
                "azimuth": ("time", [0, 30, 60, 90]),
            },
            "scanning lidar",
        ),
        (
            {
                "ws": (("time", "number"), np.ones((4, 2))),
                "number": ("number", [0, 1], {"standard_name": "realization"}),
            },
            "ensemble",
        ),
        (
            {
                "u": (("time", "level"), np.ones((4, 2)), {"standard_name": "eastward_wind"}),
                "v": (("time", "level"), np.ones((4, 2)), {"standard_name": "northward_wind"}),
                "level": ("level", [850, 1000], {"units": "millibars"}),
            },
            "pressure levels",
        ),
    ],
)
def test_what_is_no_mast_is_refused_with_its_cause(read, variables, cause):
    with pytest.raises(wk.ReadError, match=cause):
        read(xr.Dataset(variables, {"time": builders.stamps(4)}))


def test_a_buoy_may_swing_and_heave(read):
    motion = {"lat": [50, 50.001, 0, 50], "lon": [3, 3.001, 0, 3], "alt": [1.0, 3, -2, 0]}
    file = xr.Dataset({"ws": ("time", [5.0] * 4)} | {k: ("time", v) for k, v in motion.items()})
    assert_array_equal(read(file.assign_coords(time=HOURS))["wind_speed"], [[5] * 4])
