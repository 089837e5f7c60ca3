"""The mast and the profile, checked and put in order at the door of every step."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from windkern._model.attributes import FLAG_TYPE, describe
from windkern._model.clock import TIME_STEP, UTC_OFFSET
from windkern._model.errors import LayoutError, listed, require_number, require_positive
from windkern._model.units import to_standard
from windkern._types import Floats


class Reading(NamedTuple):
    """Where a mast keeps one measured variable."""

    sensor: str
    unit_kind: str


READINGS = {
    "wind_speed": Reading("anemometer", "speed"),
    "wind_speed_std": Reading("anemometer", "speed"),
    "wind_from_direction": Reading("vane", "angle"),
    "wind_from_direction_std": Reading("vane", "angle"),
    "air_temperature": Reading("thermometer", "temperature"),
    "air_pressure": Reading("barometer", "pressure"),
    "relative_humidity": Reading("hygrometer", "humidity"),
}
SENSORS = tuple(dict.fromkeys(reading.sensor for reading in READINGS.values()))
_FLAGS = {"wind_speed_flag": "anemometer", "wind_from_direction_flag": "vane"}

#: Coordinates that place a sensor. Those with a kind of unit are converted.
GEOMETRY: dict[str, tuple[str, str | None]] = {
    **{f"{sensor}_height": (sensor, "length") for sensor in SENSORS},
    "boom_direction": ("anemometer", "angle"),
    "vane_boom_direction": ("vane", "angle"),
    "sensor_distance": ("anemometer", "length"),
    "tower_width": ("anemometer", "length"),
    "tower_drag_coefficient": ("anemometer", None),
}
#: The variables that have a row for each sensor, without their spreads.
MEANS = tuple(name for name in READINGS if not name.endswith("_std"))


def as_mast(dataset: xr.Dataset) -> xr.Dataset:
    """Return a mast in standard order and units. A profile becomes a mast without booms."""
    mast = _with_time(_with_speed(dataset))
    if "anemometer" not in mast.variables and "anemometer" not in mast.dims:
        if "height" not in mast.coords:
            raise LayoutError(
                f"wind_speed has the dimensions ({listed(mast['wind_speed'].dims)}). "
                "A mast needs (anemometer, time) and a profile (height, time); rename them."
            )
        mast = _profile_as_mast(as_profile(mast, keep_lazy=True))
    for name, (sensor, kind) in READINGS.items():
        if name in mast:
            mast = _with_sensor(mast, sensor)
            _put(mast, name, _readings(mast, name, sensor, kind))
    for name, sensor in _FLAGS.items():
        if name in mast:
            _put(mast, name, _flags(mast, name, sensor))
    for name, (sensor, unit_kind) in GEOMETRY.items():
        is_needed = name in ("boom_direction", f"{sensor}_height")
        if sensor in mast.dims and (is_needed or name in mast.variables):
            _put(mast.coords, name, _geometry(mast, name, sensor, unit_kind))
    return describe(mast)


def as_profile(dataset: xr.Dataset, *, keep_lazy: bool = False) -> xr.Dataset:
    """Return a profile in standard order and units, with any flagged readings as NaN."""
    profile = _with_time(_with_speed(dataset))
    profile = profile if keep_lazy else loaded(profile)
    if "anemometer" in profile["wind_speed"].coords or "anemometer" in profile["wind_speed"].dims:
        raise LayoutError(
            "This step needs a profile, with one speed a level, but the dataset is a mast. "
            "Pass it through windkern.to_profile first."
        )
    if "height" not in profile.coords or profile["height"].ndim > 1:
        raise LayoutError(
            "The profile has no coordinate 'height'. Give wind_speed the dimensions "
            "(height, time), and the heights in m as a coordinate."
        )
    if "height" not in profile.dims and profile["height"].ndim:
        profile = profile.swap_dims({profile["height"].dims[0]: "height"})
    profile = _with_dimension(profile, "height")
    height = _numbers(profile["height"].variable, "height", "length").values.astype(np.float64)
    if not (np.isfinite(height) & (height > 0)).all():
        raise LayoutError(f"The heights are {listed(height)}. Give each level a height above 0 m.")
    if np.unique(height).size < height.size:
        raise LayoutError(
            f"Two levels have equal heights ({listed(height)}). Give a profile one level a height; "
            "to blend sensors of one height, build a mast and use windkern.to_profile."
        )
    profile = profile.assign_coords(height=height)
    if (np.diff(height) < 0).any():
        profile = profile.sortby("height")
    for name, (_, kind) in READINGS.items():
        if name in profile:
            _put(profile, name, _readings(profile, name, "height", kind))
    for name in _FLAGS.keys() & profile.variables.keys():
        _put(profile, name, _flags(profile, name, "height"))
    for name in READINGS.keys() & profile.variables.keys():
        _put(profile, name, profile.variables[name].copy(data=_unflagged(profile, name)))
    return describe(profile.drop_vars(list(_FLAGS), errors="ignore"))


def good_readings(dataset: xr.Dataset, name: str) -> Floats:
    """A variable's values, NaN where flagged. The result may be the dataset's own array."""
    return np.asarray(_unflagged(dataset, name))


def _unflagged(dataset: xr.Dataset, name: str) -> Any:
    values, flag = dataset[name].data, f"{name.removesuffix('_std')}_flag"
    return blanked(values, dataset[flag].data != 0) if flag in dataset else values


def blanked(values: Floats, where: Any) -> Floats:
    """The values, with NaN in the marked places. The result may be the same array."""
    if not (isinstance(values, np.ndarray) and isinstance(where, np.ndarray)):
        return np.where(where, np.nan, values)
    if where.any():
        # With few marks, or marks in spells, this is several times quicker than `np.where`.
        values = values.astype(np.result_type(values, np.float32))
        np.copyto(values, np.nan, where=where)
    return values


def is_chunked(dataset: xr.Dataset) -> bool:
    """Tell whether any series is a Dask array."""
    variables = (dataset.variables[name] for name in dataset.data_vars)
    return any("time" in variable.dims and variable.chunks is not None for variable in variables)


def chunks_at_once() -> int:
    """How many chunks to hand to Dask. Given all, it runs ahead and holds ever more of them."""
    import dask.config
    import dask.system

    return 3 * int(dask.config.get("num_workers", None) or dask.system.CPU_COUNT)


def loaded(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset in memory. One pass computes all its variables; the argument stays lazy."""
    return dataset.compute() if is_chunked(dataset) else dataset


