"""Models, lidars, and the certificates of other sensors than cups."""

import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal
from task43_builders import at, dated, model, point, read, setup

import windkern as wk


def located(*points, loggers=None, **keys):
    metadata = model(*points, loggers=loggers)
    metadata["measurement_location"][0] |= keys
    return metadata


def lidar(devices, *points, height=None, typed=None):
    gate = point("Gate", height=height, setups=[setup(height_m=75)])
    return located(
        gate,
        *points,
        loggers=[dated(lidar_config=typed and [typed])],
        measurement_station_type_id="lidar",
        vertical_profiler_properties=devices,
    )


def warned(recwarn):
    return " ".join(str(w.message) for w in recwarn if w.category is wk.WindkernWarning)


def test_a_model_has_a_clock_like_a_logger(tmp_path):
    clock = dated(
        offset_from_utc_hrs=2, timestamp_is_end_of_period=True, averaging_period_minutes=10
    )
    mast = read(tmp_path, located(model_config=[clock]))
    assert str(mast["time"].values[0])[:16] == "2020-12-31T21:50"
    assert mast.utc_offset_hours == 2


@pytest.mark.parametrize(("height", "expected"), [(None, 100), (99, 99)])
def test_only_a_typed_height_counts_from_the_datum_plane(tmp_path, height, expected):
    cup = point(
        height=None, setups=[setup("C", height_m=3)], sensors=[dated(sensor_type_id="anemometer")]
    )
    current = dated(device_datum_plane_height_m=-1.3, device_vertical_orientation="downward")
    metadata = lidar([current, dated(device_datum_plane_height_m=25)], cup, height=height)
    heights = read(tmp_path, metadata, CH1=[8], C=[5])["anemometer_height"]
    assert heights.to_series().to_dict() == {"Gate": expected, "Cup": 3}


def test_a_raised_lidar_is_a_new_entry_or_a_warning(tmp_path):
    devices = [
        dated(end=at("00:20"), device_datum_plane_height_m=1),
        dated(at("00:20"), device_datum_plane_height_m=3),
    ]
    mast = read(tmp_path, lidar(devices)).sortby("anemometer_height")
    assert_array_equal(mast["anemometer_height"], [76, 78])
    assert_array_equal(mast["wind_speed"], [[5, 6, nan, nan], [nan, nan, 7, 8]])
    with pytest.warns(wk.WindkernWarning, match=r"moved the level by \+2 m"):
        read(tmp_path, lidar(devices, height=76))


def test_a_datum_plane_that_the_lidar_knew_is_a_warning(tmp_path):
    typed = {"logger_stated_device_datum_plane_height_m": 25}
    with pytest.warns(wk.WindkernWarning, match="count twice"):
        read(tmp_path, lidar([dated(device_datum_plane_height_m=25)], typed=typed))


@pytest.mark.parametrize(
    ("orientation", "offset", "typed", "expected", "is_warned"),
    [
        (30, 0, None, 20, False),
        (30, 30, None, 350, False),
        (30, None, 25, 355, False),
        (30, 25, 25, 355, False),
        (0, 10, None, 340, False),
        (None, 10, None, 350, False),
        (30, None, None, 20, True),
        (30, 5, 20, 355, True),
    ],
)
def test_a_lidar_is_turned_by_what_it_has_not_added(
    tmp_path, recwarn, orientation, offset, typed, expected, is_warned
):
    gate = point("Dir", "wind_direction", setups=[setup("D", "SD", offset=offset)])
    vane = point(
        "Vane", "wind_direction", 2, [setup("V")], sensors=[dated(sensor_type_id="wind_vane")]
    )
    typed = {"logger_stated_device_orientation_deg": typed}
    metadata = lidar([dated(device_orientation_deg=orientation)], gate, vane, typed=typed)
    mast = read(tmp_path, metadata, CH1=[8], D=[350], SD=[4], V=[350])
    assert_allclose(mast["wind_from_direction"].sel(vane=["Dir", "Vane"]), [[expected], [350]])
    assert mast["wind_from_direction_std"].sel(vane="Dir") == 4
    assert bool(warned(recwarn)) == is_warned


