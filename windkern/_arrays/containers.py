"""Takes numbers, NumPy, pandas, xarray and Dask arguments apart, and the result back together."""

import functools
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from windkern._arrays.evaluate import allocate, evaluate, run_flat
from windkern._model.attributes import attributes_of
from windkern._model.errors import ArgumentError
from windkern._model.units import to_standard
from windkern._types import Floats

#: Numbers, NumPy or Dask arrays, pandas Series or DataFrames, or xarray DataArrays.
Values: TypeAlias = ArrayLike
#: The richest kind of container among the arguments.
Result: TypeAlias = Any
#: Takes NumPy arrays of one float type that broadcast together, and returns a tuple of arrays.
Core: TypeAlias = Callable[..., tuple[Floats, ...]]

# An argument's name tells its kind of unit, and whether it is a measurement.
_UNIT_KINDS = {
    "speed": "speed",
    "direction": "angle",
    "boom": "angle",
    "height": "length",
    "to": "length",
    "roughness": "length",
    "sensor": "length",
}
_FLOAT_TYPES = (np.dtype(np.float32), np.dtype(np.float64))
_MEASURED = ("speed", "direction", "x", "y", "values")


def elementwise(
    loop: Callable[..., object],
    arguments: Mapping[str, Values],
    *results: str,
    nanoseconds: float,
    out: Floats | Sequence[Floats] | None = None,
) -> Result:
    """Apply a loop of `windkern.kernels` to named arguments; ``results`` names what it yields."""
    if out is None and (plain := _plain_operands(*arguments.values())):
        found = [allocate(plain[0].shape, plain[0].dtype) for _ in results]
        run_flat(loop, plain + found, nanoseconds)
        return found[0] if len(found) == 1 else tuple(found)
    if out is not None and any(_is_labelled(a) or is_lazy(a) for a in arguments.values()):
        raise ArgumentError("out works only with NumPy arrays and numbers. Leave it out here.")
    targets = [out] if isinstance(out, np.ndarray) else out
    core = functools.partial(_run, loop, nanoseconds, len(results), targets)
    return apply(core, arguments, *results)


def _plain_operands(first: Any, *others: Any) -> list[Any] | None:
    """Like rows of floats and Python numbers need none of the general case's 50 µs."""

    def is_row(a: Any) -> bool:
        return type(a) is np.ndarray and a.ndim == 1 and a.flags.c_contiguous and a.flags.aligned

    if not is_row(first) or first.dtype not in _FLOAT_TYPES:
        return None
    operands = [first]
    for other in others:
        if type(other) in (int, float):
            operands.append(first.dtype.type(other))
        elif is_row(other) and (other.size, other.dtype) == (first.size, first.dtype):
            operands.append(other)
        else:
            return None
    return operands


def _run(
    loop: Callable[..., object], nanoseconds: float, outputs: int, out: Any, *arrays: Floats
) -> tuple[Floats, ...]:
    return evaluate(loop, arrays, nanoseconds=nanoseconds, outputs=outputs, out=out)


def apply(core: Core, arguments: Mapping[str, Values], *results: str, overlap: int = 0) -> Result:
    """Apply ``core`` in the arguments' containers. Several results come as a tuple.

    ``overlap`` is how many neighbours along the last axis, or along ``time``, a record needs.
    """
    if any(isinstance(value, xr.DataArray) for value in arguments.values()):
        found = _on_xarray(core, arguments, results, overlap)
    elif any(_is_labelled(value) for value in arguments.values()):
        found = _on_pandas(core, arguments, results, overlap)
    else:
        found = _on_arrays(core, list(arguments), len(results), overlap, *arguments.values())
    return found[0] if len(results) == 1 else found


def is_lazy(value: object) -> bool:
    """Tell whether this is a Dask array, without importing Dask."""
    dask_array = sys.modules.get("dask.array")
    return isinstance(value, getattr(dask_array, "Array", ()))


def _is_labelled(value: object) -> bool:
    return isinstance(value, xr.DataArray | pd.Series | pd.DataFrame)


def as_numbers(name: str, value: Any) -> Any:
    """A NumPy or Dask array of real numbers, with NaN for whatever marks a missing value."""
    if isinstance(value, xr.DataArray):
        value = value.data
    try:
        if isinstance(value, pd.Series | pd.DataFrame):
            plain = value.to_numpy()
            value = value.to_numpy(np.float64, na_value=np.nan) if plain.dtype == object else plain
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(np.result_type(value, np.float32)), np.nan)
        array = value if is_lazy(value) else np.asarray(value)
        if array.dtype == object and array.ndim:
            array = array.astype(np.float64)
        if array.dtype.kind in "fiu":
            return array
    except (TypeError, ValueError):
        pass
    raise ArgumentError(f"{name} is {value!r:.60}. Give real numbers, with NaN where missing.")


def _float_type(names: Sequence[str], values: Sequence[Any], arrays: Sequence[Any]) -> Any:
    """float32 if the measurements are; neither Python numbers nor geometry widen them."""
    typed = [
        (name.partition("_")[0] in _MEASURED, array.dtype)
        for name, value, array in zip(names, values, arrays, strict=True)
        if type(value) not in (int, float)
    ]
    deciding = [dtype for is_measured, dtype in typed if is_measured] or [d for _, d in typed]
    narrow = deciding and all(dtype.kind == "f" and dtype.itemsize <= 4 for dtype in deciding)
    return np.dtype(np.float32 if narrow else np.float64)


