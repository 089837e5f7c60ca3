"""A data model's geometry and locations, its faults, and the published examples."""

import json
import traceback

import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal
from task43_builders import at, dated, model, point, read, setup

import windkern as wk

SECRET = "s3cr3t-7731"
GEOMETRY = ("boom_direction", "tower_width", "tower_drag_coefficient", "sensor_distance")


def lattice(bottom, top, length=None, uuid=None):
    return {
        "uuid": uuid,
        "mast_section_height_mm": length,
        "lattice_face_width_at_bottom_mm": bottom,
        "lattice_face_width_at_top_mm": top,
    }


@pytest.mark.parametrize(
    ("sections", "mounting", "expected"),
    [
        ([{"pole_diameter_mm": 200}], {}, [90, 0.2, 1.2, 2.1]),
        ([lattice(500, 500)], {}, [90, 0.5, 0.6, 2.25]),
        ([lattice(900, 900, 60_000), lattice(800, 400, 40_000)], {}, [90, 0.6, 0.6, 2.3]),
        ([lattice(800, 400, 40_000), lattice(900, 900, 60_000)], {}, [90, 0.6, 0.6, 2.3]),
        (
            [lattice(900, 900), lattice(500, 300, uuid="b")],
            {"mast_section_geometry_uuid": "b"},
            [90, 0.4, 0.6, 2.2],
        ),
        ([lattice(900, 900, 3000), lattice(500, 500, 3000)], {}, [90, nan, nan, nan]),
        ([lattice(500, 500)], {"mounting_type_id": "goal_post"}, [90, nan, nan, 2.25]),
        ([lattice(500, 500)], {"mounting_type_id": "top"}, [nan] * 4),
        (None, {}, [90, nan, nan, nan]),
    ],
)
def test_the_tower_beside_a_sensor(tmp_path, sections, mounting, expected):
    mounted = dated(boom_orientation_deg=90, distance_from_mast_to_sensor_mm=2000, **mounting)
    cup = point(setups=[setup(logger_stated_boom_orientation_deg=80)], mountings=[mounted])
    body = {"mast_height_m": 100, "mast_section_geometry": sections}
    mast = read(tmp_path, model(cup, mast=body))
    assert_allclose([mast[name].item() if name in mast else nan for name in GEOMETRY], expected)
    assert ("no drag coefficient" in mast.reading_notes) == ("tower_width" in mast)


def cups(*norths):
    return [
        point(
            f"Cup {n}",
            setups=[setup(f"CH{n}")],
            mountings=[dated(boom_orientation_deg=180 * n, orientation_reference_id=north)],
        )
        for n, north in enumerate(norths)
    ]


def test_the_north_of_the_bearings_is_said(tmp_path):
    mast = read(tmp_path, model(*cups("magnetic_north", "magnetic_north")), CH0=[5], CH1=[5])
    assert "Cup 0, Cup 1: bearings count from magnetic north" in mast.reading_notes
    with pytest.warns(wk.WindkernWarning, match="other mountings"):
        read(tmp_path, model(*cups("magnetic_north", "true_north")), CH0=[5], CH1=[5])


def test_pairs_and_wakes_follow_from_the_metadata(tmp_path):
    vane = point("Vane", "wind_direction", setups=[setup("D")])
    mast = read(tmp_path, model(*cups(None, None), vane), CH0=[8, 5], CH1=[5, 8], D=[0, 180])
    assert_allclose(wk.to_profile(mast)["wind_speed"], [[8, 8]])


def test_the_location_is_told_from_the_columns_or_chosen(tmp_path):
    site = model()
    site["measurement_location"] += model(point(setups=[setup("X")]), name="MM2")[
        "measurement_location"
    ]
    assert read(tmp_path, site, X=[5]).title == "MM2"
    with pytest.raises(wk.ReadError, match=r"several locations.*MM1, MM2.*location ="):
        read(tmp_path, site, X=[5], CH1=[6])
    assert read(tmp_path, {"task43": site, "location": "MM2"}, X=[5], CH1=[6])["wind_speed"] == 5
    with pytest.raises(wk.ReadError, match="no location 'MM3'"):
        read(tmp_path, {"task43": site, "location": "MM3"})
    with pytest.raises(wk.ReadError, match="describes the columns CH1, X, but"):
        read(tmp_path, site, Spd80m=[5])


def test_toml_prevails_over_the_data_model_that_it_names(tmp_path):
    logger = dated(offset_from_utc_hrs=3, timestamp_is_end_of_period=False)
    (tmp_path / "site.txt").write_text(json.dumps(model(loggers=[logger])), "utf-16")
    (tmp_path / "site.toml").write_text(
        'task43 = "site.txt"\nutc_offset_hours = -1\nstamps = "end"\ncolumns.CH1.height = 81'
    )
    mast = read(tmp_path, tmp_path / "site.toml")
    assert mast["anemometer_height"].sel(anemometer="Cup") == 81
    assert mast["time"][0] == pd.Timestamp(at("00:50")).to_datetime64()


