"""Small hand-built inputs."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

NAN = np.nan


def checks(name):
    return pd.read_csv(Path(__file__).parent / "checks" / f"{name}.csv")


def stamps(count, start="2021-01-01", step="10min"):
    return pd.date_range(start, periods=count, freq=step)


def mast(speeds, heights, booms=None, directions=None, vane_heights=None, time=None):
    speeds = np.array(speeds, float)
    dataset = xr.Dataset(
        {"wind_speed": (("anemometer", "time"), speeds)},
        {
            "time": stamps(speeds.shape[1]) if time is None else time,
            "anemometer": [f"cup{n}" for n in range(len(speeds))],
            "anemometer_height": ("anemometer", heights),
            "boom_direction": ("anemometer", booms or [NAN] * len(speeds)),
        },
    )
    if directions is not None:
        directions = np.atleast_2d(np.array(directions, float))
        dataset["wind_from_direction"] = ("vane", "time"), directions
        dataset.coords["vane"] = [f"vane{n}" for n in range(len(directions))]
        dataset.coords["vane_height"] = "vane", vane_heights or [max(heights)] * len(directions)
    return dataset


def profile(speeds, heights, time=None):
    speeds = np.array(speeds, float)
    time = stamps(speeds.shape[1]) if time is None else time
    return xr.Dataset(
        {"wind_speed": (("height", "time"), speeds)}, {"height": heights, "time": time}
    )
