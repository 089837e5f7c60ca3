"""Headings, names and attributes that could pass for something else."""

import datetime
from pathlib import Path

import builders
import numpy as np
import openpyxl
import pytest
import xarray as xr
from builders import NAN
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk
from windkern._io.core.recording import Channel, Notes, Recording
from windkern._io.tables.values import clean_values


@pytest.fixture
def read(tmp_path):
    def from_heading(heading, cells, stamps=("2021-03-14 10:00", "2021-03-14 10:10")):
        rows = "".join(f"{stamp},{cells}\n" for stamp in stamps)
        (tmp_path / "mast.csv").write_text(f"{heading}\n{rows}", "utf-8")
        return wk.read(tmp_path / "mast.csv")

    return from_heading


@pytest.fixture
def read_netcdf(tmp_path):
    def from_variables(variables, **coords):
        xr.Dataset(variables, {"time": builders.stamps(2), **coords}).to_netcdf(tmp_path / "a.nc")
        return wk.read(tmp_path / "a.nc")

    return from_variables


def cups(mast):
    """The height and the first reading of each."""
    return np.array([mast["anemometer_height"], mast["wind_speed"][:, 0]]).T


@pytest.mark.parametrize(
    "other", ["Tot", "Cnt", "3sec", "3s", "Highest", "Data Coverage", "WPD", "\u03c3", "desvio"]
)
def test_another_statistic_is_no_cup(read, other):
    assert_array_equal(cups(read(f"Time,WS_80m,WS_80m_{other}", "7,9")), [[80, 7]])


def test_components_are_no_cups(read):
    heading = "Time,U50M,V50M,WS50M,WS_50m_u,WS_50m_v,WS_50m_w"
    assert_array_equal(cups(read(heading, "3,4,5,3,4,0")), [[50, 5]])


@pytest.mark.parametrize("name", ["WS_{}", "WS_Avg({})"])
def test_a_count_of_sensors_is_no_height(read, name):
    names = ",".join(name.format(n) for n in (9, 10, 11, 80))
    assert_array_equal(read(f"Time,{names}", "7,7,7,7")["anemometer_height"], [NAN, NAN, NAN, 80])


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        (",80 m,,60 m,\nTime,Speed,Direction,Speed,Direction", "7,100,6,100"),
        ("Time,Speed 80m,,,Speed 60m,,\n,Max,Avg,SD,Max,Avg,SD", "9,7,1,8,6,1"),
        (",Avg,Avg,Max\nTime,Speed 80m,Speed 60m,Speed 40m", "7,6,9"),
        ("Time,Speed A,Speed B\nHeight,262.47,196.85\nHeight unit,ft,ft", "7,6"),
        ("Heights in feet\nTime,Speed A,Speed B\nHeight,262.47,196.85", "7,6"),
        ("Time,Speed 262.47',Speed 196.85'", "7,6"),
        ("Wind speed in 0.1 m/s\nTime,Spd80m,Spd60m", "70,60"),
        ("Wind speed in cm/s\nTime,Spd80m,Spd60m", "700,600"),
        ("Speeds in tenths of knots\nTime,Spd80m,Spd60m", "136.07,116.63"),
    ],
)
def test_headings_of_several_rows(read, heading, cells):
    assert_allclose(cups(read(heading, cells)), [[80, 7], [60, 6]], 1e-4)


def test_a_row_of_boom_bearings(read):
    mast = read("Time,Speed A,Speed B\nHeight (m),80,80\nBoom orientation (deg),45,225", "7,6")
    assert_array_equal(mast["boom_direction"], [45, 225])


def test_a_row_for_each_height_is_refused(read):
    with pytest.raises(wk.ReadError, match="a row for each Height"):
        read("Time,Height,Speed", "7", ["2021-03-14 10:00,40", "2021-03-14 10:00,80"])


@pytest.mark.parametrize(
    ("remark", "start", "offset"),
    [
        ("UTC offset: -6", "16:00", -6),
        ("Offset from UTC = 5.5 hours", "04:30", 5.5),
        ("Time zone: +2", "08:00", 2),
        ("Time stamps are local time and not UTC", "10:00", None),
        ("Means are for the period ending at the time stamp", "09:50", None),
        ("Time stamps end 2021-04-01", "10:00", None),
    ],
)
def test_remarks_on_the_clock(read, remark, start, offset):
    mast = read(f"{remark}\nTime,Spd80m", "7")
    assert mast["time"][0] == np.datetime64(f"2021-03-14T{start}")
    assert mast.attrs.get("utc_offset_hours") == offset


