"""Made-up files in the makers' layouts, with the variants that the public samples lack."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pytest
import xarray as xr
from builders import NAN
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk


@pytest.fixture
def read(tmp_path):
    def from_text(text, **metadata):
        (tmp_path / "logger.txt").write_text(text, "utf-8")
        return wk.read(tmp_path / "logger.txt", metadata=metadata or None)

    return from_text


def first(mast):
    return str(mast["time"].values[0])[:16]


@pytest.mark.parametrize(
    "names",
    [
        '"WS_80m_S_WVT","WS_80m_U_WVT","WindDir_78m_D1_WVT","WindDir_78m_SD1_WVT"',
        '"WS_80m_WVc(1)","WS_80m_WVc(2)","WS_80m_WVc(3)","WS_80m_WVc(4)"',
    ],
)
def test_toa5_wind_vectors_and_end_stamps(read, names):
    mast = read(
        '"TOA5","site","CR1000","1","CR1000.Std.32","CPU:a.CR1","7","Ten"\n'
        f'"TIMESTAMP","RECORD",{names}\n'
        '"TS","RN","miles/hour","miles/hour","Deg","Deg"\n"","","WVc","WVc","WVc","WVc"\n'
        '"2021-01-01 00:10:00",0,10,9,200,5\n"2021-01-01 00:20:00",1,"NAN",-7999,210,6\n'
    )
    assert_allclose(mast["wind_speed"], [[4.4704, NAN]])
    assert_array_equal(
        [mast["wind_from_direction"][0], mast["wind_from_direction_std"][0]], [[200, 210], [5, 6]]
    )
    assert np.isnan(mast["boom_direction"]).all()
    assert first(mast) == "2021-01-01T00:00"


def sdr(date, offset="-5", unit="mph", decimal="."):
    return (
        f"SDR\t7.3.15\n\nTime offset (hrs)\t{offset}\n\n"
        f"Channel #\t1\nType\t1\nDescription\tMaximum #40\nHeight\t100  ft\nUnits\t{unit}\n\n"
        "Channel #\t7\nType\t3\nDescription\t200P\nHeight\t29.5 m\nUnits\tdeg\n\n"
        "Channel #\t9\nType\t4\nDescription\tBattery\nHeight\t0 m\nUnits\tv\n\n"
        "Date & Time Stamp\tCH1Avg\tCH1SD\tCH1Max\tCH7Avg\tCH7SD\tCH9Avg\n"
        f"{date} 00:00:00\t10.0\t1.0\t14.0\t200\t5\t12.5\n"
    ).replace(".", decimal)


@pytest.mark.parametrize("decimal", ".,")
def test_sdr_takes_heights_units_and_clock_from_its_header(read, decimal):
    mast = read(sdr("01/03/2021", "5.5", decimal=decimal)).squeeze()
    names = "anemometer_height", "wind_speed", "wind_speed_std", "vane_height"
    assert_allclose([mast[name] for name in names], [30.48, 4.4704, 0.44704, 29.5])
    assert mast["time"] == np.datetime64("2021-01-02T18:30")


def test_a_format_is_known_below_a_title(read):
    assert first(read("sep=\t\nNorth Ridge\n" + sdr("01/03/2021"))) == "2021-01-03T05:00"


def test_the_dates_overrule_a_formats_usual_order(read):
    assert first(read(sdr("25/03/2021"))) == "2021-03-25T05:00"


def test_a_formats_usual_order_is_noted_only_where_it_decides(read):
    assert "read month-first" in read(sdr("01/03/2021")).attrs["reading_notes"]
    assert "date_order" not in read(sdr("03/25/2021")).attrs["reading_notes"]


def test_midas_without_a_stated_unit_is_in_knots(read):
    mast = read(
        "Conventions,G,BADC-CSV,1\nsource,G,MIDAS\ndata\nob_time,wind_direction,wind_speed\n"
        "1991-12-01 01:00:00,90,18\n"
    )
    assert_allclose(mast["wind_speed"], [[9.26]])


def test_an_anemometer_in_an_unknown_unit_stops_the_reading(read):
    with pytest.raises(wk.ReadError, match="CH1Avg has the unit 'Bft'"):
        read(sdr("01/03/2021", unit="Bft"))


def test_symphonie_pro_takes_the_bearing_from_its_header(read):
    mast = read(
        "SymphoniePRO Desktop Application\nTime Zone:\tUTC+1:00\n\n"
        "Channel:\t1\nType:\tAnemometer\nHeight:\t200.00\nBearing:\t189.00\nUnits:\tm/s\n\n"
        "Channel:\t13\nType:\tAnalog\nDescription:\tRH5X\nHeight:\t10.00\nUnits:\t%RH\n\nData\n"
        "Timestamp\tCh1_Anem_200.00ft_S_Avg_m/s\tCh1_Anem_200.00ft_S_Gust_m/s"
        "\tCh13_Analog_10.00ft_N_Avg_%RH\n2021-01-01 01:00:00\t7.5\t9.5\t80.5\n"
    ).squeeze()
    names = "anemometer_height", "boom_direction", "wind_speed", "relative_humidity"
    assert_allclose([mast[name] for name in names], [60.96, 189, 7.5, 80.5])
    assert mast["time"] == np.datetime64("2021-01-01T00:00")


@pytest.mark.parametrize(
    "names",
    [
        "Vhm1\tdVh1\tVhMax1\tAzim1\tum1\t\tVhm2\tdVh2\tVhMax2\tAzim2\tum2",
        "Vhm\tdVh\tVhMax\tAzim\tum\t\tVhm\tdVh\tVhMax\tAzim\tum",
        "\t\t".join(
            [
                "Wind Speed (m/s)\tWind Speed Dispersion (m/s)\tWind Speed max (m/s)\t"
                "Wind Direction (°)\tZ-wind (m/s)"
            ]
            * 2
        ),
    ],
)
def test_windcube_with_heights_only_in_the_header(read, names):
    row = "0\t21.5\t5.5\t0.5\t7.5\t200.5\t-1.5\t\t6.5\t0.25\t8.5\t210.5\t-2.5\n"
    mast = read(
        f"HeaderLength=3\nAltitudes(m)=\t40\t100\n****\nDate\tWiperCount\tTm\t{names}\n"
        f"01/03/2021 00:10:00\t{row}01/03/2021 00:20:00\t{row}"
    )
    assert_array_equal([mast["anemometer_height"], mast["vane_height"]], [[40, 100]] * 2)
    names = "wind_speed", "wind_speed_std", "wind_from_direction"
    assert_array_equal([mast[n][:, 0] for n in names], [[5.5, 6.5], [0.5, 0.25], [200.5, 210.5]])
    assert first(mast) == "2021-03-01T00:00"


def test_midas_takes_knots_and_leaves_out_elevation_calms_and_daily_means(read):
    mast = read(
        "Conventions,G,BADC-CSV,1\nsource,G,Met Office MIDAS database\nheight,G,74,m\n"
        "long_name,mean_wind_speed,Mean wind speed,knots\ndata\n"
        "ob_end_time,ob_hour_count,mean_wind_dir,mean_wind_speed,mean_wind_speed_q\n"
        "1991-12-01 01:00:00,1,0,0,9\n1991-12-01 02:00:00,24,90,7,9\n"
        "1991-12-01 02:00:00,1,360,18,9\nend data\n"
    )
    assert_allclose(mast["wind_speed"], [[0, 9.26]])
    assert_array_equal(mast["wind_from_direction"], [[NAN, 360]])
    assert np.isnan(mast["anemometer_height"]).all()
    assert first(mast) == "1991-12-01T00:00"


WINDS = ["110,1,N,0051,1", "999,9,C,9999,9", "999,9,V,0010,1", "200,1,N,0900,3", "999,9,9,9999,9"]
ISD = {
    "fixed width": "".join(
        f"0000123456999992021010{day}00004+69056+018540FM-15+007799999V020"
        f"{wind.replace(',', '')}9999999N009999199-00151-00401999999\n"
        for day, wind in enumerate(WINDS, 1)
    ),
    "csv": '"STATION","DATE","WND","TMP"\n'
    + "".join(
        f'"1","2021-01-0{day}T00:00:00","{wind}","-0015,1"\n' for day, wind in enumerate(WINDS, 1)
    ),
}


@pytest.mark.parametrize("text", ISD.values(), ids=ISD)
def test_isd_knows_calms_variable_wind_and_erroneous_values(read, text):
    mast = read(text)
    assert_array_equal(mast["wind_speed"], [[5.1, 0, 1, NAN]])
    assert_array_equal(mast["wind_from_direction"], [[110, NAN, NAN, 200]])
    assert_allclose(mast["air_temperature"], 271.65)
    assert "1 reports have no wind speed" in mast.attrs["reading_notes"]
    assert "1 values as erroneous" in mast.attrs["reading_notes"]


@pytest.mark.parametrize(
    ("name", "content", "remedy"),
    [
        ("a.rld", bytes(range(99)), "SymphoniePRO Desktop"),
        ("a.RWD", bytes(range(99)), "Symphonie Data Retriever"),
        ("a.dat", b'"TOB1","site"\r\n' + bytes(range(99)), "TOA5"),
        ("a.xls", b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as .xlsx"),
    ],
)
def test_a_binary_file_gets_the_way_to_export_it(tmp_path, name, content, remedy):
    (tmp_path / name).write_bytes(content)
    for given in (tmp_path / name, tmp_path):
        with pytest.raises(wk.ReadError, match=f"{name}.*{remedy}"):
            wk.read(given)
    (tmp_path / "b.csv").write_text("Time,Spd10m\n2021-01-01 00:00,5\n")
    with pytest.warns(wk.WindkernWarning, match="1 files may hold records that were not read"):
        wk.read(tmp_path)


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the site"])
    for month in (1, 2):
        sheet = book.create_sheet(f"month {month}")
        sheet.append([None, "North Ridge"])
        sheet.append([None, "Date", "Time", "Spd80mN [mph]", "Dir78m"])
        sheet.append([None, datetime.date(2021, month, 1), datetime.time(23, 50), 10, 200.5])
        sheet.append([None, datetime.date(2021, month, 2), datetime.time(0, 0), "#N/A", 210.5])
    book.save(tmp_path / "mast.xlsx")
    return tmp_path / "mast.xlsx"


def test_a_workbooks_sheets_equal_the_same_table_as_text(workbook, read):
    rows = "2021-0{0}-01 23:50,10,200.5\n2021-0{0}-02 00:00,,210.5\n"
    mast = wk.read(workbook)
    xr.testing.assert_equal(
        mast, read("t,Spd80mN [mph],Dir78m\n" + rows.format(1) + rows.format(2))
    )
    assert "skipped the sheets that hold no wind record: Sheet" in mast.attrs["reading_notes"]


def test_a_damaged_workbook_is_refused(workbook):
    workbook.write_bytes(workbook.read_bytes()[:-200])
    with pytest.raises(wk.ReadError, match="truncated or damaged"):
        wk.read(workbook)


def test_a_workbook_with_entities_is_refused(workbook):
    with zipfile.ZipFile(workbook, "a") as archive:
        archive.writestr("xl/more.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')
    with pytest.raises(wk.ReadError, match="entit"):
        wk.read(workbook)


@pytest.mark.parametrize("limit", ["_MOST_BYTES", "_MOST_PARTS", "_MOST_ROWS", "_MOST_CELLS"])
def test_a_workbook_past_a_limit_is_refused(workbook, monkeypatch, limit):
    monkeypatch.setattr(f"windkern._io.tables.workbook.{limit}", 2)
    with pytest.raises(wk.ReadError, match="as CSV"):
        wk.read(workbook)


def test_a_wind_vectors_zeros_for_a_failed_sample_are_no_north_wind(read):
    mast = read(
        '"TOA5","site"\n"TIMESTAMP","WS_80m_S_WVT","WindDir_78m_D1_WVT","WindDir_78m_SD1_WVT"\n'
        '"TS","m/s","Deg","Deg"\n"","WVc","WVc","WVc"\n'
        '"2021-01-01 00:10:00",8,0,0\n"2021-01-01 00:20:00",8,0,6\n"2021-01-01 00:30:00",8,90,0\n'
    )
    assert_array_equal(mast["wind_from_direction"], [[NAN, 0, 90]])
    assert_array_equal(mast["wind_from_direction_std"], [[NAN, 6, 0]])
    assert "1 directions of WindDir_78m_D1_WVT" in mast.attrs["reading_notes"]


def test_midas_takes_the_corrected_version_of_a_report(read):
    mast = read(
        "Conventions,G,BADC-CSV,1\nsource,G,MIDAS\ndata\nob_time,version_num,wind_speed\n"
        "2020-01-01 01:00:00,0,90\n2020-01-01 01:00:00,1,9\n2020-01-01 02:00:00,0,18\nend data\n"
    )
    assert_allclose(mast["wind_speed"], np.array([[9, 18]]) * 1852 / 3600, 1e-6)
    assert "1 first versions" in mast.attrs["reading_notes"]


def toa5(columns, *rows):
    names, units, kinds = (",".join(row) for row in zip(*map(str.split, columns), strict=True))
    body = "".join(f"2021-01-01 00:{n}0:00,{row}\n" for n, row in enumerate(rows, 1))
    return f"TOA5,site\nTIMESTAMP,{names}\nTS,{units}\n,{kinds}\n{body}"


def test_toa5_without_a_spread_has_no_north_where_it_has_no_speed(read):
    mast = read(toa5(["WS_S_WVT m/s WVc", "Dir_D1_WVT Degs WVc"], "5,0", "NAN,0", "0,0", "0,90"))
    assert_array_equal(mast["wind_from_direction"], [[0, NAN, NAN, 90]])


def test_toa5_samples_extremes_and_the_panel_are_no_means(read):
    columns = ["WS_80m m/s Smp", "WS_80m_Avg m/s Avg", "WS_80m_Std m/s Std", "WS_60m m/s Max"]
    columns += ["Dir_80m deg SMM", "PTemp_C_Avg degC Avg", "AirTC degC Smp", "BP mbar Smp"]
    mast = read(toa5(columns, *["9,5,1,12,200,25,10,1000"] * 2)).isel(time=0)
    names = "wind_speed", "wind_speed_std", "air_temperature", "air_pressure"
    assert_allclose([mast[name] for name in names], [[5], [1], [283.15], [100_000]])
    assert "wind_from_direction" not in mast
    assert "time_method" not in mast.attrs


def test_toa5_of_samples_alone_gives_instants(read):
    mast = read(toa5(["WS_80m m/s Smp"], "5", "6"))
    assert (first(mast), mast.attrs["time_method"]) == ("2021-01-01T00:10", "point")


def test_zx_counts_from_its_window_and_its_own_vane_is_left_out(read):
    text = (
        "CSV Converter: v1.2,ZephIR window height above ground: 2.5m\n"
        "Reference,Time and Date,MET Direction (deg),Wind Direction (deg) at 97m,"
        "Horizontal Wind Speed (m/s) at 97m\n1,13/12/2016 12:00:00,160,20,8\n"
    )
    mast = read(text)
    assert_array_equal([mast["anemometer_height"], mast["vane_height"]], [[99.5], [99.5]])
    given = read(text, columns={"Horizontal Wind Speed (m/s) at 97m": {"height": 101}})
    assert given["anemometer_height"] == 101


def ammonit(day=1, height=80.5):
    return (
        "Date/time,Top 80m;wind_speed;Avg,Top 80m;wind_speed;Max,Top 80m;wind_speed;StdDev,"
        "Cup 60m N;wind_speed;Avg (km/h),Vane;wind_direction;Avg,Logger;temperature;Avg,C1;Avg\n"
        f"2021-01-0{day} 00:00:00,10,14,1,18,200,30,99\n\n[System]\ntimezone=UTC-03:00\n"
        f"[Top 80m;wind_speed]\nunit=mph\nsensor_height={height}\n"
        "[Vane;wind_direction]\nunit=°\nsensor_height=78\n"
    )


def test_ammonit_takes_heights_units_and_zone_from_below_the_table(read):
    mast = read(ammonit()).isel(time=0)
    names = "wind_speed", "wind_speed_std", "anemometer_height", "boom_direction"
    assert_allclose([mast[n] for n in names], [[4.4704, 5], [0.44704, NAN], [80.5, 60], [NAN, 0]])
    assert mast["vane_height"] == 78
    assert mast["time"] == np.datetime64("2021-01-01T03:00")
    assert "air_temperature" not in mast


def test_ammonit_files_that_were_pasted_together_must_agree(read):
    assert read(ammonit() + ammonit(2)).sizes["time"] == 2
    with pytest.raises(wk.ReadError, match="sensor_height differs"):
        read(ammonit() + ammonit(2, 82))


AQ500 = (
    "[BOF]\n[BOH]\nLowest level(LL m)=50\nHighest level(HL m)=55\nInterval(m)=5\nNo data=9999\n"
    "Data field 1: Date and Time(YYYYMMDD hh:mm)\n"
    "Data field 2: Temperature sensor(deg C * 10)=True\nData field 3: Pressure sensor(Hp)=False\n"
    "Data field 4,7: Speed m/s(LL to HL)\nData field 5,8: Dir degrees(LL to HL)\n"
    "Data field 6,9: Vertical speed m/s(LL to HL)\n[EOH]\n[BOD]\n"
    "20210301  9:50,-55,1000,5.5,200,0.1,6.5,210,0.2,\n"
    "20210301 10:00,9999,1000,5.0,200,0.1,9999,9999,9999,\n[EOD]\n[EOF]\n"
)


def test_aq500_takes_its_columns_from_the_header(read):
    mast = read(AQ500)
    assert_array_equal(mast["anemometer_height"], [50, 55])
    assert_array_equal(mast["wind_speed"], [[5.5, 5], [6.5, NAN]])
    assert_array_equal(mast["wind_from_direction"], [[200, 200], [210, NAN]])
    assert_allclose(mast["air_temperature"], [[267.65, NAN]])
    assert first(mast) == "2021-03-01T09:50"
    assert "air_pressure" not in mast


def test_aq500_levels_must_fit_its_fields(read):
    with pytest.raises(wk.ReadError, match="heights are unknown"):
        read(AQ500.replace("=55", "=60"))


SCINTEC = (
    "FORMAT-1\n2021-03-01 00:30:00 0\nMFAS\n0 4 2\n\nMain Data\n"
    "height # z # m # Z1 # 0 # 99999\nwind speed # speed # m/s # G1 # 0 # 99.99\n"
    "wind direction # dir # deg # R1 # 0 # 999.9\nsigma speed # sigSpeed # m/s # S # 0 # 99.99\n"
    "error code # - - groundclutter - #  # E # IIWI\n\n"
    "2021-03-01 00:30:00 00:30:00\n#  z speed   dir sigSpeed error\n"
    "  30  4.50 200.0  0.50 0\n  40 99.99 999.9 99.99 0\n\n"
    "2021-03-01 01:00:00 00:30:00\n#  z speed   dir sigSpeed error\n"
    "  30  5.50 210.0  0.75 0\n  40  6.50 220.0  0.25 0\n"
)


def test_scintec_blocks_end_their_periods(read):
    mast = read(SCINTEC)
    assert_array_equal(mast["anemometer_height"], [30, 40])
    assert_array_equal(mast["wind_speed"], [[4.5, 5.5], [NAN, 6.5]])
    assert_array_equal(mast["wind_speed_std"], [[0.5, 0.75], [NAN, 0.25]])
    assert_array_equal(mast["wind_from_direction"], [[200, 210], [NAN, 220]])
    assert first(mast) == "2021-03-01T00:00"


def test_scintec_tells_of_error_codes_and_lost_stamps(read):
    with pytest.warns(wk.WindkernWarning, match="1 speeds have an error code"):
        read(SCINTEC.replace("0.75 0", "0.75 256"))
    with pytest.raises(wk.ReadError, match="height 30 twice"):
        read(SCINTEC.replace("2021-03-01 01:00:00 00:30:00", ""))
