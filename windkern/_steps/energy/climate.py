"""The wind climate of one height: rose, distribution, power density and turbulence."""

import numpy as np
import xarray as xr

from windkern._arrays.bins import binned_sums
from windkern._arrays.circular import sector_index
from windkern._arrays.power import STANDARD_AIR_DENSITY
from windkern._model.attributes import record_step
from windkern._model.clock import local_time, month_index
from windkern._model.errors import InsufficientDataError, require_count, warn
from windkern._model.layouts import as_profile
from windkern._steps.core.sensors import usable
from windkern._steps.core.series import one_level
from windkern._steps.core.trees import for_each_mast
from windkern._steps.energy.annual import MONTHS, month_weights
from windkern._steps.energy.density import density_of_records
from windkern._steps.energy.turbulence import turbulence_table
from windkern._steps.energy.weibull import fit_weibull
from windkern._types import Floats

_CALM, _NOTABLE_SHARE = 0.5, 0.1


@for_each_mast
def wind_climate(
    profile: xr.Dataset | xr.DataArray,
    *,
    air_density: float | xr.DataArray = STANDARD_AIR_DENSITY,
    measured: xr.Dataset | None = None,
    sectors: int = 12,
    weight_months: bool = True,
) -> xr.Dataset:
    """The distribution of speed and direction at one height, for the measured period.

    Power density is ½ mean(ρ u³) in W/m². The Weibull fit is the European Wind Atlas's: it keeps
    the mean of u³ and the share of speeds above the mean, counts calms like any speed, and is NaN
    for under 30 records. Turbulence intensity is σ/u, and its representative value the mean plus
    1.28 standard deviations (IEC 61400-1). NaN speeds are left out.

    Parameters
    ----------
    profile
        Of one level, as from `extrapolate`.
    air_density
        In kg/m³, as for `annual_energy`.
    measured
        A profile whose nearest level with ``wind_speed_std`` gives the turbulence, which is not
        extrapolated. By default it is that of ``profile``, and left out if there is none.
    sectors
        The number of direction sectors, the first centred on north.
    weight_months
        Weigh the calendar months as `annual_energy` does, so that the mean speeds agree. If false
        all records weigh alike, as they always do for turbulence.

    Returns
    -------
    xarray.Dataset
        ``mean_speed``, ``power_density``, ``weibull_scale``, ``weibull_shape`` and
        ``record_count``, each also ``_by_sector``. ``speed_share(speed_bin)``,
        ``sector_share(sector)`` and ``frequency(sector, speed_bin)`` each sum to 1; in the last
        two the ``no_direction_count`` records are spread like others of their speed.
        ``calm_share`` (below 0.5 m/s), ``mean_air_density`` and ``filled_density_count``. By
        ``turbulence_speed``: ``turbulence_intensity``, its ``_std``, ``representative_turbulence``
        and ``turbulence_count``, all at ``turbulence_height``.

    Examples
    --------
    >>> from windkern import extrapolate, simulate_mast, to_profile
    >>> profile = to_profile(simulate_mast(days=365))
    >>> climate = wind_climate(extrapolate(profile, 100), measured=profile)
    >>> 1.5 < float(climate["weibull_shape"]) < 3, float(climate["turbulence_height"])
    (True, 80.0)
    """
    sectors = require_count("sectors", sectors, 1, 360)
    profile = one_level(profile)
    height, valid = float(profile["height"][0]), ~np.isnan(profile["wind_speed"].values[0])
    speed = profile["wind_speed"].values[0, valid].astype(np.float64)
    density, filled = density_of_records(air_density, profile, valid)
    flux = wind_power(speed, density[valid])
    weight = np.full(speed.size, 1 / speed.size)
    if weight_months:
        month = month_index(local_time(profile))[valid]
        records = np.bincount(month, minlength=MONTHS.size)
        weight = month_weights(records, profile)[month] / records[month]
    sector = _sector_of(profile, sectors)[valid]

    climate = wind_rose(speed, sector, weight, sectors).assign_attrs(profile.attrs)
    by_sector = [
        _statistics(*(x[sector == n] for x in (speed, flux, weight))) for n in range(sectors)
    ]
    for name, overall in _statistics(speed, flux, weight).items():
        climate[name] = overall
        climate[f"{name}_by_sector"] = "sector", [found[name] for found in by_sector]
    climate["calm_share"] = weight[speed < _CALM].sum()
    climate["mean_air_density"] = weight @ density[valid]
    climate["filled_density_count"] = filled
    turbulence = turbulence_table(profile if measured is None else as_profile(measured), height)
    if turbulence is not None:
        climate.update(turbulence)
    elif measured is not None:
        raise InsufficientDataError(
            "measured has no level with wind_speed_std, which turbulence needs. Leave it out."
        )
    climate.coords["height"] = height
    return record_step(climate, "wind_climate", sectors=sectors, weight_months=bool(weight_months))


def wind_power(speed: Floats, density: Floats) -> Floats:
    """½ ρ u³ in W/m²."""
    return np.asarray(density * speed**3 / 2)


def wind_rose(speed: Floats, sector: Floats, weight: Floats, sectors: int) -> xr.Dataset:
    """Shares by sector and speed, from weights that sum to 1. NaN by sector without directions.

    Vanes fail in calms and ice, so leaving out the records without a sector would lift the speed.
    """
    bins, undirected = int(speed.max()) + 1, int(np.count_nonzero(np.isnan(sector)))
    by_speed = binned_sums(weight, speed, bins).total
    cells = binned_sums(weight, sector * bins + np.floor(speed), sectors * bins).total
    cells = cells.reshape(sectors, bins)
    pattern = np.where(cells.any(axis=0), cells, cells.sum(axis=1, keepdims=True))
    frequency = by_speed * pattern / (pattern.sum(axis=0) if cells.any() else np.nan)
    if _NOTABLE_SHARE * speed.size < undirected < speed.size:
        warn(
            f"{undirected:,} of {speed.size:,} records with wind have no direction. The wind rose "
            "spreads them over the sectors like the other records of their speed."
        )
    return xr.Dataset(
        {
            "frequency": (("sector", "speed_bin"), frequency),
            "sector_share": ("sector", frequency.sum(axis=1)),
            "speed_share": ("speed_bin", by_speed),
            "no_direction_count": undirected,
        },
        {"sector": np.arange(sectors) * 360 / sectors, "speed_bin": np.arange(bins) + 0.5},
    )


def _sector_of(profile: xr.Dataset, sectors: int) -> Floats:
    if sectors == 1 or "wind_from_direction" not in profile:
        return np.full(profile.sizes["time"], 0.0 if sectors == 1 else np.nan)
    return np.asarray(sector_index(usable(profile, "wind_from_direction")[0], sectors), np.float64)


def _statistics(speed: Floats, flux: Floats, weight: Floats) -> dict[str, float]:
    total = weight.sum() if speed.size else np.nan
    scale, shape = fit_weibull(speed, weight)
    return {
        "mean_speed": float(weight @ speed / total),
        "power_density": float(weight @ flux / total),
        "weibull_scale": scale,
        "weibull_shape": shape,
        "record_count": speed.size,
    }
