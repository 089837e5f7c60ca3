"""Tables in a zip are read as those in a folder are."""

import gzip
import io
import zipfile

import pytest
from numpy.testing import assert_array_equal

import windkern as wk


def table(date, speed=5):
    return f"Time,Spd80m [m/s]\n{date} 00:00,{speed}\n".encode()


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def from_bytes(data):
        (tmp_path / "mast.zip").write_bytes(data)
        return wk.read(tmp_path / "mast.zip")

    return from_bytes


def test_plain_gzipped_and_zipped_tables_join_and_nothing_is_extracted(read, tmp_path):
    files = {
        "2021/a.csv": table("01/02/2021", 1),
        "b.csv.gz": gzip.compress(table("13/02/2021", 2)),
        "c.zip": zipped({"c.csv": table("14/02/2021", 3)}),
        "README.txt": b"A mast.",
        "__MACOSX/._a.csv": bytes(range(99)),
    }
    mast = read(zipped(files))
    assert_array_equal(mast["wind_speed"], [[1, 2, 3]])
    assert_array_equal(mast["time"].dt.day, [1, 13, 14])
    assert "no wind record: README.txt." in mast.attrs["reading_notes"]
    assert [path.name for path in tmp_path.iterdir()] == ["mast.zip"]


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("b.rld", bytes(range(99))),
        ("b.nc", b"CDF\x01"),
        ("b.xlsx", zipped({"xl/workbook.xml": ""})),
    ],
    ids=["logger", "netcdf", "workbook"],
)
def test_records_that_cannot_be_read_there_are_not_lost_in_silence(read, name, data):
    with pytest.warns(wk.WindkernWarning, match=f"were not read.*{name}"):
        read(zipped({"a.csv": table("2021-01-01"), name: data}))


@pytest.mark.parametrize(("limit", "value"), [("BYTES", 500), ("FILES", 1), ("LEVELS", 1)])
def test_the_limits_count_what_is_packed_within(read, monkeypatch, limit, value):
    monkeypatch.setattr(f"windkern._io.tables.zipped._MOST_{limit}", value)
    inner = zipped({"a.csv.gz": gzip.compress(table("2021-01-01") + b"\n" * 1000)})
    with pytest.raises(wk.ReadError, match=r"limit.*give the folder"):
        read(zipped({"inner.zip": inner}))


def test_a_damaged_zip_and_one_without_wind_are_refused(read):
    with pytest.raises(wk.ReadError, match=r"mast\.zip is truncated or damaged"):
        read(zipped({"a.csv": table("2021-01-01")})[:-30])
    with pytest.raises(wk.ReadError, match=r"README\.txt has no rows"):
        read(zipped({"README.txt": b"A mast."}))
