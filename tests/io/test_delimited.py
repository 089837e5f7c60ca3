import gzip

import numpy as np
import pytest
import xarray as xr
from builders import NAN
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk

CLEAN = """Timestamp,Spd80mN,Spd80mS,Spd80mNStd,Spd80mNMax,Dir78mS,T2m
2021-03-01 23:40,7.5,7.25,0.5,9.5,181.5,3.5
2021-03-01 23:50,8.5,,0.75,10.5,182.5,3.25
2021-03-02 00:00,9.5,9.25,1.5,12.5,183.5,3.75
"""
HEADER, *ROWS = CLEAN.splitlines(keepends=True)


@pytest.fixture
def read(tmp_path):
    def from_content(content, **metadata):
        path = tmp_path / "mast.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return wk.read(path, metadata=metadata or None)

    return from_content


def dated(first, second):
    return CLEAN.replace("2021-03-01", first).replace("2021-03-02", second)


def test_a_clean_file(read):
    mast = read(CLEAN)
    assert_array_equal(mast["wind_speed"], [[7.5, 8.5, 9.5], [7.25, NAN, 9.25]])
    assert_array_equal(mast["wind_speed_std"], [[0.5, 0.75, 1.5], [NAN] * 3])
    assert_array_equal(mast["boom_direction"], [0, 180])
    assert_allclose(mast["air_temperature"], [[276.65, 276.4, 276.9]])
    assert (mast["vane_height"], mast["time"][2]) == (78, np.datetime64("2021-03-02"))
    assert "Left out: Spd80mNMax." in mast.attrs["reading_notes"]
    assert "m/s is assumed" in mast.attrs["reading_notes"]


SAVED_AS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without mark": CLEAN.encode("utf-16-le"),
    "latin-1 units": (HEADER + ",m/s,m/s,m/s,m/s,°,°C\n" + "".join(ROWS)).encode("latin-1"),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "padded": CLEAN.replace(",", " , "),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "title": "Site 7, North Ridge\nExported,2021-04-01,12\n\n" + CLEAN,
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,\n\n"),
    "trailing delimiter": HEADER + "".join(ROWS).replace("\n", ",\n"),
    "time last": "".join(
        ",".join([*line.split(",")[1:], line.split(",")[0]]) + "\n" for line in CLEAN.splitlines()
    ),
    "dashes for units": HEADER + ",-,-,-,-,-,-\n" + "".join(ROWS),
    "reversed": HEADER + "".join(ROWS[::-1]),
    "repeated row": CLEAN + ROWS[0],
    "code": CLEAN.replace(",,", ",-999,"),
    "other code": CLEAN.replace(",,", ",9999.0,"),
    "nan": CLEAN.replace(",,", ",NAN,"),
    "day first": dated("01/03/2021", "02/03/2021"),
    "month first": dated("3/1/21", "3/2/21"),
    "dots": dated("01.03.2021", "02.03.2021"),
    "month names": dated("01-Mar-2021", "02-Mar-2021"),
    "twelve hours": CLEAN.replace("23:40", "11:40 PM")
    .replace("23:50", "11:50 PM")
    .replace("00:00", "12:00 AM"),
    "hour 24": CLEAN.replace("2021-03-02 00:00", "2021-03-01 24:00"),
    "date and time apart": CLEAN.replace(" ", ",").replace("Timestamp", "Date,Time"),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_as_people_save_it_equals_the_clean_one(read, content):
    xr.testing.assert_equal(read(content), read(CLEAN))


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_letter_case_does_not_matter(read, case):
    found, clean = read(case(CLEAN)), read(CLEAN)
    for name in (
        "wind_speed",
        "wind_speed_std",
        "boom_direction",
        "wind_from_direction",
        "air_temperature",
    ):
        assert_array_equal(found[name], clean[name])


@pytest.mark.parametrize(
    ("name", "height", "boom", "speed"),
    [
        ("WS_80m_NW_Avg", 80, 315, 10),
        ("Spd80mSE", 80, 135, 10),
        ("Wind speed 262 ft [mph]", 79.8576, NAN, 4.4704),
        ("Speed (cup_ 130 m)", 130, NAN, 10),
        ("windspeed_71.5m_south (km/h)", 71.5, 180, 10 / 3.6),
        ("Ch1_Anem_85.00m_W_Avg_m/s", 85, 270, 10),
        ("WS 60m 135deg kn", 60, 135, 5.144444),
        ("ws_100", 100, NAN, 10),
        ("WS2", NAN, NAN, 10),
        ("V40m", 40, NAN, 10),
        ("speed_80m_m_s", 80, NAN, 10),
        ("Spd80mA", 80, NAN, 10),
        ("Speed_80m_kmph", 80, NAN, 10 / 3.6),
        ("Speed 80m km h-1", 80, NAN, 10 / 3.6),
        ("WS_80mKts", 80, NAN, 5.144444),
        ("Speed80mph", 80, NAN, 4.4704),
        ("WS_80_ms", 80, NAN, 10),
        ("WS80 m s-1", 80, NAN, 10),
        ("WS_80_5m", 80.5, NAN, 10),
        ("Wind Speed 10 min avg 80m", 80, NAN, 10),
        ("Spd80mS [metres per second]", 80, 180, 10),
        ("speed70S1", 70, NAN, 10),
    ],
)
def test_names_tell_height_boom_and_unit(read, name, height, boom, speed):
    mast = read(f"time,{name}\n2021-01-01 00:00,10\n").squeeze()
    assert_allclose(
        [mast["anemometer_height"], mast["boom_direction"], mast["wind_speed"]],
        [height, boom, speed],
        1e-6,
    )


