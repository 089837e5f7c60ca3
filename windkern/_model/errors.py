"""Errors and warnings. Each message names what is wrong, why, and what to do about it."""

import contextlib
import contextvars
import inspect
import math
import numbers
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

_Choice = TypeVar("_Choice")


class WindkernError(Exception):
    """Base of every error that bad input can cause."""


class ArgumentError(WindkernError, ValueError):
    """An argument has a value that cannot be used."""


class LayoutError(WindkernError, ValueError):
    """A dataset is not the mast or profile that a step needs."""


class InsufficientDataError(WindkernError, ValueError):
    """The records, levels or geometry at hand are too few for the method."""


class ReadError(WindkernError):
    """A file is missing, damaged, ambiguous or of no known format."""


class WriteError(WindkernError):
    """A result could not be written; nothing of it was left behind."""


class MissingExtraError(WindkernError, ImportError):
    """The work needs a library that comes with one of windkern's extras."""


class WindkernWarning(UserWarning):
    """The work went on, but the result needs a second look."""


_collected: contextvars.ContextVar[list[str] | None] = contextvars.ContextVar(
    "windkern_warnings", default=None
)
_OURS = (str(Path(__file__).parents[1]), contextlib.__file__)


def warn(message: str) -> None:
    """Issue a `WindkernWarning` at the user's own line, unless warnings are being collected."""
    collected = _collected.get()
    if collected is not None:
        if message not in collected:
            collected.append(message)
        return
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_OURS):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, WindkernWarning, stacklevel=level)


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list; `warnings.catch_warnings` is not thread-safe."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextlib.contextmanager
def naming_mast(name: str) -> Iterator[None]:
    """Start each error and warning with the name of the mast."""
    messages: list[str] = []
    try:
        with collecting_warnings() as messages:
            yield
    except WindkernError as error:
        error.args = (f"Mast '{name}': {error}",)
        raise
    finally:
        for message in messages:
            warn(f"Mast '{name}': {message}")


def require_number(name: str, value: object, unit: str = "") -> float:
    """Return a finite number as a float, or say why it is not one."""
    if getattr(value, "ndim", None) == 0:
        value = value.item()  # type: ignore[attr-defined]
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        in_unit = f" in {unit}" if unit else ""
        raise ArgumentError(f"{name} is {value!r:.60}. Give a finite number{in_unit}.")
    return float(value)


def require_positive(name: str, value: object, unit: str = "") -> float:
    """Return a finite number above zero as a float, or say why it is not one."""
    number = require_number(name, value, unit)
    if number <= 0:
        raise ArgumentError(f"{name} is {number:g}. Give a value above {f'0 {unit}'.strip()}.")
    return number


def require_not_negative(name: str, value: object, unit: str = "") -> float:
    """Return a finite number of zero or more as a float, or say why it is not one."""
    number = require_number(name, value, unit)
    if number < 0:
        raise ArgumentError(f"{name} is {number:g}. Give {f'0 {unit}'.strip()} or more.")
    return number


def require_choice(name: str, value: Any, choices: Iterable[_Choice], more: str = "") -> _Choice:
    """Return the value if it is one of the choices, or list them."""
    choices = list(choices)
    if not isinstance(value, str | None) or value not in choices:
        also = f"; {more}" if more else ""
        raise ArgumentError(f"{name} is {value!r:.60}. Choose from: {listed(choices, 20)}{also}.")
    return choices[choices.index(value)]


def require_count(name: str, value: object, least: int, most: int) -> int:
    """Return a whole number within the limits, or say why it is not one."""
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise ArgumentError(f"{name} is {value!r:.60}. Give a whole number, {least} to {most:,}.")
    return int(value)


def listed(names: Iterable[object], most: int = 8) -> str:
    """Join names for a message, and count those that do not fit."""
    words = [str(name) for name in names]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
