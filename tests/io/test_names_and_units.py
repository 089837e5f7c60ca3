"""Names, units and conventions of tables that nobody has tidied."""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windkern as wk
from windkern._io.metadata.columns import as_metadata, columns_of
from windkern._io.read import read_with_recordings
from windkern._io.tables.names import horizontal_components, interpret
from windkern._model.errors import ReadError

MPH, KNOT = 0.44704, 1852 / 3600
SPEED, DIRECTION = "wind_speed", "wind_from_direction"


def write(
    folder: Path, columns: dict[str, Any], above: str = "", start: str = "2021-03-14 00:00"
) -> Path:
    table = pd.DataFrame(columns)
    table.insert(0, "Time", pd.date_range(start, periods=len(table), freq="h"))
    path = folder / f"{start[:10]}.csv"
    path.write_text(above + table.to_csv(index=False, lineterminator="\n"), encoding="utf-8")
    return path


def read(path: Path, metadata: Any = None) -> tuple[xr.Dataset, list[str]]:
    """The mast, and the codes of its warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wk.WindkernWarning)
        mast = wk.read(path, metadata=metadata)
    return mast, [code for _, code, _ in json.loads(mast.attrs.get("reading_warnings", "[]"))]


def assert_values(array: xr.DataArray, *rows: Any) -> None:
    np.testing.assert_allclose(array.values, rows, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "variable", "height", "boom", "unit"),
    [
        ("WS_80_315_Avg", SPEED, 80, 315, None),
        ("WS_80m_045_Std", "wind_speed_std", 80, 45, None),
        ("WS_80_2_Avg", SPEED, 80, None, None),
        ("70m_N Avg [m/s]", SPEED, 70, 0, "m/s"),
        ("70m_W Std [km/h]", "wind_speed_std", 70, 270, "km/h"),
        ("68m WV [°]", DIRECTION, 68, None, "°"),
        ("wv (m/s)", SPEED, None, None, "m/s"),
        ("Hilltop WSP_RAW 10min average [m/s]", SPEED, None, None, "m/s"),
        ("Hilltop WDR_RAW 10min average [°]", DIRECTION, None, None, "°"),
        ("wind_ms", SPEED, None, None, "m/s"),
        ("windspeedKmph", SPEED, None, None, "Kmph"),
        ("wind-speed-mph", SPEED, None, None, "mph"),
        ("Wind.Speed..km.h.", SPEED, None, None, "km/h"),
        ("wind_speed_km_per_hour", SPEED, None, None, "km/h"),
        ("sknt", SPEED, None, None, "knots"),
        ("FF_10", SPEED, None, None, "m/s"),
        ("AT_48", "air_temperature", 48, None, None),
        ("tempF", "air_temperature", None, None, "degF"),
        ("Air_T_2m", "air_temperature", 2, None, None),
        ("PS_hPa", "air_pressure", None, None, "hPa"),
        ("surface_pressure (hPa)", "air_pressure", None, None, "hPa"),
        ("sp", "air_pressure", None, None, None),
    ],
)
def test_usual_names(
    name: str, variable: str, height: float | None, boom: float | None, unit: str | None
) -> None:
    meaning = interpret(name)
    assert (meaning.variable, meaning.unit) == (variable, unit)
    assert (meaning.place.get("height"), meaning.place.get("boom_direction")) == (height, boom)


@pytest.mark.parametrize(
    "name",
    [
        *("80m Max [m/s]", "W 80m Avg [m/s]", "U 80m Avg [m/s]", "wind_gusts_10m (km/h)", "d2m"),
        *("Y Wind Speed 50m", "Pitch 2m Avg [deg]", "Rain 2m Avg [mm/s]", "Wet Bulb Temp", "DD"),
        *("pressure_msl (hPa)", "Surface temperature", "Latitude (deg)", "Wind Chill (C)"),
    ],
)
def test_names_of_other_things(name: str) -> None:
    assert interpret(name).variable is None


@pytest.mark.parametrize(
    ("name", "above", "factor"),
    [("A1 [km/h]", "", 1 / 3.6), ("A1_kts", "", KNOT), ("A1", "All speeds in mph\n", MPH)],
)
def test_a_unit_counts_when_metadata_names_the_variable(
    tmp_path: Path, name: str, above: str, factor: float
) -> None:
    path = write(tmp_path, {name: [18.0, 9.0]}, above)
    mast, _ = read(path, {"columns": {name: {"variable": SPEED, "height": 60}}})
    assert_values(mast[SPEED], [18 * factor, 9 * factor])


def test_rows_of_statistics_and_units_make_a_sensor(tmp_path: Path) -> None:
    path = tmp_path / "mast.csv"
    path.write_text(
        "Time,80m N,60m N,A1\n,Avg,Avg,Avg\n,km/h,km/h,knots\n2021-03-14 00:00,36,18,10\n"
    )
    mast, _ = read(path, {"columns": {"A1": {"variable": SPEED, "height": 40}}})
    assert_values(mast[SPEED], [10], [5], [10 * KNOT])


@pytest.mark.parametrize("line", ["Calm threshold = 2 mph", "Units: English"])
def test_the_headers_only_unit_counts(tmp_path: Path, line: str) -> None:
    columns = {"Average Speed": [10.0, 20.0], "Standard Deviation": [1.0, 2.0]}
    mast, codes = read(write(tmp_path, columns, f"{line}\n"))
    assert_values(mast[SPEED], [10 * MPH, 20 * MPH])
    assert_values(mast["wind_speed_std"], [MPH, 2 * MPH])
    assert not codes


def test_english_units_hold_for_heights_and_temperatures(tmp_path: Path) -> None:
    above = "Units,English\n[Channel01]\nDescription,Anemometer\nHeight,100\nUnits,mph\n"
    columns = {"Average Speed": [10.0], "Direction": [5], "Temperature": [32.0], "Battery": [9]}
    mast, _ = read(write(tmp_path, columns, above))
    assert_values(mast["anemometer_height"], 30.48)
    assert_values(mast["air_temperature"], [273.15])


@pytest.mark.parametrize(
    "names",
    [
        ("u100", "v100"),
        ("U100M", "V100M"),
        ("UGRD_100m", "VGRD_100m"),
        ("100m_u_component_of_wind", "100m_v_component_of_wind"),
        ("Eastward wind 100 m (m/s)", "Northward wind 100 m (m/s)"),
    ],
)
def test_components_are_combined(tmp_path: Path, names: tuple[str, str]) -> None:
    u, v = [3.0, 0.0, -5.0, 0.0, -999.0], [4.0, -2.0, 0.0, 0.0, 1.0]
    mast, _ = read(write(tmp_path, dict(zip(names, (u, v), strict=True))))
    assert_values(mast[SPEED], [5, 2, 5, 0, np.nan])
    assert_values(mast[DIRECTION], [216.8699, 0, 90, np.nan, np.nan])
    assert_values(mast["anemometer_height"], 100)


@pytest.mark.parametrize(
    "names", ["X Y", "tilt_x tilt_y", "u850 v850", "U_std V_std", "u_wind_stress v_wind_stress"]
)
def test_other_vectors_are_no_wind(names: str) -> None:
    assert not horizontal_components(names.split())


def test_components_beside_a_speed_are_no_cups(tmp_path: Path) -> None:
    columns = {"Wind Speed 50m": [5.2], "X Wind Speed 50m": [3.0], "Y Wind Speed 50m": [4.0]}
    mast, codes = read(write(tmp_path, columns))
    assert_values(mast[SPEED], [5.2])
    assert not codes


def test_x_and_y_give_no_direction(tmp_path: Path) -> None:
    mast, _ = read(write(tmp_path, {"X Wind 50m [km/h]": [-10.8], "Y Wind 50m [km/h]": [14.4]}))
    assert_values(mast[SPEED], [5])
    assert DIRECTION not in mast


def test_era5_holds_instants_and_merra_centred_means(tmp_path: Path) -> None:
    columns = {"u100": [3.0] * 2, "v100": [4.0] * 2, "t2m": [280.0] * 2, "sp": [84_000.0] * 2}
    era5, _ = read(write(tmp_path, columns))
    assert era5.attrs["time_method"] == "point"
    assert_values(era5["air_pressure"], [84_000] * 2)
    merra, _ = read(write(tmp_path, {"U50M": [3.0] * 2, "V50M": [4.0] * 2}, "", "2021-03-14 00:30"))
    assert "time_method" not in merra.attrs
    assert merra["time"].values[0] == np.datetime64("2021-03-14T00:00")


@pytest.mark.parametrize(
    ("name", "logged", "expected"),
    [
        ("Dir78m", [-90, 170, -180, -999], [270, 170, 180, np.nan]),
        ("Dir78m", [-98, -99, -100, 10], [262, 261, 260, 10]),
        ("Dir78m", [-99, -99, -30, 10], [np.nan, np.nan, 330, 10]),
        ("Dir78m", [-20, 350, 10, 200], [-20, 350, 10, 200]),
        ("Dir78m [rad]", [-np.pi / 2, np.pi / 2], [270, 90]),
        ("Wind Dir (10s deg)", [27, 36, 99], [270, 360, np.nan]),
        ("Dir78m", [990, 20], [np.nan, 20]),
        ("Dir78m", [*range(1, 37)] * 3, [*range(10, 370, 10)] * 3),
    ],
)
def test_conventions_of_direction(
    tmp_path: Path, name: str, logged: list[float], expected: list[float]
) -> None:
    mast, _ = read(write(tmp_path, {"Spd80m": 5.5, name: logged}))
    assert_values(mast[DIRECTION], expected)


def test_a_day_in_a_narrow_sector_is_still_in_degrees(tmp_path: Path) -> None:
    write(tmp_path, {"Spd80m": 5.5, "Dir78m": [*range(1, 37)] * 3})
    write(tmp_path, {"Spd80m": 5.5, "Dir78m": [200]}, start="2021-04-14")
    assert_values(read(tmp_path)[0][DIRECTION], [*[*range(1, 37)] * 3, 200])


def test_calms_have_no_direction(tmp_path: Path) -> None:
    columns = {"Spd10m": [0, 4.5, "Calm", 0], "Dir10m": [0, 0, "Calm", 120]}
    mast, _ = read(write(tmp_path, columns))
    assert_values(mast[SPEED], [0, 4.5, 0, 0])
    assert_values(mast[DIRECTION], [np.nan, 0, np.nan, 120])
    assert "2 directions mark a calm" in mast.attrs["reading_notes"]


def test_one_dead_cup_makes_no_calm(tmp_path: Path) -> None:
    mast, _ = read(write(tmp_path, {"Spd80mN": [0.0], "Spd80mS": [6.0], "Dir78m": [0]}))
    assert_values(mast[DIRECTION], [0])


@pytest.mark.parametrize(
    ("name", "ratings"),
    [
        ("Quality (Station Height 100m)", [98, 89, 90]),
        ("100m Data Availability (%)", [85, 40, 100]),
        ("QF_100m", [0.98, 0.2, 0.9]),
    ],
)
def test_readings_rated_poor_are_missing(tmp_path: Path, name: str, ratings: list[float]) -> None:
    path = write(tmp_path, {"WS100m": [5.0, 14.0, 6.0], "WS60m": [4.0, 4.5, 5.0], name: ratings})
    mast, codes = read(path)
    assert_values(mast[SPEED], [5, np.nan, 6], [4, 4.5, 5])
    assert codes == ["poor_quality_readings"]
    assert_values(read(path, {"columns": {name: {"variable": "ignore"}}})[0][SPEED][0], 5, 14, 6)


def test_quality_codes_are_not_guessed(tmp_path: Path) -> None:
    mast, codes = read(write(tmp_path, {"WS100m": [5.0, 14.0], "Quality 100m": [0, 2]}))
    assert_values(mast[SPEED], [5, 14])
    assert codes == ["quality_not_applied"]


@pytest.mark.filterwarnings("ignore::windkern.WindkernWarning")
def test_written_metadata_reads_the_same(tmp_path: Path) -> None:
    path = write(tmp_path, {"u100": [3.0, 6.0], "v100": [4.0, 8.0], "Quality 100m [%]": [99, 5]})
    toml = tmp_path / "mast.toml"
    toml.write_text(as_metadata(columns_of(read_with_recordings(path, None)[1])))
    assert_values(read(path, toml)[0][SPEED], [5, np.nan])


@pytest.mark.parametrize(
    ("columns", "codes"),
    [
        ({"Spd80m": [7.5] * 12, "T2m": 9.5, "P2m": 935.0, "Battery": 12.5}, []),
        ({"Spd80m": [27.5] * 12}, ["unit_assumed"]),
        ({"Spd80m": [*range(20)] * 6}, ["unit_assumed"]),
        ({"Spd80m": [7.5], "Spd60m [mph]": 7.0}, ["unit_assumed"]),
        ({"Spd80m [mph]": [7.5], "T2m": 30.0}, ["unit_assumed"]),
        ({"Spd80m": [7.5], "P2m": 755.0}, ["unit_assumed"]),
        ({"Spd80m": [7.5], "B1 [hPa]": 840.0}, ["column_left_out"]),
        ({"Spd80m": [7.5], "B1 [hPa]": 840.0, "P2m": 840.0}, []),
        ({"Spd80m": [7.5], "outsidetemps": 20.0}, ["column_left_out"]),
        ({"Spd80m": [7.5], "A2 [m/s]": 7.0}, ["column_left_out"]),
        ({"Spd80m": [7.5], "Pressure [Pa]": 840.0}, ["column_left_out"]),
        ({"Spd80m": [7.5], "Gust [m/s]": 9.0, "Dew point [°C]": 3.0}, []),
    ],
)
def test_what_may_move_the_answer_is_a_warning(
    tmp_path: Path, columns: dict[str, Any], codes: list[str]
) -> None:
    assert read(write(tmp_path, columns))[1] == codes


def test_metadata_settles_the_warnings(tmp_path: Path) -> None:
    path = write(tmp_path, {"Spd80m": [27.5] * 12, "B1 [hPa]": 840.0})
    columns = {"Spd80m": {"unit": "m/s"}, "B1 [hPa]": {"variable": "ignore"}}
    assert not read(path, {"columns": columns})[1]


def test_beaufort_is_no_speed_in_metres_per_second(tmp_path: Path) -> None:
    with pytest.raises(ReadError, match="no known unit of speed"):
        wk.read(write(tmp_path, {"wind_speed_bft": [4, 5]}))


def test_open_meteo_holds_instants_at_a_stated_offset(tmp_path: Path) -> None:
    above = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
    above += "52.5,13.4,38.0,3600,Europe/Berlin,CET\n\n"
    mast, _ = read(write(tmp_path, {"wind_speed_80m (km/h)": [18.0, 36.0]}, above))
    assert_values(mast[SPEED], [5, 10])
    assert mast["time"].values[0] == np.datetime64("2021-03-13T23:00")
    assert mast.attrs["time_method"] == "point"


@pytest.mark.parametrize("axes", ["U_east V_north W_up", "u-zonal v-meridional w-vertical"])
def test_an_axis_with_a_word_that_explains_it_is_a_component(tmp_path, axes):
    names = ",".join(f"{axis}_75m_avg (cm/s)" for axis in axes.split())
    (path := tmp_path / "sonic.csv").write_text(f"Time,{names}\n2024-04-18 00:00,-300,400,5\n")
    mast = wk.read(path)
    assert mast["wind_speed"].item() == pytest.approx(5)
    assert mast["wind_from_direction"].item() == pytest.approx(180 - np.degrees(np.arctan(3 / 4)))
