"""Fields of a result that are made on first use."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple


class Later(NamedTuple):
    """Stands for a value in a field until that is asked for."""

    make: Callable[[], Any]


class OnDemand:
    """Replaces a `Later` in any of its fields by the value, when that is first read."""

    if not TYPE_CHECKING:  # a type checker would take any attribute as valid

        def __getattribute__(self, name: str) -> Any:
            if isinstance(value := super().__getattribute__(name), Later):
                value = vars(self)[name] = value.make()
            return value