@pytest.mark.parametrize(
    "name",
    [
        "Spd80mMax",
        "WS80m_min",
        "Gust speed 80m",
        "Vertical wind speed 80m",
        "WS_80m_TI",
        "spd80mstd",
        "Spd80mSD",
        "WS80m_sig",
        "WS80m_Mx",
        "Wind speed 80m S.D.",
        "W_speed_80m",
        "Spd80M Nstd",
        "Spd80M Smax",
        "Rotor speed",
    ],
)
def test_other_statistics_are_no_mean_speed(read, name):
    assert read(f"time,Spd40m,{name}\n2021-01-01 00:00,5,9\n")["anemometer"].values.tolist() == [
        "Spd40m"
    ]


def test_stated_offsets_give_utc_and_keep_standard_time(read):
    mast = read("time,Spd10m\n2013-03-10 01:50:00-07:00,5\n2013-03-10 03:00:00-06:00,6\n")
    assert_array_equal(mast["time"], np.array(["2013-03-10T08:50", "2013-03-10T09:00"], "M8[ns]"))
    assert mast.attrs["utc_offset_hours"] == -7


def test_an_open_date_order_is_asked_for(read):
    content = "time,Spd10m\n01/03/2021 10:00,5\n01/03/2021 10:10,6\n"
    with pytest.raises(wk.ReadError, match="date_order"):
        read(content)
    assert read(content, date_order="month-first")["time"][0] == np.datetime64("2021-01-03T10:00")


@pytest.mark.parametrize(
    ("content", "message", "speeds"),
    [
        (CLEAN + "2021-03-02 00:10,1", "truncated: its last line", [7.5, 8.5, 9.5]),
        (
            CLEAN + "Mean,8.5,8,1,10,182,3\n",
            "1 rows have no valid time stamp.* line 5",
            [7.5, 8.5, 9.5],
        ),
        (CLEAN.replace("8.5", "ERR"), "Spd80mN has 1 cells that are no numbers", [7.5, NAN, 9.5]),
        (
            CLEAN + ROWS[0].replace("7.5", "2.5"),
            "1 readings of wind_speed conflict",
            [7.5, 8.5, 9.5],
        ),
    ],
)
def test_what_is_lost_is_counted(read, content, message, speeds):
    with pytest.warns(wk.WindkernWarning, match=message):
        assert_array_equal(read(content)["wind_speed"][0], speeds)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows of readings"),
        (b"\x01\x02\x00\x07" * 99, "binary file"),
        (gzip.compress(CLEAN.encode())[:-20], "truncated or damaged"),
        (CLEAN.replace("Spd80mS", "Spd80mS [Bft]"), r"Spd80mS \[Bft\] has the unit 'Bft'"),
        (HEADER + ",furlongs,m/s,m/s,m/s,deg,C\n" + "".join(ROWS), "'furlongs'"),
        (CLEAN.replace("Spd", "X"), "no column that is known as a mean wind speed"),
        (CLEAN.replace("Spd80mS", "Spd80mN"), "two different columns named"),
        (CLEAN.replace(".", ","), "decimal"),
        (CLEAN + HEADER.replace("Spd80mN,Spd80mS", "Spd80mS,Spd80mN"), "line 5, starts a table"),
        ("Date,Hour,Spd10m\n" + "2021-01-01,1,5\n" * 9, "no time of day"),
        (CLEAN + ROWS[0].replace("\n", ",1,2,3\n"), "line 5, has more cells"),
    ],
)
def test_a_faulty_file_is_refused_by_name(read, content, message):
    with pytest.raises(wk.ReadError, match=f"mast.csv.*{message}"):
        read(content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(wk.ReadError, match=r"absent\.csv does not exist"):
        wk.read(tmp_path / "absent.csv")


def test_folders_and_patterns_become_one_mast_in_time_order(tmp_path, read):
    folder = tmp_path / "site [a]"
    (folder / "deeper").mkdir(parents=True)
    (folder / "a.csv").write_text(HEADER + ROWS[2] + ROWS[1])
    (folder / "deeper" / "b.csv").write_text(HEADER + ROWS[0] + ROWS[1])
    (folder / "notes.txt").write_text("Serviced in spring.")
    mast = wk.read(folder)
    xr.testing.assert_equal(mast, read(CLEAN))
    assert "hold no wind record: notes.txt" in mast.attrs["reading_notes"]
    xr.testing.assert_equal(wk.read(tmp_path / "site*" / "**" / "*.csv"), mast)


@pytest.mark.parametrize(("zone", "hours"), [("UTC+5.5", 5.5), ("UTC + 1", 1), ("GMT−06:00", -6)])
def test_an_offset_in_the_header_counts(read, zone, hours):
    assert read(CLEAN.replace("Timestamp", f"Time ({zone})")).attrs["utc_offset_hours"] == hours