def with_secrets(**logger):
    keys = dict.fromkeys(("encryption_pin_or_key", "enclosure_lock_details", "notes"), SECRET)
    return json.dumps(model(loggers=[dated(**keys) | logger]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_secrets(offset_from_utc_hrs=SECRET), r"config\[0\].offset_from_utc_hrs.*-24 to 24"),
        (with_secrets(date_from={"pin": SECRET}), "date_from cannot be used"),
        (with_secrets(date_to="2020-01-01T00:00:00"), "after date_from"),
        (with_secrets(timestamp_is_end_of_period="false"), "true, false or null"),
        (with_secrets().replace(f'"{SECRET}"', SECRET), "not valid JSON at line 1"),
        (json.dumps(model(point(kind="wind speed."))), "schema's terms"),
        (f"[{with_secrets()}]", "holds a list"),
        (f'{{"measurement_location": {with_secrets()}}}', "Give a list"),
        (f'{{"logger_main_config": "{SECRET}"}}', "logger_main_config is unknown"),
        ('{"measurement_location": null}', "at least one"),
        (json.dumps(model(loggers=[dated()] * 201)), "at most 200"),
        ('{"a": ' + "[" * 1_000_000, "limit of 32 levels"),
        ("{" + '"\\' * 1_000_000, "not valid JSON"),
        ("{" + " " * 17_000_000, "limit of 16 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_document_is_refused_without_quoting_it(tmp_path, text, message):
    (tmp_path / "site.json").write_text(text)
    with pytest.raises(wk.ReadError, match=f"site.json.*{message}") as caught:
        read(tmp_path, tmp_path / "site.json")
    assert SECRET not in "".join(traceback.format_exception(caught.value))


def test_secrets_reach_no_output(tmp_path):
    (tmp_path / "site.json").write_text(with_secrets())
    read(tmp_path, tmp_path / "site.json")
    wk.write(mast := wk.read(tmp_path, metadata=tmp_path / "site.json"), tmp_path / "mast.nc")
    assert SECRET not in str(mast.attrs)
    assert SECRET.encode() not in (tmp_path / "mast.nc").read_bytes()
    with pytest.raises(wk.ArgumentError, match=r"^metadata is neither a path nor a mapping"):
        read(tmp_path, with_secrets())


def test_the_demonstration_mast(field_data):
    folder = field_data / "demo-mast"
    data = folder / "demo_data.csv.gz"
    mast = wk.read(data, metadata=folder / "demo_data_iea43_wra_data_model.json")
    logged = pd.read_csv(data, index_col=0, parse_dates=True)
    assert_array_equal(mast["anemometer_height"], [80, 80, 60, 60, 40, 40])
    assert_array_equal(mast["boom_direction"], [0, 180] * 3)
    assert_array_equal(mast["tower_width"], 0.5)
    assert mast["vane"].values.tolist() == ["Dir78mS", "Dir58mS", "Dir58mS (2)", "Dir38mS"]
    is_early = logged.index < "2017-01-04 18:00"
    assert_array_equal(mast["wind_from_direction"][1], logged["Dir58mS"].where(is_early))
    assert_array_equal(mast["wind_from_direction"][0], logged["Dir78mS"])
    speed = logged["Spd40mS"]
    corrected = (speed - 0.2554) / 0.0459 * 0.04591 + 0.25539
    assert_allclose(mast["wind_speed"][5], corrected.where(is_early & (speed > 0), speed))


def test_the_standards_own_example(field_data, tmp_path):
    (tmp_path / "mast.csv").write_text(
        "Time,CH1Avg,CH2Avg,CH3Avg,CH5Avg,CH14Avg,CH8Avg,CH12Avg\n"
        "2020-04-14 23:50,8,8,7,6,,100,1000\n2020-04-18 00:00,8,8,7,,6.5,100,1000\n"
    )
    with pytest.warns(wk.WindkernWarning, match="offset is null"):
        mast = wk.read(
            tmp_path / "mast.csv", metadata=field_data / "task43/iea43_wra_data_model.json"
        )
    names = ["Spd_80.1_315", "Spd_80mSE", "Spd_80mSE (2)", "Spd_60mNW", "Spd_40mNW"]
    assert mast["anemometer"].values.tolist() == names
    assert_allclose(mast["wind_speed"], [[8, 7.9928], [8, nan], [nan, 8], [7, 7], [6, 6.5]])
    assert_allclose(mast["wind_from_direction"], [[55, nan], [nan, 235]])
    assert_allclose([mast["sensor_distance"][3], mast["boom_direction"][0]], [2.72, 315])
    assert_array_equal(mast["air_pressure"], 100_000)
    assert str(mast["time"].values[0]).startswith("2020-04-15T04:50")
