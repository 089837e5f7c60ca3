"""Met-mast records to hub-height wind and energy.

files → `read` → `check_quality` → `correct_shadow` → `to_profile` → `extrapolate` →
`annual_energy`; `analyse` takes all these steps at once.
"""

from windkern import kernels
from windkern._arrays.bins import BinnedSums, binned_sums
from windkern._arrays.blend import blend_booms, blend_pair
from windkern._arrays.circular import circular_difference, circular_mean, sector_index
from windkern._arrays.power import PowerCurve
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
from windkern._model.attributes import Flag, Origin
from windkern._model.errors import (
    ArgumentError,
    InsufficientDataError,
    LayoutError,
    ReadError,
    WindkernError,
    WindkernWarning,
    WriteError,
)
from windkern._model.tower import Tower
from windkern._version import __version__