@pytest.mark.parametrize(
    ("names", "stamp"),
    [
        ("Date,Time,AM/PM", "3/14/2021,1:00:30,PM"),
        ("Date", "14/3/2021 1:00:30 p.\u00a0m."),
        ("Year,Month,Day,Hour,Minute,Second", "2021,3,14,13,0,30"),
    ],
)
def test_every_part_of_the_time_counts(read, names, stamp):
    assert read(f"{names},Spd80m", "7", [stamp])["time"] == np.datetime64("2021-03-14T13:00:30")


def test_a_workbooks_elapsed_hours_are_a_time_of_day(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "Spd80m"])
    for minutes in (50, 60):
        book.active.append(
            [datetime.date(2021, 3, 14), datetime.timedelta(0, 0, 0, 0, minutes, 23), 7]
        )
    book.save(tmp_path / "mast.xlsx")
    assert_array_equal(
        wk.read(tmp_path / "mast.xlsx")["time"], builders.stamps(2, "2021-03-14 23:50")
    )


def test_intensity_scales_with_every_part_of_a_split_mean():
    channels = [
        Channel("Spd", np.array([8, NAN]), "wind_speed"),
        Channel("Spd", np.array([NAN, 5]), "wind_speed", part=1),
        Channel("TI", np.array([10.0, 20]), "wind_speed_std", "Spd", "% of the mean"),
    ]
    clean_values([Recording(Path("mast.csv"), builders.stamps(2).values, channels)], Notes())
    assert_allclose(channels[-1].values, [0.8, 1])


def test_a_long_name_tells_statistic_and_height(read_netcdf):
    mast = read_netcdf(
        {
            "ws": ("time", [7.0, 7], {"long_name": "wind speed at 80 m, without gusts"}),
            "ws2": ("time", [9.0, 9], {"long_name": "maximum wind speed at 80 m"}),
            "ws3": ("time", [1.0, 1], {"long_name": "wind speed standard deviation at 80 m"}),
        }
    )
    assert_array_equal(cups(mast), [[80, 7]])
    assert_array_equal(mast["wind_speed_std"], [[1, 1]])


@pytest.mark.filterwarnings("ignore:.*no unit is stated")
def test_attributes_outside_cf(read_netcdf):
    mast = read_netcdf(
        {
            "ws_a": ("time", [36.0, 36], {"Units": "km/h", "height": "80 meters"}),
            "ws_b": ("time", [7.0, 7], {"height": 100.0, "height_units": "ft"}),
            "ws_c": ("time", np.int16([-32767, 700]), {"scale_factor": 0.01, "sensor_height": 9}),
        },
        time=("time", builders.stamps(2, "2021-01-01 00:10"), {"long_name": "end of interval"}),
    )
    assert_allclose(cups(mast), [[80, 10], [30.48, 7], [9, NAN]])
    assert_array_equal(mast["time"], builders.stamps(2))


@pytest.mark.parametrize(
    ("dim", "labels", "heights"),
    [
        ("height", ["40", "80"], [40, 80]),
        ("level", ["40m", "100 ft"], [40, 30.48]),
        ("sensor", ["Spd40mN", "Spd80mS"], [40, 80]),
        ("sensor", ["11", "12"], [NAN, NAN]),
        ("alt", ("alt", [540, 580], {"units": "m", "long_name": "above sea level"}), [NAN, NAN]),
    ],
)
def test_labels_of_levels(read_netcdf, dim, labels, heights):
    mast = read_netcdf({"ws": (("time", dim), np.full((2, 2), 7.0))}, **{dim: labels})
    assert_allclose(mast["anemometer_height"], heights)


def test_statistics_along_a_dimension_are_no_cups(read_netcdf):
    with pytest.raises(wk.ReadError, match="several statistics"):
        read_netcdf({"ws80": (("time", "kind"), np.ones((2, 2)))}, kind=["mean", "max"])


def test_attributes_that_are_lists(read_netcdf):
    attrs = {"boom_direction": [45, 225], "standard_name": [1, 2]}
    mast = read_netcdf({"ws": (("time", "height"), np.ones((2, 2)), attrs)}, height=[40, 80])
    assert_array_equal(mast["boom_direction"], [45, 225])


def test_wind_from_its_components(read_netcdf):
    mast = read_netcdf(
        {
            "u100": ("time", [-6.0, 3], {"standard_name": "eastward_wind"}),
            "v100": ("time", [0.0, 4], {"standard_name": "northward_wind"}),
        }
    )
    assert_allclose(mast["wind_speed"], [[6, 5]])
    assert_allclose(mast["wind_from_direction"], [[90, 216.87]], 1e-5)
