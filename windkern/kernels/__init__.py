"""Each formula as a compiled function of numbers, for use in your own Numba loops.

Units are m, m/s and degrees. Arguments that are all float32 give a float32. The functions are
inlined into the calling loop, which vectorises when compiled with ``error_model="numpy"``.

>>> import numba, numpy as np
>>> from windkern import kernels
>>> @numba.njit(error_model="numpy")
... def at_hub(speed, alpha):
...     out = np.empty_like(speed)
...     for i in range(speed.size):
...         out[i] = kernels.power_law(speed[i], 25.0, 100.0, alpha[i])
...     return out
>>> at_hub(np.array([4.0, 5.0]), np.array([0.5, 0.0])).round(6)
array([8., 5.])
"""

from windkern.kernels._air import air_density
from windkern.kernels._blend import blend_pair
from windkern.kernels._circular import (
    circular_difference,
    mean_direction,
    sector_index,
    wrap_direction,
)
from windkern.kernels._elementary import atan2, exp, log, sin_cos
from windkern.kernels._gaussian import gaussian_average, gaussian_table
from windkern.kernels._power import turbine_power
from windkern.kernels._rotor import axial_speed, disk_share_below, simon_rotor_speed
from windkern.kernels._shadow import (
    TowerParameters,
    potential_speed,
    shadow_factor,
    velocity_field,
    velocity_ratio,
    wake_deficit,
)
from windkern.kernels._shear import (
    extrapolate_two_levels,
    log_law,
    power_law,
    roughness_length,
    shear_exponent,
)

__all__ = [
    "TowerParameters",
    "air_density",
    "atan2",
    "axial_speed",
    "blend_pair",
    "circular_difference",
    "disk_share_below",
    "exp",
    "extrapolate_two_levels",
    "gaussian_average",
    "gaussian_table",
    "log",
    "log_law",
    "mean_direction",
    "potential_speed",
    "power_law",
    "roughness_length",
    "sector_index",
    "shadow_factor",
    "shear_exponent",
    "simon_rotor_speed",
    "sin_cos",
    "turbine_power",
    "velocity_field",
    "velocity_ratio",
    "wake_deficit",
    "wrap_direction",
]