def nodes_of(tree: xr.DataTree) -> dict[str, xr.Dataset]:
    """The nodes that hold data, by their paths."""
    nodes = {node.relative_to(tree): node.to_dataset() for node in tree.subtree if node.data_vars}
    if not nodes:
        raise LayoutError("The DataTree holds no mast. Open one with windkern.open_archive.")
    return nodes


def _put(target: Any, name: str, variable: xr.Variable) -> None:
    """Assign to a dataset or its coordinates, which is slow, unless nothing would change."""
    old = target.variables.get(name)
    if old is None or old.dims != variable.dims or old.data is not variable.data:
        target[name] = variable


def _with_speed(dataset: xr.Dataset) -> xr.Dataset:
    if not isinstance(dataset, xr.Dataset):
        raise LayoutError(
            f"Expected an xarray.Dataset, but got a {type(dataset).__name__}. "
            "Load files with windkern.read."
        )
    if "wind_speed" not in dataset:
        raise LayoutError(
            f"The dataset has no variable 'wind_speed', only: {listed(dataset.data_vars)}. "
            "Rename the mean speed, or load the file with windkern.read."
        )
    dataset = with_names_as_index(dataset)
    # `Dataset.chunk` makes heights and booms lazy too. They are no work for a scheduler.
    for name, coordinate in dataset.coords.variables.items():
        if coordinate.chunks is not None and "time" not in coordinate.dims:
            dataset.coords[name] = coordinate.compute(scheduler="synchronous")
    return dataset


def with_names_as_index(dataset: xr.Dataset) -> xr.Dataset:
    """Undo the one way in which files differ: CF allows text only as a label variable."""
    unnamed = {*SENSORS, *dataset.dims} - dataset.variables.keys()
    labels = {dim: dataset.variables.get(f"{dim}_name") for dim in sorted(unnamed, key=str)}
    names = {dim: (v.dims, v.values.astype(str)) for dim, v in labels.items() if v is not None}
    if not names:
        return dataset.copy()
    return dataset.drop_vars([f"{dim}_name" for dim in names]).assign_coords(names).copy()


def _with_time(dataset: xr.Dataset) -> xr.Dataset:
    dataset = _with_dimension(dataset, "time")
    time = dataset.indexes.get("time")
    if not isinstance(time, pd.DatetimeIndex):
        raise LayoutError(
            "The dataset has no coordinate 'time' of dates and times. Give the start of each "
            "record as datetime64, for example with pandas.to_datetime."
        )
    if time.empty or time.hasnans:
        fault = "no records" if time.empty else "missing time stamps (NaT)"
        raise LayoutError(f"The dataset has {fault}. Give each record a valid time.")
    first, last = time[[0, -1]] if time.is_monotonic_increasing else (time.min(), time.max())
    if not 1700 < first.year <= last.year < 2250:
        raise LayoutError(f"The times run from {first} to {last}. Check their unit.")
    if time.tz is not None:
        standard = time[0].utcoffset() - (time[0].dst() or pd.Timedelta(0))
        dataset.attrs.setdefault(UTC_OFFSET, standard.total_seconds() / 3600)
        time = time.tz_convert(None)
    if time.dtype != "M8[ns]" or dataset.indexes["time"].tz is not None:
        dataset = dataset.assign_coords(time=time.as_unit("ns"))
    if not time.is_monotonic_increasing:
        dataset = dataset.sortby("time")
    if not dataset.indexes["time"].is_unique:
        raise LayoutError(
            f"The time {time[time.duplicated()][0]} occurs more than once. Keep one record a "
            "stamp, for example with dataset.drop_duplicates('time')."
        )
    if abs(require_number(f"The attribute {UTC_OFFSET}", dataset.attrs.get(UTC_OFFSET, 0))) > 24:
        raise LayoutError(f"The attribute {UTC_OFFSET} is beyond ±24. Give it in hours.")
    if TIME_STEP in dataset.attrs:
        require_positive(f"The attribute {TIME_STEP}", dataset.attrs[TIME_STEP])
    return dataset


