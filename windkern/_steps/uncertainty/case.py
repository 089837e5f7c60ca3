"""What a Monte Carlo run starts from."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import xarray as xr

from windkern._arrays.power import PowerCurve
from windkern._steps.shear.method import Method
from windkern._types import Floats

#: By input, its values as ``[draw, member]``; members are cups, levels or a fit's modes of error.
Draws: TypeAlias = dict[str, Floats]


@dataclass(frozen=True)
class Case:
    """The results of the steps with every input at its nominal value."""

    mast: xr.Dataset
    fit: xr.Dataset | None
    profile: xr.Dataset
    hub: xr.Dataset
    method: Method
    displacement: float
    curve: PowerCurve
    #: In kg/m³ for each record, its mean by `annual_energy`, and whether it is the site's.
    density: Floats
    mean_density: float
    knows_density: bool
    #: The standard error of the mean α above the mast.
    alpha_error: float

    @property
    def hub_height(self) -> float:
        """In m."""
        return float(self.hub["height"][0])

    @property
    def heights(self) -> Floats:
        """Of the live levels, in m."""
        return np.asarray(self.profile["height"].values)