def test_each_orientation_turns_its_own_records(tmp_path):
    gate = point("Dir", "wind_direction", setups=[setup("D", offset=0)])
    devices = [
        dated(end=at("00:10"), device_orientation_deg=10),
        dated(at("00:10"), device_orientation_deg=-20),
    ]
    mast = read(tmp_path, lidar(devices, gate), CH1=[8, 8], D=[100, 100])
    assert_allclose(mast["wind_from_direction"], [[110, 80]])


def certified(kind, logger, certificate, unit=None, dead_band=None, **sensor):
    calibration = dict(zip(("slope", "offset", "offset_unit"), certificate, strict=False))
    other = point(
        "Other",
        kind,
        setups=[setup("X", slope=logger[0], offset=logger[1], measurement_units_id=unit)],
        sensors=[dated(calibration=[calibration], **sensor)],
        mountings=[dated(vane_dead_band_orientation_deg=dead_band)],
    )
    return model(point(), other)


@pytest.mark.parametrize(
    ("kind", "unit", "logger", "certificate", "logged", "expected", "warning"),
    [
        # The signals are 0.25 V, 800 counts and 0.6 V.
        ("air_temperature", "deg_C", (100, -30), (102, -30.2), -5, 268.45, ""),
        ("air_temperature", None, (100, -30), (102, -30.2), -5, 268.45, ""),
        ("air_temperature", "deg_F", (180, -22), (102, -30.2), 23, 268.45, ""),
        ("air_temperature", "K", (100, 243.15), (102, -30.2, "deg_C"), 268.15, 268.45, ""),
        ("air_temperature", "deg_C", (100, -30), (1.001, 0.1), -5, 268.15, "same signal"),
        ("air_temperature", "deg_C", (None, None), (1, 4), -5, 268.15, "not applied"),
        ("air_pressure", "mbar", (0.5, 600), (0.5, 602), 1000, 100_200, ""),
        ("air_pressure", "hPa", (0.5, 600), (0.05, 60.2), 1000, 100_200, ""),
        ("air_pressure", "hPa", (0.5, 600), (0.4255, 600), 1000, 94_040, "calibrated"),
        ("relative_humidity", "%", (100, 0), (98, 1), 60, 59.8, ""),
    ],
)
def test_air_sensors_are_calibrated(
    tmp_path, recwarn, kind, unit, logger, certificate, logged, expected, warning
):
    metadata = certified(kind, logger, certificate, unit)
    mast = read(tmp_path, metadata, CH1=[8] * 3, X=[logged, logged, -9999])
    assert_allclose(mast[kind], [[expected, expected, nan]])
    assert warning in warned(recwarn) if warning else "Other" not in warned(recwarn)


@pytest.mark.parametrize(
    ("logger", "certificate", "dead_band", "logged", "expected", "warning"),
    [
        ((1, 1.5), (1, 1.5), 180, 100, 280, "only the certificate's"),
        ((22.5, -90), (22.5, -90), 180, 100, 280, "only the certificate's"),
        ((1, 1.5), (1, 1.5), 0, 100, 100, ""),
        ((1, 181.5), (1, 1.5), 180, 100, 100, ""),
        ((1, 180), (1, 1.5), 180, 100, 101.5, ""),
        ((1, 180), (1, 180), 180, 100, 100, ""),
        ((1, 0), (1, 1.5), None, 100, 101.5, ""),
        ((1, 180), (1, 8), None, 100, 100, "not applied"),
        # The vane stands 280° and 20° from its dead band, and then gives 12 mA.
        ((1, 180), (1.01, 0), 180, 100, 102.8, ""),
        ((1, 180), (1.01, 0), 180, 200, 200.2, ""),
        ((22.5, -90), (22.6, -90), 0, 180, 181.2, ""),
        ((0.351, 180), (72, 1), 180, 100, 100, "same signal"),
    ],
)
def test_a_vanes_certificate_is_no_bearing(
    tmp_path, recwarn, logger, certificate, dead_band, logged, expected, warning
):
    metadata = certified("wind_direction", logger, certificate, dead_band=dead_band)
    assert_allclose(read(tmp_path, metadata, CH1=[8], X=[logged])["wind_from_direction"], expected)
    assert warning in warned(recwarn) if warning else not warned(recwarn)


def test_a_sonics_certificate_for_speed_leaves_its_direction(tmp_path):
    metadata = certified("wind_direction", (1, 0), (1.01, 0.1), sensor_type_id="2d_ultrasonic")
    assert read(tmp_path, metadata, CH1=[8], X=[300])["wind_from_direction"] == 300
