"""Errors and warnings. Each message names what is wrong, why, and what to do about it."""

import contextlib
import contextvars
import inspect
import math
import numbers
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias, TypeVar, get_args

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


#: "serious": the answer may be wrong by more than its stated range. "check": it may move by 1%.
#: "minor": the matter was dealt with, in a way that hardly moves the answer.
Severity: TypeAlias = Literal["serious", "check", "minor"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)


class WindkernWarning(UserWarning):
    """The work went on, but the result needs a second look.

    ``code`` names the cause, and stays the same when the wording changes; docs/warnings.md lists
    them all. ``severity`` is ``"serious"``, ``"check"`` or ``"minor"``.
    """

    code: str = ""
    severity: Severity = "check"


class Notice(str):
    """The text of a warning, which also has its ``code`` and ``severity``."""

    __slots__ = ("code", "severity", "subject")
    code: str
    severity: Severity
    #: Tells apart warnings of one code that are about different things.
    subject: str

    def __new__(cls, severity: Severity, code: str, text: str, subject: str = "") -> Self:
        notice = super().__new__(cls, text)
        notice.severity, notice.code, notice.subject = severity, code, subject
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, (self.severity, self.code, str(self), self.subject)

    def reworded(self, text: str) -> "Notice":
        """The same warning with another text."""
        return Notice(self.severity, self.code, text, self.subject)


_collected: contextvars.ContextVar[list[Notice] | None] = contextvars.ContextVar(
    "windkern_warnings", default=None
)
_OURS = (str(Path(__file__).parents[1]), contextlib.__file__)


def warn(severity: Severity, code: str, text: str, subject: str = "") -> None:
    """Give a warning. A code has one severity, and once released it is never renamed."""
    issue(Notice(severity, code, text, subject))


def issue(notice: Notice) -> None:
    """Issue a `WindkernWarning` at the user's own line, unless warnings are being collected."""
    collected = _collected.get()
    if collected is not None:
        if notice not in collected:
            collected.append(notice)
        return
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_OURS):
        level, frame = level + 1, frame.f_back
    warning = WindkernWarning(str(notice))
    warning.code, warning.severity = notice.code, notice.severity
    warnings.warn(warning, stacklevel=level)


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[Notice]]:
    """Gather this thread's warnings in a list; `warnings.catch_warnings` is not thread-safe."""
    collected: list[Notice] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextlib.contextmanager
def naming_mast(name: str) -> Iterator[None]:
    """Start each error and warning with the name of the mast."""
    messages: list[Notice] = []
    try:
        with collecting_warnings() as messages:
            yield
    except WindkernError as error:
        error.args = (f"Mast '{name}': {error}",)
        raise
    finally:
        for message in messages:
            issue(message.reworded(f"Mast '{name}': {message}"))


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
