"""The rules of CF in NetCDF files of others: names, units, times and valid values."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from builders import NAN
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk

MINUTES = "time", [0, 10, 20], {"units": "minutes since 2020-01-01"}


def series(standard, unit, values=(5.0, 6, 7), **attrs):
    return "time", np.broadcast_to(values, 3), {"standard_name": standard, "units": unit, **attrs}


@pytest.fixture
def read(tmp_path):
    def written(variables=None, attrs=None, **coords):
        variables = variables or {"ws": series("wind_speed", "m s-1")}
        xr.Dataset(variables, {"time": MINUTES, **coords}, attrs).to_netcdf(tmp_path / "a.nc")
        return wk.read(tmp_path / "a.nc")

    return written


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        *((unit, 1) for unit in ("m.s-1", "m s**-1", "m*s^-1", "meters per second", "s-1 m")),
        ("metre second-1", 1),
        ("m/(s)", 1),
        ("kilometers hour-1", 1 / 3.6),
        ("international_knots", 1852 / 3600),
        ("nautical_mile/hr", 1852 / 3600),
        ("feet/second", 0.3048),
        ("m min-1", 1 / 60),
        ("km day-1", 1 / 86.4),
        ("dm s-1", 0.1),
        ("1e-2 m s-1", 0.01),
        ("0.5 m/s", 0.5),
    ],
)
def test_speeds_in_the_grammar_of_udunits(read, unit, size):
    mast = read({"ws": series("wind_speed", unit)})
    assert_allclose(mast["wind_speed"][0], np.array([5, 6, 7]) * size)


@pytest.mark.parametrize(
    ("standard", "unit", "value", "expected"),
    [
        ("air_pressure", "hectopascals", 950.0, 95_000),
        ("air_pressure", "bar", 0.95, 95_000),
        ("air_pressure", "N m-2", 95_000.0, 95_000),
        ("air_pressure", "kg m-1 s-2", 95_000.0, 95_000),
        ("air_pressure", "100 Pa", 950.0, 95_000),
        ("air_temperature", "degrees_Celsius", 10.0, 283.15),
        ("air_temperature", "degree_fahrenheit", 50.0, 283.15),
        ("air_temperature", "degrees_kelvin", 280.0, 280),
        ("wind_from_direction", "arc_degrees", 90.0, 90),
        ("wind_from_direction", "degrees_T", 90.0, 90),
        ("wind_to_direction", "radians", np.pi / 2, 270),
        ("relative_humidity", "1", 0.5, 50),
        ("relative_humidity", "1e-2", 50.0, 50),
    ],
)
def test_other_units(read, standard, unit, value, expected):
    mast = read({"ws": series("wind_speed", "m/s"), "x": series(standard, unit, value)})
    assert_allclose(mast[standard.replace("_to_", "_from_")], expected)


@pytest.mark.parametrize("unit", ["m s-2", "m2 s-2", "furlongs per fortnight", "m/0"])
def test_a_unit_of_another_dimension_is_refused(read, unit):
    with pytest.raises(wk.ReadError, match="no known unit of speed"):
        read({"ws": series("wind_speed", unit)})


@pytest.mark.parametrize(
    ("units", "calendar", "first", "expected"),
    [
        *((f"{u} since 2020-1-1", "standard", 0, "2020-01-01") for u in ("s", "Hrs", "d", "msec")),
        ("weeks since 2020-01-01", "gregorian", 1, "2020-01-08"),
        ("hours after 20200101T0110", "standard", 0, "2020-01-01T01:10"),
        ("hours since 2020-1-1 6", "standard", 0, "2020-01-01T06"),
        ("hours since 2020-01-01T00:00:00Z", "Standard", 0, "2020-01-01"),
        ("hours since 2020-01-01 00:00:00 10:00", "standard", 0, "2019-12-31T14"),
        ("hours since 2020-01-01 00:00 530", "standard", 0, "2019-12-31T18:30"),
        ("hours since 2020-01-01 00:00:00.0 -6", "standard", 0, "2020-01-01T06"),
        ("hours since 2020-01-01T00:00:00-0330", "standard", 0, "2020-01-01T03:30"),
        ("hours since 2020-01-01 00:00 UTC+1", "standard", 0, "2019-12-31T23"),
        ("days since 1700-01-01", "standard", 116_877, "2020-01-01"),
        ("hours since 1-1-1 00:00:0.0", "standard", 17_698_224, "2020-01-01"),
        ("hours since 1-1-1", "proleptic_gregorian", 17_698_176, "2020-01-01"),
        ("days since 2020-01-01", "julian", 0, "2020-01-14"),
    ],
)
@pytest.mark.parametrize("kind", [int, float])
def test_time_units(read, units, calendar, first, expected, kind):
    time = "time", np.arange(3, dtype=kind) + first, {"units": units, "calendar": calendar}
    assert read(time=time)["time"].values[0] == np.datetime64(expected)


@pytest.mark.parametrize(
    "attrs",
    [
        {"units": "months since 2020-01-01"},
        {"units": "hours since 2020-02-30"},
        {"units": "hours since 2020-01-01 00:00 CST"},
        {"units": "days since 9000-01-01"},
        {"units": "days since 2020-01-01", "calendar": "360_day"},
    ],
)
def test_times_that_are_no_dates(read, attrs):
    with pytest.raises(wk.ReadError, match="are no dates"):
        read(time=("time", [0, 1, 2], attrs))


@pytest.mark.parametrize(
    ("attrs", "first"),
    [
        ({"averaging_comment": "Each time marks the end of the averaging interval."}, "T23:50"),
        ({"comment": "Time is the center of the 10-min period"}, "T23:55"),
        ({"timestamp_convention": "end"}, "T23:50"),
        ({"summary": "A time series up to the end of the campaign"}, None),
    ],
)
def test_a_global_attribute_places_the_stamps(read, attrs, first):
    expected = f"2019-12-31{first}" if first else "2020-01-01"
    assert read(attrs=attrs)["time"].values[0] == np.datetime64(expected)


@pytest.mark.parametrize(
    ("name", "standard", "unit"),
    [
        ("platform_speed", "platform_speed_wrt_ground", "m s-1"),
        ("speed", "speed_of_sound_in_air", "m s-1"),
        ("direction", "platform_course", "degree"),
        ("temperature", "wet_bulb_temperature", "K"),
        ("temperature", "equivalent_temperature", "K"),
        ("pressure", "air_pressure_at_mean_sea_level", "hPa"),
        ("pressure", "air_pressure_at_cloud_base", "hPa"),
    ],
)
def test_the_standard_name_of_another_quantity_keeps_it_out(read, name, standard, unit):
    mast = read({"ws": series("wind_speed", "m/s"), name: series(standard, unit, 280.0)})
    assert (list(mast), mast["anemometer"].values.tolist()) == (["wind_speed"], ["ws"])


@pytest.mark.parametrize(
    ("standard", "height"),
    [
        ("height", 80),
        ("height_above_reference_ellipsoid", NAN),
        ("height_above_geopotential_datum", NAN),
        ("height_above_mean_sea_level", NAN),
        ("geopotential_height", NAN),
        ("depth", NAN),
    ],
)
def test_only_height_is_above_the_ground(read, standard, height):
    mast = read(z=((), 80.0, {"standard_name": standard, "units": "m"}))
    assert_array_equal(mast["anemometer_height"], [height])


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("alt", {"units": "m", "long_name": "station altitude"}),
        ("HGT", {"units": "m", "long_name": "Terrain Height"}),
        ("z", {"units": "m**2 s**-2", "long_name": "Geopotential"}),
    ],
)
def test_the_ground_is_no_sensors_height(read, name, attrs):
    mast = read({"ws80": series("wind_speed", "m/s")}, **{name: ((), 540.0, attrs)})
    assert_array_equal(mast["anemometer_height"], [80])


def test_a_height_that_each_record_repeats(read):
    assert_array_equal(read(height=series("height", "m", 80.0))["anemometer_height"], [80])


def stored(path, dtype, values, standard, **attrs):
    """Raw numbers, of which None is never written. A component gets a partner of zeros."""
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", 3)
        file.createVariable("time", "f8", "time")[:] = MINUTES[1]
        file["time"].setncatts(MINUTES[2])
        variable = file.createVariable("a", dtype, "time")
        variable.set_auto_maskandscale(False)
        variable.setncatts({"standard_name": standard, "units": "m s-1", **attrs})
        for n, value in enumerate(values):
            if value is not None:
                variable[n] = value
        file.createVariable("b", "f4", "time")[:] = 0
        file["b"].setncatts({"standard_name": "northward_wind", "units": "knots"})
    return path


@pytest.mark.parametrize("standard", ["wind_speed", "eastward_wind"])
@pytest.mark.parametrize(
    ("dtype", "values", "attrs"),
    [
        ("f4", [8, None, 10], {}),
        ("i4", [8, None, 10], {}),
        ("u2", [800, None, 1000], {"scale_factor": 0.01}),
        ("i2", [-27000, None, -25000], {"scale_factor": 0.001, "add_offset": 35.0}),
        ("i2", [800, 5001, 1000], {"scale_factor": 0.01, "valid_range": np.int16([0, 5000])}),
        ("i2", [800, 5001, 1000], {"scale_factor": 0.01, "valid_max": 50.0}),
        ("i2", [-80, -600, -100], {"scale_factor": -0.1, "valid_min": np.int16(-500)}),
        ("f4", [80, 600, 100], {"scale_factor": np.float32(0.1), "valid_max": np.float32(500)}),
        (
            "i1",
            [-96, -2, -56],
            {"scale_factor": 0.05, "_Unsigned": "true", "valid_range": np.int8([0, -6])},
        ),
        ("f4", [8, 77, 10], {"missing_value": np.float32([77, 88])}),
    ],
)
def test_fills_and_ranges_on_speeds_and_components(tmp_path, standard, dtype, values, attrs):
    mast = wk.read(stored(tmp_path / "a.nc", dtype, values, standard, **attrs))
    assert_allclose(mast["wind_speed"], [[8, NAN, 10]], 1e-6)


def test_a_packed_component_may_look_like_a_code(tmp_path):
    path = stored(tmp_path / "a.nc", "i2", [-9999, -5000, 0], "eastward_wind", scale_factor=0.001)
    mast = wk.read(path)
    assert_allclose(mast["wind_speed"], [[9.999, 5, 0]])
    assert_allclose(mast["wind_from_direction"], [[90, 90, NAN]])


@pytest.mark.parametrize(
    "flag",
    [{"flag_values": [0, 2], "flag_meanings": "good bad"}, {"bit_2_assessment": "Bad"}],
)
def test_components_in_their_unit_and_with_their_flags(read, flag):
    mast = read(
        {
            "u": series("eastward_wind", "km h-1", [36.0, 72, 126]),
            "v": series("northward_wind", "km h-1", 0.0, ancillary_variables="qc"),
            "qc": ("time", [0, 2, 0], flag),
        }
    )
    assert_allclose(mast["wind_speed"], [[10, NAN, 35]])


def test_components_along_a_grids_axes_give_no_direction(read):
    mast = read({"a": series("x_wind", "m/s", 3.0), "b": series("y_wind", "m/s", 4.0)})
    assert_allclose(mast["wind_speed"], 5)
    assert "wind_from_direction" not in mast


def test_a_measured_speed_comes_before_components(read):
    parts = {"u": series("eastward_wind", "m/s", 3.0), "v": series("northward_wind", "m/s", 0.0)}
    mast = read({"ws": series("wind_speed", "m/s"), **parts})
    assert_allclose(mast["wind_speed"], [[5, 6, 7]])
    assert_allclose(mast["wind_from_direction"], 270)


def test_a_lone_component_is_no_speed(read):
    with pytest.raises(wk.ReadError, match="not its partner"):
        read({"v100": series("unknown", "m/s", long_name="100 metre V wind component")})