def _on_arrays(
    core: Core, names: Sequence[str], outputs: int, overlap: int, *values: Any
) -> tuple[Any, ...]:
    arrays = [as_numbers(name, value) for name, value in zip(names, values, strict=True)]
    dtype = _float_type(names, values, arrays)
    arrays = [array if array.dtype == dtype else array.astype(dtype) for array in arrays]
    try:
        np.broadcast_shapes(*{array.shape for array in arrays})
    except ValueError:
        shapes = ", ".join(f"{n} {a.shape}" for n, a in zip(names, arrays, strict=True) if a.ndim)
        raise ArgumentError(
            f"The shapes do not broadcast: {shapes}. Give arrays of the same records."
        ) from None
    if any(is_lazy(array) for array in arrays):
        return _on_dask(core, arrays, outputs, overlap)
    return tuple(result if result.ndim else result[()] for result in core(*arrays))


def _on_dask(core: Core, arrays: Sequence[Any], outputs: int, overlap: int) -> tuple[Any, ...]:
    import dask.array as da

    dtype = arrays[0].dtype
    on_block = functools.partial(_on_block, core)
    if not overlap:
        signature = ",".join(["()"] * len(arrays)) + "->" + ",".join(["()"] * outputs)
        meta = (np.empty(0, dtype),) * outputs
        found = da.apply_gufunc(
            on_block, signature, *arrays, meta=meta if outputs > 1 else meta[0], allow_rechunk=True
        )
        return tuple(found) if outputs > 1 else (found,)
    whole = da.broadcast_arrays(*arrays)
    depth = {whole[0].ndim - 1: min(overlap, whole[0].shape[-1])} if whole[0].ndim else 0
    return (
        da.map_overlap(on_block, *whole, depth=depth, boundary="none", meta=np.empty(0, dtype)),
    )


def _on_block(core: Core, *blocks: Any) -> Any:
    found = core(*[np.asarray(block) for block in blocks])
    return found if len(found) > 1 else found[0]


def _on_pandas(
    core: Core, arguments: Mapping[str, Any], results: Sequence[str], overlap: int
) -> tuple[Any, ...]:
    labelled = {name: value for name, value in arguments.items() if _is_labelled(value)}
    model = max(labelled.values(), key=lambda value: value.ndim)
    for name, value in labelled.items():
        if not all(a.equals(b) for a, b in zip(value.axes, model.axes, strict=False)):
            raise ArgumentError(
                f"{name} has other labels than the other pandas arguments. "
                "Bring them onto one index first, for example with Series.align."
            )
    # A frame's records run down its rows; the kernels' run along the last axis.
    values = [
        as_numbers(name, value).T if name in labelled else _by_column(name, value, model)
        for name, value in arguments.items()
    ]
    found = _on_arrays(core, list(arguments), len(results), overlap, *values)
    if np.shape(found[0]) != model.shape[::-1]:
        raise ArgumentError(
            f"The arguments broadcast to more than the {model.shape} of the pandas argument. "
            "Use DataArrays or NumPy arrays for more dimensions."
        )
    if model.ndim == 2:
        return tuple(pd.DataFrame(array.T, model.index, model.columns) for array in found)
    return tuple(pd.Series(a, model.index, name=n) for a, n in zip(found, results, strict=True))


def _by_column(name: str, value: Any, model: Any) -> Any:
    """Beside a frame, a plain row of values belongs to its columns, as in pandas."""
    if model.ndim == 1 or np.ndim(value) == 0:
        return value
    return np.atleast_2d(as_numbers(name, value)).T


def _on_xarray(
    core: Core, arguments: Mapping[str, Any], results: Sequence[str], overlap: int
) -> tuple[Any, ...]:
    for name, value in arguments.items():
        if isinstance(value, pd.Series | pd.DataFrame):
            raise ArgumentError(f"{name} is a pandas object among DataArrays. Use .to_xarray().")
    values = [in_standard_unit(name, value) for name, value in arguments.items()]
    dims = dict.fromkeys(d for v in values if isinstance(v, xr.DataArray) for d in v.dims)
    reordered = overlap and "time" in dims
    if reordered:
        order = [*(dim for dim in dims if dim != "time"), "time"]
        values[0] = xr.broadcast(xr.DataArray(values[0]), *filter(_is_labelled, values))[0]
        values[0] = values[0].transpose(*order)

    def on_data(*data: Any) -> Any:
        found = _on_arrays(core, list(arguments), len(results), overlap, *data)
        return found if len(found) > 1 else found[0]

    try:
        found = xr.apply_ufunc(
            on_data,
            *values,
            output_core_dims=[()] * len(results),
            dask="allowed",
            keep_attrs="drop_conflicts",
        )
    except ArgumentError:
        raise
    except ValueError as error:
        raise ArgumentError(
            f"The arguments ({', '.join(arguments)}) do not line up: {error}. "
            "Give DataArrays with the same coordinates, for example through xarray.align."
        ) from None
    return tuple(
        labelled_as(array.transpose(*dims) if reordered else array, name)
        for array, name in zip(found if len(results) > 1 else [found], results, strict=True)
    )


def labelled_as(array: xr.DataArray, name: str) -> xr.DataArray:
    """Give a result its own name and attributes in place of those of its arguments."""
    array = array.rename(name)
    array.attrs = attributes_of(name)
    return array


def in_standard_unit(name: str, value: Any) -> Any:
    """Convert a DataArray whose ``units`` are not windkern's; leave all else as it is."""
    kind = _UNIT_KINDS.get(name.partition("_")[0])
    if kind is None or not isinstance(value, xr.DataArray):
        return value
    return to_standard(value, value.attrs.get("units"), kind, name)
