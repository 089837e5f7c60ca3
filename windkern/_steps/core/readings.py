"""A checked mast or profile as plain arrays, which are masked once and passed from step to step."""

import functools
from collections.abc import Mapping

import numpy as np
import xarray as xr

from windkern._model.layouts import READINGS
from windkern._steps.core.sensors import Level, Vanes, levels_of, usable
from windkern._steps.core.timeline import Timeline
from windkern._types import Floats


class Readings:
    """What the cores of the steps work on. Its arrays are shared, so nothing may write to them.

    Parameters
    ----------
    dataset
        From `as_mast` or `as_profile`, or from a step.
    timeline, good
        The time axis, and good readings by variable, where an earlier step has them already.
    """

    def __init__(
        self,
        dataset: xr.Dataset,
        timeline: Timeline | None = None,
        good: Mapping[str, Floats] | None = None,
    ) -> None:
        self.dataset, self._timeline, self._good = dataset, timeline, dict(good or {})

    @property
    def timeline(self) -> Timeline:
        """The time axis."""
        self._timeline = self._timeline or Timeline(self.dataset)
        return self._timeline

    def good(self, name: str) -> Floats:
        """A variable as ``[sensor or level, record]``, NaN where flagged or impossible."""
        if name not in self._good:
            self._good[name] = usable(self.dataset, name)
        return self._good[name]

    @property
    def speed(self) -> Floats:
        """The good speeds in m/s."""
        return self.good("wind_speed")

    @property
    def heights(self) -> Floats:
        """Of a profile's levels, in m."""
        return np.asarray(self.dataset.variables["height"].values)

    @functools.cached_property
    def levels(self) -> list[Level]:
        """A mast's anemometers by height."""
        return levels_of(self.dataset)

    @functools.cached_property
    def vanes(self) -> Vanes:
        """A mast's vanes."""
        return Vanes.of(self.dataset, self.good)

    def relabelled(self, dataset: xr.Dataset) -> "Readings":
        """The same readings in a dataset with other coordinates or attributes."""
        return Readings(dataset, self._timeline, self._good)

    def result(self, profile: xr.Dataset) -> "Readings":
        """A profile that a step made from these readings, and that so needs no masking."""
        names = [name for name in READINGS if name in profile and not profile[name].chunks]
        return Readings(profile, self._timeline, {name: profile[name].values for name in names})
