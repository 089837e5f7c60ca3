"""What a NetCDF file of others says of its own bad values: ranges, fills and flags (CF 3.5)."""

import re
from pathlib import Path

import numpy as np
import xarray as xr

from windkern._io.core.recording import Notes
from windkern._io.netcdf.cf_attributes import attribute, has_kind, unit_of

_BAD = re.compile(
    r"(^|_)(?<!no_)(?<!not_)"
    r"(bad|fail(ed)?|invalid|erroneous|rejected|nonfunctional|outside_valid_range|out_of_range"
    r"|missing|do_not_use)"
    r"($|_)",
    re.IGNORECASE,
)
# What an undeclared fill is before it is unpacked.
_PACKED_FILLS = (-32768, -32767, -9999, 32767, 65535)


def valid_values(path: Path, file: xr.Dataset, name: str, notes: Notes) -> xr.Variable:
    """NaN where nothing was written, outside the valid range, and where flags call it bad."""
    variable = file.variables[name]
    (low, high), values = _valid_range(variable), variable.values
    bad = (values < low) | (values > high) | _is_unwritten(variable)
    if (scale := variable.encoding.get("scale_factor")) and not variable.encoding.get("add_offset"):
        is_fill = np.isin(np.round(values / scale), _PACKED_FILLS)
        # 327.67 may be a direction, and 65535 a pressure, but neither is a speed.
        is_speed = has_kind(unit_of(variable.attrs), "speed")
        is_signed = is_speed and np.any((values < 0) & ~is_fill)
        # A component may be -9.999 m/s, and packing to the full range reaches the other codes.
        bad |= is_fill & ((values < 0) | is_speed) & ~(is_signed & (np.abs(values) < 99))
    for flag in re.split(r"[\s,]+", attribute(variable.attrs, "ancillary_variables")):
        if flag in file and set(file[flag].dims) <= set(variable.dims):
            bad |= _flagged_bad(file[flag]).variable.set_dims(dict(variable.sizes)).values
    count = np.count_nonzero(bad & ~np.isnan(values))
    if count == 0:
        return variable
    notes.add(f"{path.name} marks {count:,} values of {name} as bad; they count as missing.")
    return variable.copy(data=np.where(bad, np.nan, values))


def _is_unwritten(variable: xr.Variable) -> np.ndarray | bool:
    """Without a fill value of its own, a variable has netCDF's default one. Bytes have none."""
    from netCDF4 import default_fillvals

    encoding = variable.encoding
    stored = np.dtype(encoding.get("dtype", variable.dtype))
    if stored.kind == "f":
        return np.asarray(np.abs(variable.values) > 1e30)
    if stored.itemsize == 1 or encoding.keys() & {"_FillValue", "_Unsigned"}:
        return False
    scale, offset = _packing(variable)
    fill = default_fillvals[stored.str[1:]] * scale + offset
    return np.asarray(
        np.abs(variable.values - np.float64(fill)) <= max(abs(scale) / 2, 2e-7 * abs(fill))
    )


def _packing(variable: xr.Variable) -> tuple[float, float]:
    scale, offset = variable.encoding.get("scale_factor", 1), variable.encoding.get("add_offset", 0)
    return float(np.ravel(scale)[0]), float(np.ravel(offset)[0])


def _valid_range(variable: xr.Variable) -> tuple[float, float]:
    """The limits of the unpacked values. CF states them packed, in the type of the values."""
    attrs, (scale, offset) = variable.attrs, _packing(variable)
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype))
    both = np.ravel(attrs.get("valid_range", []))
    stated = both if both.size == 2 else [attrs.get(f"valid_{e}") for e in ("min", "max")]
    limits = {-1: -np.inf, 1: np.inf}
    for limit, side in zip(stated, (-1, 1), strict=True):
        if not isinstance(limit, np.number | float):
            continue
        number, slack, end = float(limit), 1e-4, side
        if isinstance(limit, np.integer) or np.asarray(limit).dtype == stored:
            if number < 0 and str(variable.encoding.get("_Unsigned")).lower() == "true":
                number += 256**stored.itemsize
            number, end = number * scale + offset, side if scale > 0 else -side
            slack = abs(scale) / 2 if stored.kind != "f" else slack
        limits[end] = number + end * slack
    return limits[-1], limits[1]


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
    # Its older files have an attribute for each bit instead.
    if bits_judged := [
        n for n in range(1, 33) if f"bit_{n}_assessment" in flag.attrs and not meanings
    ]:
        meanings = [str(flag.attrs[f"bit_{n}_assessment"]) for n in bits_judged]
        codes = {"flag_masks": 2 ** (np.array(bits_judged, np.int64) - 1)}
    bad = xr.zeros_like(flag, bool)
    if not codes or flag.dtype.kind not in "iuf":
        return bad
    whole = flag.fillna(0).astype(np.int64)
    for n in (n for n, meaning in enumerate(meanings) if _BAD.search(meaning)):
        bits = whole & codes["flag_masks"][n] if "flag_masks" in codes else whole
        bad |= bits == codes["flag_values"][n] if "flag_values" in codes else bits != 0
    return bad & flag.notnull()
