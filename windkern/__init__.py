"""Met-mast records to hub-height wind and energy.

files → `read` → `check_quality` → `fit_shadow`, `correct_shadow` → `to_profile` → `extrapolate` →
`annual_energy`; `analyse` takes all these steps at once.
"""

import lazy_loader

# The public names are listed in __init__.pyi. Each is imported when first used, for a quick start.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
