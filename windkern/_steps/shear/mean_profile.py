"""The shear of the mean profile, overall or in bins, and the method that applies it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.bins import BinnedSums, binned_sums
from windkern._arrays.circular import sector_index
from windkern._arrays.containers import as_numbers
from windkern._arrays.shear import fit_log_slope, fit_shear_exponent, power_law
from windkern._model.attributes import record_step
from windkern._model.clock import hour_index, local_time, month_index
from windkern._model.errors import (
    ArgumentError,
    InsufficientDataError,
    listed,
    require_choice,
    require_count,
    require_not_negative,
)
from windkern._model.layouts import as_profile
from windkern._steps.core.chunks import Chunks, blank
from windkern._steps.core.sensors import first_live, live_levels, usable
from windkern._steps.core.trees import for_each_mast
from windkern._steps.energy.annual import MONTHS
from windkern._steps.shear.method import Prediction, lasting_levels, nearest_levels, require_shear
from windkern._types import Floats

_GROUPINGS = (None, "sector", "speed", "month_hour")
_SPEED_BINS, _LEAST_RECORDS = 40, 10


class _Bins(NamedTuple):
    coords: dict[str, Any]
    #: The flat position of each record's bin; NaN for none.
    position: Floats


@for_each_mast
def mean_shear(
    profile: xr.Dataset,
    by: str | None = None,
    *,
    sectors: int | Sequence[float] = 12,
    min_speed: float = 3.0,
) -> xr.Dataset:
    """α and z0 of the mean profile, by least squares over the records that all levels share.

    α is the slope of ln(mean speed) on ln z. z0 in m is where the line of mean speed on ln z
    reaches 0, and is NaN unless the speed rises with height. This is not the mean of the records'
    own α, which `shear_study` gives. Empty bins are NaN.

    Parameters
    ----------
    profile
        With two or more live levels.
    by
        None; ``"sector"`` of the highest live vane; ``"speed"`` of the highest live level, in
        bins of 1 m/s; or ``"month_hour"``, always 12 by 24, in local standard time.
    sectors
        Their number, the first centred on north; or their edges in degrees, clockwise, such as
        ``[345, 15, 45]``. Each includes its lower edge.
    min_speed
        Only records with every level above this, in m/s, count.

    Returns
    -------
    xarray.Dataset
        ``shear_exponent``, ``roughness_length``, ``record_count`` and ``mean_speed(height)``.

    Examples
    --------
    >>> from windkern import simulate_mast, to_profile
    >>> mean_shear(to_profile(simulate_mast(days=30)), "month_hour")["shear_exponent"].shape
    (12, 24)
    """
    min_speed = require_not_negative("min_speed", min_speed, "m/s")
    profile = live_levels(as_profile(profile, keep_lazy=True))
    heights = profile["height"].values
    require_shear(heights, heights[-1])
    coords = _bins(blank(profile), by, sectors).coords
    shape = tuple(len(labels) for labels in coords.values())

    def sum_common(piece: xr.Dataset, own: slice) -> BinnedSums:
        speed, position = piece["wind_speed"].values, _bins(piece, by, sectors).position
        common = (speed > min_speed).all(axis=0)
        return binned_sums(speed, np.where(common, position, -1), int(np.prod(shape)))

    sums = Chunks(profile, xr.Dataset.copy).total(sum_common)
    mean, logs = sums.mean, np.log(heights)
    slope = fit_log_slope(mean, heights)
    depth = mean.mean(axis=0) / np.where(slope > 0, slope, np.nan)
    columns = {
        "shear_exponent": fit_shear_exponent(mean, heights),
        "roughness_length": np.exp(logs.mean() - depth),
        "record_count": sums.records[0],
    }
    dims = tuple(coords)
    table = xr.Dataset(
        {name: (dims, values.reshape(shape)) for name, values in columns.items()},
        {**coords, "height": heights},
        dict(profile.attrs),
    )
    table["mean_speed"] = (*dims, "height"), mean.T.reshape(*shape, -1)
    return record_step(table, "mean_shear", by=by, min_speed=min_speed)


def _bins(profile: xr.Dataset, by: str | None, sectors: int | Sequence[float]) -> _Bins:
    highest_first = range(profile.sizes["height"])[::-1]
    if require_choice("by", by, _GROUPINGS) is None:
        return _Bins({}, np.zeros(profile.sizes["time"]))
    if by == "month_hour":
        time = local_time(profile)
        return _Bins(
            {"month": MONTHS, "hour": np.arange(24)}, 24.0 * month_index(time) + hour_index(time)
        )
    if by == "speed":
        speed = first_live(profile["wind_speed"].values, highest_first)[0]
        position = np.minimum(np.floor(speed), _SPEED_BINS - 1)
        return _Bins({"speed_bin": np.arange(_SPEED_BINS) + 0.5}, position)
    if "wind_from_direction" not in profile:
        raise InsufficientDataError("Shear by sector needs a vane. Add one, or use no sectors.")
    return _sectors(first_live(usable(profile, "wind_from_direction"), highest_first)[0], sectors)


def _sectors(direction: Floats, sectors: int | Sequence[float]) -> _Bins:
    if np.ndim(sectors) == 0:
        count = require_count("sectors", sectors, 1, 3600)
        return _Bins({"sector": np.arange(count) * 360 / count}, sector_index(direction, count))
    edges = np.ravel(as_numbers("sectors", sectors)).astype(float)
    widths = np.diff(edges) % 360
    if edges.size < 2 or not (widths > 0).all() or widths.sum() > 360 + 1e-9:
        raise ArgumentError(
            f"The sector edges are {listed(edges)}. Give two or more, clockwise, within one turn."
        )
    position = np.searchsorted(np.cumsum(widths), (direction - edges[0]) % 360, side="right")
    middles = (edges[:-1] + widths / 2) % 360
    return _Bins({"sector": middles}, np.where(position < widths.size, position, np.nan))


@dataclass(frozen=True)
class MeanProfile:
    """The power law from the nearest live level, with the α of `mean_shear`.

    A record whose bin has under 10 records, or that lacks a direction, falls back on the overall
    α. A level is left out of the mean profile if it would cut the common records to under half of
    the best level's.
    """

    by: str | None = None
    _: KW_ONLY
    sectors: int | Sequence[float] = 12
    min_speed: float = 3.0

    def fit(
        self, profile: xr.Dataset, to_height: float, reference: Floats | None = None
    ) -> "_ShearTable":
        """Tabulate α; the reference is not used."""
        profile = lasting_levels(profile, to_height)
        overall = float(mean_shear(profile, min_speed=self.min_speed)["shear_exponent"])
        if np.isnan(overall):
            raise InsufficientDataError(
                f"No record has all levels above {self.min_speed:g} m/s, so there is no mean "
                "profile. Lower min_speed, or select other levels."
            )
        table = mean_shear(profile, self.by, sectors=self.sectors, min_speed=self.min_speed)
        alpha = table["shear_exponent"].where(table["record_count"] >= _LEAST_RECORDS)
        return _ShearTable(self, overall, np.append(alpha.values, np.nan), profile["height"].values)


@dataclass(frozen=True)
class _ShearTable:
    method: MeanProfile
    overall: float
    #: By flat position, and a last NaN for records in no bin.
    alpha: Floats
    heights: Floats

    def predict(self, profile: xr.Dataset, to_height: float) -> Prediction:
        """In m/s; NaN without a live level."""
        same_levels = profile.reindex(height=self.heights)
        position = _bins(same_levels, self.method.by, self.method.sectors).position
        levels = nearest_levels(profile, to_height)
        alpha = self.alpha[np.nan_to_num(position, nan=-1).astype(np.intp)]
        empty = np.isnan(alpha) & (self.method.by is not None)
        alpha = np.where(np.isnan(alpha), self.overall, alpha).astype(levels.speed.dtype)
        speed = power_law(levels.speed, levels.height, to_height, alpha)
        return Prediction(speed, alpha, fallback=empty, found={"alpha": self.overall})
