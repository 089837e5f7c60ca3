"""What a NetCDF file of others says of its own bad values: ranges, fills and flags (CF 3.5)."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from windkern._io.core.recording import Notes
from windkern._model.units import is_unit

_BAD = re.compile(
    r"(^|_)(?<!no_)(?<!not_)"
    r"(bad|fail(ed)?|invalid|erroneous|rejected|nonfunctional|outside_valid_range|out_of_range)"
    r"($|_)",
    re.IGNORECASE,
)
# What an undeclared fill is before it is unpacked.
_PACKED_FILLS = (-32768, -32767, -9999, 32767, 65535)


def valid_values(
    path: Path, file: xr.Dataset, array: xr.DataArray, unit: str, notes: Notes
) -> xr.DataArray:
    """NaN outside the variable's valid range, and where its own flags call it bad."""
    (low, high), values = _valid_range(array), array.values
    beyond = (values < low) | (values > high)
    if (scale := array.encoding.get("scale_factor")) and not array.encoding.get("add_offset"):
        is_fill = np.isin(np.round(values / scale), _PACKED_FILLS)
        # 327.67 may be a direction, and 65535 a pressure, but neither is a speed.
        beyond |= is_fill & ((values < 0) | is_unit(unit, "speed"))
    bad = xr.Variable(array.dims, beyond)
    for name in str(array.attrs.get("ancillary_variables", "")).split():
        if name in file and set(file[name].dims) <= set(array.dims):
            bad = bad | _flagged_bad(file[name]).variable
    count = np.count_nonzero(bad.transpose(*array.dims).values & ~np.isnan(values))
    if count == 0:
        return array
    notes.add(f"{path.name} marks {count:,} values of {array.name} as bad; they count as missing.")
    return array.copy(data=np.where(bad.transpose(*array.dims), np.nan, array))


def _valid_range(array: xr.DataArray) -> list[float]:
    both = np.ravel(array.attrs.get("valid_range", []))
    stated = both if both.size == 2 else [array.attrs.get(f"valid_{e}") for e in ("min", "max")]
    limits = []
    for limit, side in zip(stated, (-1, 1), strict=True):
        if isinstance(limit, np.integer):  # packed, as the values were
            limit = limit * array.encoding.get("scale_factor", 1) + array.encoding.get(
                "add_offset", 0
            )
        limits.append(
            float(limit) + side * 1e-4 if isinstance(limit, np.number | float) else side * np.inf
        )
    return limits


def _flagged_bad(flag: xr.DataArray) -> xr.DataArray:
    # ARM's convention words its meanings as sentences, and judges them in an attribute of its own.
    meanings = " ".join(map(str, np.ravel(flag.attrs.get("flag_assessments", [])))).split()
    meanings = meanings or str(flag.attrs.get("flag_meanings", "")).split()
    codes = {
        key: numbers.astype(np.int64)
        for key in ("flag_masks", "flag_values")
        if (numbers := np.ravel(flag.attrs.get(key, []))).dtype.kind in "iuf"
        and numbers.size == len(meanings)
    }
    bad = xr.zeros_like(flag, bool)
    if not codes or flag.dtype.kind not in "iuf":
        return bad
    whole = flag.fillna(0).astype(np.int64)
    for n in (n for n, meaning in enumerate(meanings) if _BAD.search(meaning)):
        bits = whole & codes["flag_masks"][n] if "flag_masks" in codes else whole
        bad |= bits == codes["flag_values"][n] if "flag_values" in codes else bits != 0
    return bad & flag.notnull()