def _with_dimension(dataset: xr.Dataset, name: str) -> xr.Dataset:
    """Bring back a dimension that a selection such as ``sel(height=80)`` took away."""
    if name in dataset.coords and dataset[name].ndim == 0:
        return dataset.assign_coords({name: dataset[name].variable.set_dims(name)})
    return dataset


def _with_sensor(mast: xr.Dataset, sensor: str) -> xr.Dataset:
    mast = _with_dimension(mast, sensor)
    count = mast.sizes.get(sensor, 1)
    if sensor not in mast.coords:
        return mast.assign_coords({sensor: [f"{sensor} {n + 1}" for n in range(count)]})
    names = pd.Index(mast[sensor].values.astype(str))
    if not names.is_unique:
        raise LayoutError(
            f"Two {sensor}s are named '{names[names.duplicated()][0]}'. Give each its own name."
        )
    if mast[sensor].dtype.kind in "UO":
        return mast
    return mast.assign_coords({sensor: names.to_numpy(str)})


def _along(dataset: xr.Dataset, name: str, *dims: str) -> xr.Variable:
    """The variable on exactly these dimensions, repeated along a sensor dimension it lacks."""
    variable = dataset.variables[name]
    if variable.dims == dims:
        return variable
    repeats_speed = name == "wind_speed" and variable.size < np.prod(
        [dataset.sizes[d] for d in dims]
    )
    if not set(variable.dims) <= set(dims) or repeats_speed:
        raise LayoutError(
            f"{name} has the dimensions ({listed(variable.dims)}), but needs ({listed(dims)}). "
            "Rename them, or select one value along each other dimension."
        )
    spread: xr.Variable = variable.set_dims({dim: dataset.sizes[dim] for dim in dims})
    return spread


def _numbers(variable: xr.Variable, name: str, unit_kind: str | None) -> xr.Variable:
    if variable.dtype not in (np.float32, np.float64):
        try:
            if variable.dtype.kind in "McmbV":
                raise TypeError
            variable = variable.astype(np.float64)
        except (TypeError, ValueError):
            raise LayoutError(f"{name} holds {variable.dtype} values. Give real numbers.") from None
    if unit_kind is None:
        return variable
    unit = variable.attrs.get("units")
    data: Any = to_standard(variable.data, unit, unit_kind, name, error=LayoutError)
    return variable if data is variable.data else xr.Variable(variable.dims, data)


def _readings(dataset: xr.Dataset, name: str, dim: str, unit_kind: str) -> xr.Variable:
    variable = _numbers(_along(dataset, name, dim, "time"), name, unit_kind)
    if isinstance(variable.data, np.ndarray):
        return variable.copy(data=np.ascontiguousarray(variable.data))
    return variable


def _flags(dataset: xr.Dataset, name: str, dim: str) -> xr.Variable:
    flags = _along(dataset, name, dim, "time")
    if flags.dtype == FLAG_TYPE:
        return flags
    flags = flags.fillna(0)
    if flags.dtype.kind not in "biuf" or not (flags == flags.astype(FLAG_TYPE)).all():
        raise LayoutError(f"{name} must hold whole numbers below 32,768, with 0 for good.")
    return xr.Variable(flags.dims, flags.data.astype(FLAG_TYPE))


def _geometry(mast: xr.Dataset, name: str, sensor: str, unit_kind: str | None) -> xr.Variable:
    if name not in mast.variables:
        return xr.Variable(sensor, np.full(mast.sizes[sensor], np.nan))
    variable = _numbers(_along(mast, name, sensor), name, unit_kind)
    variable = (variable if variable.dtype == np.float64 else variable.astype(np.float64)).compute()
    impossible = np.isinf(variable.values) | ((variable.values <= 0) & (unit_kind != "angle"))
    if name in ("thermometer_height", "barometer_height", "hygrometer_height"):
        impossible = np.isinf(variable.values)  # these do stand on the ground
    if impossible.any():
        raise LayoutError(
            f"{name} of '{mast[sensor].values[impossible][0]}' is "
            f"{variable.values[impossible][0]:g}. Give a finite, positive value, or NaN if unknown."
        )
    return variable


def _profile_as_mast(profile: xr.Dataset) -> xr.Dataset:
    heights = profile["height"].values
    mast = xr.Dataset(coords={"time": profile["time"]}, attrs=profile.attrs)
    for name, (sensor, _) in READINGS.items():
        if name in profile:
            # Levels that borrow one sensor make one sensor again.
            own = profile.coords.get(f"{sensor}_height", profile["height"])
            own_heights, levels = np.unique(np.broadcast_to(own, heights.shape), return_index=True)
            mast[name] = (sensor, "time"), profile[name].data[levels]
            mast.coords[sensor] = [f"{sensor} at {height:g} m" for height in own_heights]
            mast.coords[f"{sensor}_height"] = sensor, own_heights
    return mast
