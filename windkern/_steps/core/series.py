"""The wind at one height, as a labelled series and as a profile of one level."""

from collections.abc import Mapping

import xarray as xr

from windkern._model.attributes import attributes_of
from windkern._model.clock import TIME_STEP, UTC_OFFSET
from windkern._model.errors import LayoutError, listed
from windkern._model.layouts import as_profile
from windkern._steps.core.levels import live_levels
from windkern._steps.core.readings import Readings
from windkern._types import Floats

_INHERITED = (UTC_OFFSET, TIME_STEP)


def as_series(
    values: Floats, name: str, source: xr.Dataset, height: float, notes: Mapping[str, object]
) -> xr.DataArray:
    """Values at a height on the source's clock, with ``notes`` among their attributes."""
    coords = {"time": source["time"].variable, "height": ((), height, attributes_of("height"))}
    attrs = {**attributes_of(name), **_clock(source), **notes}
    return xr.DataArray(values, coords, "time", name, attrs)


def one_level(wind: xr.Dataset | xr.DataArray, *, keep_lazy: bool = False) -> Readings:
    """A checked profile of one level, from such a profile or from a speed with a ``height``."""
    if isinstance(wind, xr.DataArray) and "height" in wind.coords:
        wind = wind.to_dataset(name="wind_speed").assign_attrs(_clock(wind))
    profile = as_profile(wind, keep_lazy=keep_lazy)  # type: ignore[arg-type]
    if profile.sizes["height"] != 1:
        raise LayoutError(
            f"The profile has levels at {listed(profile['height'].values)} m, and a turbine has "
            "one hub. Use windkern.extrapolate, or select a level with .sel(height=...)."
        )
    return live_levels(Readings(profile))


def _clock(source: xr.Dataset | xr.DataArray) -> dict[str, object]:
    return {key: source.attrs[key] for key in _INHERITED if key in source.attrs}
