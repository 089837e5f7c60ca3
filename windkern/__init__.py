"""Met-mast records to hub-height wind and energy.

files → `read` → `check_quality` → `fit_shadow`, `correct_shadow` → `to_profile` → `extrapolate` →
`annual_energy`; `analyse` takes all these steps at once.
"""

from windkern import kernels, methods, plot
from windkern._arrays.bins import BinnedSums, binned_sums
from windkern._arrays.blend import blend_booms, blend_pair
from windkern._arrays.circular import circular_difference, circular_mean, sector_index
from windkern._arrays.cost import cost_of_energy
from windkern._arrays.power import PowerCurve
from windkern._arrays.rotor import simon_rotor_speed
from windkern._arrays.shadow import shadow_factor, velocity_field, velocity_ratio
from windkern._arrays.shear import (
    extrapolate_two_levels,
    fit_shear_exponent,
    log_law,
    power_law,
    roughness_length,
    shear_exponent,
)
from windkern._arrays.threads import set_threads
from windkern._batch.run import analyse_archive
from windkern._io.archive import open_archive
from windkern._io.cleaning import read_cleaning_log
from windkern._io.curves import power_curve
from windkern._io.netcdf import write
from windkern._io.read import read
from windkern._io.tab import write_tab
from windkern._model.attributes import Flag, Origin, ShadowSource
from windkern._model.errors import (
    ArgumentError,
    InsufficientDataError,
    LayoutError,
    MissingExtraError,
    ReadError,
    WindkernError,
    WindkernWarning,
    WriteError,
)
from windkern._model.tower import Tower
from windkern._pipeline.analysis import Analysis, analyse
from windkern._pipeline.comparison import compare_methods
from windkern._pipeline.masts import stack_masts
from windkern._pipeline.uncertainty import monte_carlo
from windkern._report.save import save_analysis
from windkern._steps.availability import availability
from windkern._steps.cleaning import apply_cleaning
from windkern._steps.climate import wind_climate
from windkern._steps.density import air_density
from windkern._steps.energy import annual_energy
from windkern._steps.extrapolation import extrapolate
from windkern._steps.profile import to_profile
from windkern._steps.quality.check import check_quality
from windkern._steps.rotor import rotor_equivalent_speed
from windkern._steps.shadow.correction import correct_shadow
from windkern._steps.shadow.fit import fit_shadow
from windkern._steps.shadow.scores import ratio_errors
from windkern._steps.shear.mean_profile import mean_shear
from windkern._steps.simulation import simulate_mast
from windkern._steps.strategies.campaign import campaign_length
from windkern._steps.strategies.study import strategy_study
from windkern._steps.study import shear_study
from windkern._steps.sweep import ROUGHNESS_BY_TERRAIN, sweep
from windkern._version import __version__

__all__ = [
    "ROUGHNESS_BY_TERRAIN",
    "Analysis",
    "ArgumentError",
    "BinnedSums",
    "Flag",
    "InsufficientDataError",
    "LayoutError",
    "MissingExtraError",
    "Origin",
    "PowerCurve",
    "ReadError",
    "ShadowSource",
    "Tower",
    "WindkernError",
    "WindkernWarning",
    "WriteError",
    "__version__",
    "air_density",
    "analyse",
    "analyse_archive",
    "annual_energy",
    "apply_cleaning",
    "availability",
    "binned_sums",
    "blend_booms",
    "blend_pair",
    "campaign_length",
    "check_quality",
    "circular_difference",
    "circular_mean",
    "compare_methods",
    "correct_shadow",
    "cost_of_energy",
    "extrapolate",
    "extrapolate_two_levels",
    "fit_shadow",
    "fit_shear_exponent",
    "kernels",
    "log_law",
    "mean_shear",
    "methods",
    "monte_carlo",
    "open_archive",
    "plot",
    "power_curve",
    "power_law",
    "ratio_errors",
    "read",
    "read_cleaning_log",
    "rotor_equivalent_speed",
    "roughness_length",
    "save_analysis",
    "sector_index",
    "set_threads",
    "shadow_factor",
    "shear_exponent",
    "shear_study",
    "simon_rotor_speed",
    "simulate_mast",
    "stack_masts",
    "strategy_study",
    "sweep",
    "to_profile",
    "velocity_field",
    "velocity_ratio",
    "wind_climate",
    "write",
    "write_tab",
]
