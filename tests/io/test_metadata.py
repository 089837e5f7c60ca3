import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk

TABLE = "when,A1,A1s,Spd40mN,Spd10m\n2021-01-01 06:10,10,2,4,1\n2021-01-01 06:20,20,4,5,2\n"
METADATA = """
name = "North Ridge"
utc_offset_hours = 5.75
stamps = "end"

[tower]
width = 0.5
drag_coefficient = 0.6
sensor_distance = 2.5

[columns]
A1s = { variable = "wind_speed_std", sensor = "A1" }
Spd40mN = { height = 41.5 }
Spd10m = { variable = "ignore" }

[columns.A1]
variable = "wind_speed"
height = 80
boom_direction = 135
unit = "knots"
sensor_distance = 3
"""


def read(tmp_path, metadata):
    (tmp_path / "mast.csv").write_text(TABLE)
    (tmp_path / "mast.toml").write_text(metadata, "utf-8-sig")
    return wk.read(tmp_path / "mast.csv", metadata=tmp_path / "mast.toml")


@pytest.mark.filterwarnings("ignore:.*no unit is stated")
def test_metadata_supplies_and_overrides(tmp_path):
    mast = read(tmp_path, METADATA)
    assert_allclose(mast["wind_speed"], [[5.144444, 10.288889], [4, 5]], 1e-6)
    assert_allclose(mast["wind_speed_std"][0], [1.028889, 2.057778], 1e-6)
    for name, values in {
        "anemometer_height": [80, 41.5],
        "boom_direction": [135, 0],
        "sensor_distance": [3, 2.5],
        "tower_width": [0.5, 0.5],
    }.items():
        assert_array_equal(mast[name], values)
    assert mast["time"][0] == np.datetime64("2021-01-01T00:15")
    assert (mast.attrs["title"], mast.attrs["utc_offset_hours"]) == ("North Ridge", 5.75)


@pytest.mark.parametrize(
    ("metadata", "message"),
    [
        (
            "[columns.Spd40mN]\nhieght = 3",
            "columns.Spd40mN.hieght is unknown. Did you mean 'height'",
        ),
        ("[columns.Spd40m]\nheight = 3", "column 'Spd40m', which the data does not have"),
        ("[columns.Spd40mN]\nheight = -3", "height is -3"),
        ("[columns.Spd40mN]\nheight = '40 m'", "finite number"),
        ("[columns.A1]\nheight = 3", "does not tell what it holds"),
        ("[columns.A1s]\nvariable = 'wind_speed_std'", "sensor"),
        ("tower = 3", "Give a table"),
        ("stamps = 'late'", "start, middle, end"),
        ("height 80", "not valid TOML"),
        ("a = " + "[" * 5000, "not valid TOML"),
        ("#" * 2_000_000, "limit of 1 MB"),
    ],
    ids=lambda text: text[:25],
)
def test_faulty_metadata_is_refused_by_name(tmp_path, metadata, message):
    with pytest.raises(wk.ReadError, match=f"mast.toml.*{message}"):
        read(tmp_path, metadata)


@pytest.mark.filterwarnings("ignore:.*no unit is stated")
def test_metadata_does_not_convert_a_converted_file_again(tmp_path):
    mast = read(tmp_path, METADATA)
    wk.write(mast, tmp_path / "mast.nc")
    assert wk.read(tmp_path / "mast.nc", metadata=tmp_path / "mast.toml").equals(mast)
