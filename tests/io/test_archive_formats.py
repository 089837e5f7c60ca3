"""Made-up files of weather stations and models, and the choice among several stations."""

import numpy as np
import pytest
from builders import NAN
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk


@pytest.fixture
def read_text(tmp_path):
    def from_text(text, **metadata):
        (tmp_path / "station.txt").write_text(text, "utf-8")
        return wk.read(tmp_path / "station.txt", metadata=metadata or None)

    return from_text


def times(mast):
    return np.datetime_as_string(mast["time"].values, "m").tolist()


def knmi(*stations, names="HH,   DD,   FH,   FF,    T,   RH,    P,    U"):
    rows = ["23,  360,   99,   10,  -99,    3,10132,   99", "24,    0,    0,   10,   15,   -1,,"]
    legend = "# HH = tijd (UT.12 UT=13 MET)\n" * 150 + "# FH = Hourly mean (in 0.1 m/s)\n"
    body = "".join(f"  {station},20211231,   {row}\n" for station in stations for row in rows)
    return f"{legend}# STN,YYYYMMDD,   {names}\n\n{body}"


def isd_csv(*stations):
    rows = (f'"{s}","2021-01-01T0{h}:00:00","200,1,N,0099,1"\n' for s in stations for h in (1, 2))
    return '"STATION","DATE","WND"\n' + "".join(rows)


def isd_fixed(*stations):
    rest = "004+69056+018540FM-15+007799999V0202001N009919999999N009999199-00151-00401999999\n"
    return "".join(f"0000{s:011}202101010{h}{rest}" for s in stations for h in (1, 2))


def midas(*stations):
    rows = (f"2021-01-01 0{h}:00:00,{s},200,18\n" for s in stations for h in (3, 6))
    head = "Conventions,G,BADC-CSV,1\nsource,G,MIDAS\ndata\n"
    return f"{head}ob_time,src_id,wind_direction,wind_speed\n{''.join(rows)}end data\n"


def test_knmi_has_tenths_hours_that_end_and_no_barometer(read_text):
    mast = read_text(knmi(260))
    assert times(mast) == ["2021-12-31T22:00", "2021-12-31T23:00"]
    assert_allclose(mast["wind_speed"], [[9.9, 0]])
    assert_array_equal(mast["wind_from_direction"], [[360, NAN]])
    assert_allclose(mast["air_temperature"], [[263.25, 274.65]])
    assert_array_equal(mast["relative_humidity"], [[99, NAN]])
    assert "air_pressure" not in mast
    assert (mast.attrs["utc_offset_hours"], mast.attrs["time_method"]) == (0, "mean")


def test_knmi_variable_wind_has_no_direction(read_text):
    mast = read_text("# STN,YYYYMMDD,H,DD,FH\n260,20210101,1,990,10\n")
    assert np.isnan(mast["wind_from_direction"]).all()
    assert times(mast) == ["2021-01-01T00:00"]


def test_knmi_days_start_at_their_date(read_text):
    mast = read_text("STN,YYYYMMDD,DDVEC,FHVEC,FG\n260,20210101,90,30,45\n260,20210102,90,30,55\n")
    assert_allclose(mast["wind_speed"], [[4.5, 5.5]])
    assert times(mast) == ["2021-01-01T00:00", "2021-01-02T00:00"]


def test_knmi_without_the_hours_mean_gives_instants(read_text):
    mast = read_text("STN,YYYYMMDD,HH,FF\n260,20210101,1,30\n260,20210101,2,40\n")
    assert (times(mast)[0], mast.attrs["time_method"]) == ("2021-01-01T01:00", "point")


def test_knmi_tables_with_other_columns_are_not_joined(read_text):
    with pytest.raises(wk.ReadError, match="several tables"):
        read_text(knmi(260) + knmi(260, names="HH,DD,FF,FH,T,RH,P,U"))


def test_midas_reports_end_their_hour_however_far_apart(read_text):
    assert times(read_text(midas(1))) == ["2021-01-01T02:00", "2021-01-01T05:00"]


def test_isd_calm_and_variable_winds_have_no_direction(read_text):
    winds = ["360,1,C,0000,1", "120,1,V,0010,1", "360,1,N,0000,1", "360,1,N,0010,1"]
    rows = "".join(f'1,2021-01-01T0{n}:00:00,"{wind}"\n' for n, wind in enumerate(winds))
    mast = read_text(f"STATION,DATE,WND\n{rows}")
    assert_array_equal(mast["wind_from_direction"], [[NAN, NAN, NAN, 360]])
    assert mast.attrs["time_method"] == "point"


@pytest.mark.parametrize("write", [knmi, isd_csv, isd_fixed, midas])
@pytest.mark.parametrize("is_one_file", [True, False])
def test_one_of_several_stations_must_be_chosen(tmp_path, write, is_one_file):
    def slower(text):
        return text.replace("360,   99", "360,   10").replace("0099", "0010").replace(",18", ",1")

    first, second = slower(write(235)), write(260)
    if is_one_file:
        rows = [line for line in second.splitlines(keepends=True) if "260" in line]
        (tmp_path / "a.txt").write_text(first + "".join(rows))
    else:
        (tmp_path / "a.txt").write_text(first)
        (tmp_path / "b.txt").write_text(second)
    with pytest.raises(wk.ReadError, match=r"a\.txt.*2 stations \(0*235, 0*260\).*station = "):
        wk.read(tmp_path)
    with pytest.raises(wk.ReadError, match=r"no record is of the station '7'.*235"):
        wk.read(tmp_path, metadata={"station": "7"})
    mast = wk.read(tmp_path, metadata={"station": "260"})
    assert_allclose(mast["wind_speed"][:, 0], [9.26 if write is midas else 9.9])
    assert mast.sizes["time"] == 2


