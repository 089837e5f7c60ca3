"""What a data model does to columns, readings and stamps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal
from task43_builders import at, dated, model, point, read, setup

import windkern as wk


def clocks(mast):
    return mast["time"].dt.strftime("%H:%M").values.tolist()


def calibrated(certificate=(0.055, 0.3), spread="SD", **logger):
    sensor = dated(calibration=[{"slope": certificate[0], "offset": certificate[1]}])
    return model(point(setups=[setup("CH1", spread, **logger)], sensors=[sensor]))


@pytest.mark.filterwarnings("ignore:.*no unit is stated")
def test_columns_are_read_by_their_statistic_and_unit(tmp_path):
    config = setup("CH1", "sd", measurement_units_id="knots", height_m=40)
    config["column_name"] += [
        {"column_name": "Spd10m", "statistic_type_id": "max"},
        {"column_name": "Spd20m", "statistic_type_id": "avg", "is_ignored": True},
        {"column_name": "Gone", "statistic_type_id": "min"},
    ]
    columns = {"CH1": [10], "SD": [2], "Spd10m": [1], "Spd20m": [1], "Spd30m": [3]}
    mast = read(tmp_path, model(point(setups=[config])), **columns)
    assert mast["anemometer"].values.tolist() == ["Cup", "Spd30m"]
    assert_array_equal(mast["anemometer_height"], [80, 30])
    assert_allclose(mast["wind_speed"], [[5.144444], [3]], 1e-6)
    assert_allclose(mast["wind_speed_std"], [[1.028889], [nan]], 1e-6)
    for words in ("lacks: Gone", "name alone: Spd30m", "Left out: Spd10m, Spd20m"):
        assert words in mast.reading_notes


@pytest.mark.parametrize("described", ["Spd80mStd", None])
def test_calibration_reaches_the_spread_but_no_code_or_stopped_cup(tmp_path, described):
    metadata = calibrated((0.051, 0.3), described, slope=0.05, offset=0.2)
    config = metadata["measurement_location"][0]["measurement_point"][0]
    config["logger_measurement_config"][0]["column_name"][0]["column_name"] = "Spd80m"
    mast = read(tmp_path, metadata, Spd80m=[10.2, -999, 0, 9999], Spd80mStd=[1, -999, 0, 2])
    assert_allclose(mast["wind_speed"], [[10.5, nan, 0, nan]])
    assert_allclose(mast["wind_speed_std"], [[1.02, nan, 0, 2.04]])
    assert "+3.200% at 8 m/s" in mast.reading_notes


@pytest.mark.filterwarnings("ignore::windkern.WindkernWarning")
@given(
    hertz=st.floats(1, 400), slopes=st.tuples(*[st.floats(0.04, 0.1)] * 2), offset=st.floats(0, 1)
)
def test_a_calibrated_speed_does_not_depend_on_the_logger(tmp_path_factory, hertz, slopes, offset):
    metadata = calibrated((slopes[1], 0.3), slope=slopes[0], offset=offset)
    mast = read(tmp_path_factory.mktemp("cup"), metadata, CH1=[slopes[0] * hertz + offset])
    assert_allclose(mast["wind_speed"], slopes[1] * hertz + 0.3, 1e-9)


@pytest.mark.parametrize("certificate", [(0.765, 0.35), (0.765 / 0.44704, 0.35 / 0.44704)])
def test_a_logger_in_mph_may_have_a_certificate_in_either_unit(tmp_path, certificate):
    metadata = calibrated(certificate, slope=1.7, offset=0.8, measurement_units_id="mph")
    assert_allclose(read(tmp_path, metadata, CH1=[17.8])["wind_speed"], 8)


def test_a_large_calibration_is_a_warning_and_a_null_slope_a_note(tmp_path):
    with pytest.warns(wk.WindkernWarning, match="Cup: calibrated"):
        read(tmp_path, calibrated(slope=0.05, offset=0.3))
    mast = read(tmp_path, calibrated())
    assert_array_equal(mast["wind_speed"], [[5, 6, 7, 8]])
    assert "nothing is calibrated" in mast.reading_notes


def test_the_certificate_from_before_installation_counts(tmp_path):
    certificates = [
        {"slope": slope, "offset": 0, "date_of_calibration": day}
        for slope, day in [(1.03, "2022-01-01"), (1.02, "2020-06-01"), (1.01, "2019-01-01")]
    ]
    cup = point(setups=[setup(slope=1, offset=0)], sensors=[dated(calibration=certificates)])
    assert_allclose(read(tmp_path, model(cup), CH1=[10])["wind_speed"], 10.2)


@pytest.mark.parametrize(
    ("dead_band", "offset", "logger", "turn", "is_warned"),
    [
        (180, 180, "CR1000", 0, False),
        (30, 10, "CR1000", 20, False),
        (None, 10, "CR1000", 0, False),
        (30, None, "CR1000", 30, True),
        (135, 180, "SymphoniePRO", 5, True),
    ],
)
def test_a_vane_is_turned_by_what_the_logger_left(
    tmp_path, recwarn, dead_band, offset, logger, turn, is_warned
):
    vane = point(
        "Vane",
        "wind_direction",
        setups=[setup("D", "SD", offset=offset, logger_stated_boom_orientation_deg=310)],
        mountings=[dated(boom_orientation_deg=315, vane_dead_band_orientation_deg=dead_band)],
    )
    metadata = model(point(), vane, loggers=[dated(logger_model_name=logger)])
    mast = read(tmp_path, metadata, CH1=[5] * 3, D=[358, -999, 400], SD=[4] * 3)
    assert_allclose(mast["wind_from_direction"], [[(358 + turn) % 360, nan, 400]])
    assert_array_equal(mast["wind_from_direction_std"], 4)
    assert mast["vane_boom_direction"] == 315
    assert f"turned by {turn}°" in mast.reading_notes
    assert any(w.category is wk.WindkernWarning for w in recwarn) == is_warned


@pytest.mark.parametrize("end", ["00:19", "00:20", None])
@pytest.mark.parametrize(
    ("key", "before", "after"),
    [
        ("sensors", {"serial_number": "A"}, {"serial_number": "B"}),
        ("mountings", {"boom_orientation_deg": 0}, {"boom_orientation_deg": 90}),
    ],
)
def test_a_sensor_moved_or_replaced_is_a_new_entry(tmp_path, end, key, before, after):
    periods = [dated(at("00:20"), **after), dated(end=end and at(end), **before)]
    metadata = model(point(setups=[setup("CH1", "SD")], **{key: periods}))
    mast = read(tmp_path, metadata, CH1=[5, 6, 7, 8], SD=[1, 2, 3, 4])
    assert mast["anemometer"].values.tolist() == ["Cup", "Cup (2)"]
    assert_array_equal(mast["wind_speed"], [[5, 6, nan, nan], [nan, nan, 7, 8]])
    assert_array_equal(mast["wind_speed_std"], [[1, 2, nan, nan], [nan, nan, 3, 4]])


def test_a_new_logger_slope_is_no_new_entry(tmp_path):
    setups = [setup(end=at("00:20"), slope=1, offset=0), setup(start=at("00:20"), slope=1.02)]
    cup = point(setups=setups, sensors=[dated(calibration=[{"slope": 1.02, "offset": 0}])])
    assert_allclose(read(tmp_path, model(cup))["wind_speed"], [[5.1, 6.12, 7, 8]])


def test_records_outside_every_period_are_kept_and_counted(tmp_path):
    cup = point(setups=[setup(start=at("00:10"), end=at("00:30"))])
    with pytest.warns(wk.WindkernWarning, match="2 readings lie outside.*CH1"):
        assert_array_equal(read(tmp_path, model(cup))["wind_speed"], [[5, 6, 7, 8]])


def test_a_rewired_sensor_follows_its_columns(tmp_path):
    cup = point(setups=[setup("CH1", "SD", end=at("00:10")), setup("CH2", start=at("00:10"))])
    with pytest.warns(wk.WindkernWarning, match="3 readings are left out"):
        mast = read(tmp_path, model(cup), CH1=[5, 0.3], SD=[1, 0], CH2=[0.3, 6])
    assert_array_equal(mast["wind_speed"], [[5, 6]])
    assert_array_equal(mast["wind_speed_std"], [[1, nan]])


def test_a_column_may_pass_to_another_point(tmp_path):
    low = point("Low", height=30, setups=[setup(end=at("00:20"))])
    mast = read(tmp_path, model(low, point("High", setups=[setup(start=at("00:20"))])))
    assert_array_equal(mast["wind_speed"], [[5, 6, nan, nan], [nan, nan, 7, 8]])
    with pytest.warns(wk.WindkernWarning, match="several points at once"):
        read(tmp_path, model(low, point("High")))


def test_each_logger_setting_moves_its_own_records(tmp_path):
    loggers = [
        dated(end=at("00:20"), offset_from_utc_hrs=-5.25, timestamp_is_end_of_period=False),
        dated(at("00:20"), offset_from_utc_hrs=-6, timestamp_is_end_of_period=False),
    ]
    mast = read(tmp_path, model(loggers=loggers))
    assert clocks(mast) == ["05:15", "05:25", "06:20", "06:30"]
    assert mast.utc_offset_hours == -6
    loggers[1]["offset_from_utc_hrs"] = None
    with pytest.raises(wk.ReadError, match="only some of the records"):
        read(tmp_path, model(loggers=loggers))


def test_a_record_belongs_where_its_averaging_starts(tmp_path):
    logger = dated(timestamp_is_end_of_period=True, averaging_period_minutes=10)
    sensors = [dated(end=at("00:20")), dated(at("00:20"))]
    mast = read(tmp_path, model(point(sensors=sensors), loggers=[logger]))
    assert clocks(mast) == ["23:50", "00:00", "00:10", "00:20"]
    assert_array_equal(mast["wind_speed"][0], [5, 6, 7, nan])
    assert "utc_offset_hours" not in mast.attrs


def test_stamps_in_utc_are_believed_and_periods_stay_on_the_loggers_clock(tmp_path):
    sensors = [dated(end=at("01:20")), dated(at("01:20"))]
    mast = read(
        tmp_path, model(point(sensors=sensors), loggers=[dated(offset_from_utc_hrs=1)]), "Z"
    )
    assert (clocks(mast)[0], mast.utc_offset_hours) == ("00:00", 1)
    assert_array_equal(mast["wind_speed"][0], [5, 6, nan, nan])


def test_a_clock_that_was_set_wrongly_overrules_the_files_zone(tmp_path):
    with pytest.warns(wk.WindkernWarning, match="metadata is followed"):
        mast = read(tmp_path, model(loggers=[dated(offset_from_utc_hrs=-5.5)]), "-05:00")
    assert clocks(mast)[0] == "05:30"


def test_records_averaged_anew_keep_their_own_length(tmp_path):
    with pytest.warns(wk.WindkernWarning, match="every 600 s"):
        mast = read(tmp_path, model(loggers=[dated(averaging_period_minutes=1)]), CH1=np.ones(20))
    assert mast.time_step_seconds == 600


def test_a_converted_file_is_not_calibrated_again(tmp_path):
    metadata = calibrated((0.051, 0.3), slope=0.05, offset=0.2)
    wk.write(mast := read(tmp_path, metadata), tmp_path / "mast.nc")
    with pytest.warns(wk.WindkernWarning, match="not applied to mast.nc"):
        assert wk.read(tmp_path / "mast.nc", metadata=metadata).equals(mast)


def test_turbulence_intensity_does_not_take_the_unit_of_its_described_mean(tmp_path):
    cup = point(setups=[setup("Spd80m", measurement_units_id="m/s")])
    mast = read(tmp_path, model(cup), Spd80m=[8, 9], TI80m=[12, 11])
    assert "wind_speed_std" not in mast
    assert "Left out: TI80m" in mast.reading_notes
    assert "wind_speed_std" in wk.read(tmp_path / "mast.csv")
