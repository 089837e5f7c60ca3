"""Small IEA Task 43 documents, and logger files to go with them."""

import pandas as pd

import windkern as wk

START = "2021-01-01T00:00:00"


def at(clock):
    return f"2021-01-01T{clock}:00"


def dated(start=START, end=None, **keys):
    return {"date_from": start, "date_to": end, **keys}


def setup(mean="CH1", spread=None, start=START, end=None, **keys):
    columns = [
        {"column_name": name, "statistic_type_id": statistic, "is_ignored": False}
        for name, statistic in [(mean, "avg"), (spread, "sd")]
        if name
    ]
    return dated(start, end, column_name=columns, **keys)


def point(name="Cup", kind="wind_speed", height=80, setups=None, sensors=None, mountings=None):
    return {
        "name": name,
        "measurement_type_id": kind,
        "height_m": height,
        "logger_measurement_config": setups or [setup()],
        "sensor": sensors,
        "mounting_arrangement": mountings,
    }


def model(*points, loggers=None, mast=None, name="MM1"):
    location = {
        "name": name,
        "logger_main_config": loggers,
        "mast_properties": mast,
        "measurement_point": list(points or [point()]),
    }
    return {"measurement_location": [location]}


def read(folder, metadata, zone="", **columns):
    """Read columns that were logged every ten minutes from `START`."""
    table = pd.DataFrame(columns or {"CH1": [5, 6, 7, 8]})
    stamps = pd.date_range(START, periods=len(table), freq="10min")
    table.index = stamps.strftime(f"%Y-%m-%d %H:%M{zone}")
    table.to_csv(folder / "mast.csv", index_label="Timestamp", na_rep="NaN")
    return wk.read(folder / "mast.csv", metadata=metadata)
