"""Fields of a result that are made on first use."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Later(NamedTuple):
    """Stands for a value in an `OnDemand` field until it is asked for."""

    make: Callable[[], Any]


class OnDemand:
    """A required field of a dataclass, which takes a value or a `Later`."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is None:
            raise AttributeError(self._name)  # tells the dataclass that there is no default
        if isinstance(value := vars(instance)[self._name], Later):
            value = vars(instance)[self._name] = value.make()
        return value

    def __set__(self, instance: object, value: object) -> None:
        vars(instance)[self._name] = value


def on_demand() -> Any:
    """An `OnDemand` field, for a name that is annotated with the type of its value."""
    return OnDemand()