def test_a_station_with_two_numbers_is_joined(read_text):
    text = isd_csv("99999912839", "72202012839").replace('72202012839","2021', '72202012839","2022')
    assert read_text(text, station="999999-12839+722020-12839").sizes["time"] == 4


VORTEX = (
    "Lat=52.1  Lon=14.1  Hub-Height=97.5  Timezone=-03.5  (file requested on 2023-09-28 10:30:31)\n"
    "VORTEX - Computed at 3km resolution\n \n"
    "YYYYMMDD HHMM  M(m/s) D(deg) {}  T(C) PRE(hPa) VertM(m/s)\n"
    "20030101 0000    7.5    133   1.25 -9.2  1000.2 0.1\n"
    "20030101 0010    7.4    136   1.32 -9.0   999.8 0.2\n"
)


def test_vortex_has_its_height_and_zone_in_the_first_line(read_text):
    mast = read_text(VORTEX.format("De(k/m3)")).isel(time=0).squeeze()
    names = "wind_speed", "anemometer_height", "vane_height", "air_temperature", "air_pressure"
    assert_allclose([mast[name] for name in names], [7.5, 97.5, 97.5, 263.95, 100_020])
    assert (times(mast), mast.attrs["time_method"]) == ("2003-01-01T03:30", "point")


def test_vortex_with_turbulence_gives_means(read_text):
    mast = read_text(VORTEX.format("SD(m/s)"))
    assert_array_equal(mast["wind_speed_std"], [[1.25, 1.32]])
    assert mast.attrs["time_method"] == "mean"


def test_instants_stay_so_through_netcdf(read_text, tmp_path):
    wk.write(read_text(VORTEX.format("De(k/m3)")), tmp_path / "a.nc")
    assert wk.read(tmp_path / "a.nc").attrs["time_method"] == "point"


@pytest.mark.parametrize(("zone", "first"), [(0, "2020-01-01T00:30"), (-7, "2020-01-01T07:30")])
def test_nsrdb_stamps_follow_the_time_zone_and_not_the_local_one(read_text, zone, first):
    mast = read_text(
        "Source,Location ID,Time Zone,Local Time Zone,Pressure Units,Wind Direction Units\n"
        f"NSRDB,15,{zone},-7,mbar,Degrees\n"
        "Year,Month,Day,Hour,Minute,Dew Point,Pressure,Wind Speed,Wind Direction\n"
        "2020,1,1,0,30,-5,840,2.5,90\n2020,1,1,1,30,-5,840,3.5,95\n"
    )
    assert (times(mast)[0], mast.attrs["time_method"]) == (first, "point")
    assert_array_equal([mast["wind_speed"], mast["air_pressure"]], [[[2.5, 3.5]], [[84_000] * 2]])
    assert "air_temperature" not in mast


def test_the_wind_toolkit_follows_the_zone_of_its_data(read_text):
    mast = read_text(
        "SiteID,9,Site Timezone,-7,Data Timezone,-6,Longitude,-101.9,Latitude,35.2\n"
        "Year,Month,Day,Hour,Minute,wind speed at 100m (m/s)\n2012,1,1,0,30,8\n2012,1,1,1,30,9\n"
    )
    assert (times(mast)[0], mast["anemometer_height"].item()) == ("2012-01-01T06:30", 100)


def srw(rows, year=2012, stated=""):
    return (
        f"1,town,XX,country,{year},10.5,20.5,300{stated}\nA site\n"
        "Temperature,Pressure,Speed,Direction\nC,atm,m/s,Degrees\n2,2,80,80\n"
    ) + "10,0.9,7.5,200\n" * rows


@pytest.mark.parametrize(
    ("rows", "year", "last", "has_leap_day"),
    [
        (8760, 2012, "2012-12-31T23:00", False),
        (8784, 2012, "2012-12-31T23:00", True),
        (17520, 2013, "2013-12-31T23:30", False),
        (3, "year??", "2001-01-01T02:00", False),
    ],
)
def test_srw_rows_fill_the_year(read_text, rows, year, last, has_leap_day):
    mast = read_text(srw(rows, year))
    assert times(mast)[-1] == last
    assert ("2012-02-29T00:00" in times(mast)) == has_leap_day
    assert_allclose([mast["air_pressure"][0, 0], mast["anemometer_height"][0]], [91_192.5, 80])


def test_srw_rows_that_fill_no_year_have_no_times(read_text):
    with pytest.raises(wk.ReadError, match="9,000 rows without time stamps"):
        read_text(srw(9000))
    with pytest.warns(wk.WindkernWarning, match="3 of the 17,520 rows"):
        assert times(read_text(srw(3, stated=",1,17520")))[-1] == "2012-01-01T01:00"


def test_srw_text_among_the_rows_must_not_shift_their_times(read_text):
    with pytest.raises(wk.ReadError, match="among its readings"):
        read_text(srw(3) + srw(3))


def test_knmi_columns_may_be_reordered_and_files_pasted_together(read_text):
    table = "# FH = speed\n# FH,HH,YYYYMMDD,STN\n35,1,2021010{0},{1}\n45,2,2021010{0},{1}\n"
    assert_allclose(
        read_text(table.format(1, 7) + table.format(2, 7))["wind_speed"], [[3.5, 4.5] * 2]
    )
    with pytest.raises(wk.ReadError, match="2 stations"):
        read_text(table.format(1, 7) + table.format(2, 8))
