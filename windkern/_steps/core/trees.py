"""Lets a step for one mast take a `xarray.DataTree` of many."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, cast, overload

import xarray as xr

from windkern._model.errors import ArgumentError, listed, naming_mast
from windkern._model.layouts import nodes_of

_Options = ParamSpec("_Options")
_One = TypeVar("_One", contravariant=True)
_Result = TypeVar("_Result", covariant=True)

# Tables cannot be the nodes of a tree, so these arguments go by mast as a mapping.
_TABLES = ("log",)


class Step(Protocol[_One, _Options, _Result]):
    """A step that gives a tree for a tree."""

    @overload
    def __call__(self, masts: xr.DataTree, /, *args: Any, **kwargs: Any) -> xr.DataTree: ...
    @overload
    def __call__(
        self, one: _One, /, *args: _Options.args, **kwargs: _Options.kwargs
    ) -> _Result: ...


def for_each_mast(
    step: Callable[Concatenate[_One, _Options], _Result],
) -> Step[_One, _Options, _Result]:
    """Given a tree first, run the step on each node with data, and return the results as a tree.

    Any other argument that is a tree gives each mast the node of its name.
    """
    signature = inspect.signature(step)
    first = next(iter(signature.parameters))

    @functools.wraps(step)
    def on_one_or_many(*args: Any, **kwargs: Any) -> Any:
        tree = args[0] if args else kwargs.get(first)
        if not isinstance(tree, xr.DataTree):
            return step(*args, **kwargs)
        shared = signature.bind(*args, **kwargs).arguments
        by_name = {
            key: nodes_of(value) if isinstance(value, xr.DataTree) else value
            for key, value in shared.items()
            if isinstance(value, xr.DataTree) or (key in _TABLES and isinstance(value, Mapping))
        }
        _require_all(by_name, list(by_name[first]))
        results = {}
        for name in by_name[first]:
            own = {key: _unwrapped(values[name]) for key, values in by_name.items()}
            with naming_mast(name):
                result = cast(Any, step)(**shared | own)
            results[name] = result.to_dataset() if isinstance(result, xr.DataArray) else result
        return xr.DataTree.from_dict(results, name=tree.name)

    return cast(Step[_One, _Options, _Result], on_one_or_many)


def _require_all(by_name: Mapping[str, Mapping[str, Any]], masts: list[str]) -> None:
    for key, values in by_name.items():
        if missing := [name for name in masts if name not in values]:
            raise ArgumentError(
                f"{key} has nothing for the mast {listed(missing)}, only for {listed(values)}. "
                "Give one for each mast, under the mast's name."
            )


def _unwrapped(node: Any) -> Any:
    """A step's DataArray, such as an air density, had to become a Dataset to be a node."""
    if isinstance(node, xr.Dataset) and len(node) == 1 and "wind_speed" not in node:
        return next(iter(node.values()))
    return node
