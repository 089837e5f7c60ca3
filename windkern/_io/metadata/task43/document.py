"""JSON within limits, and checked access to its values.

A data model holds PINs and lock codes. So only the keys that are asked for are ever read, and a
message tells where a faulty value stands but never quotes it.
"""

import json
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

import numpy as np

from windkern._io.tables.text import MEGABYTE
from windkern._model.errors import ReadError

MOST_JSON_BYTES = 16 * MEGABYTE
MOST_PERIODS = 200
_MOST_DEPTH = 32
# The closing quote is optional, so that an unclosed string is scanned only once.
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


def is_json(text: str) -> bool:
    """Tell JSON from TOML, which cannot start like this."""
    return re.match(r"\s*+(\[\s*+)?\{", text) is not None


def parse_json(origin: str, text: str) -> dict[str, Any]:
    """The object that a JSON text holds."""
    marks = np.frombuffer(_STRING.sub("", text).encode(), np.uint8)
    opens, closes = ((marks == pair[0]) | (marks == pair[1]) for pair in (b"[{", b"]}"))
    if np.cumsum(np.where(opens[opens | closes], 1, -1)).max(initial=0) > _MOST_DEPTH:
        raise ReadError(
            f"{origin} nests deeper than the limit of {_MOST_DEPTH} levels. "
            "Check that it is the right file."
        )
    try:
        content = json.loads(text, parse_int=float, strict=False)
    except json.JSONDecodeError as error:
        raise ReadError(
            f"{origin} is not valid JSON at line {error.lineno}, column {error.colno} "
            f"({error.msg.removesuffix(' at')}). Mend it, or export it again."
        ) from None
    if not isinstance(content, dict):
        raise ReadError(f"{origin} holds a list. Give one data model, which starts with a brace.")
    return content


@dataclass(frozen=True)
class Node:
    """A JSON object and the way to it. A key that is absent, null, blank or NaN gives None."""

    content: Mapping[str, Any] = field(repr=False)
    where: str

    def fault(self, key: str, remedy: str) -> ReadError:
        """The error for a value that cannot be used."""
        return ReadError(f"{self.where}{key} cannot be used. {remedy}.")

    def child(self, key: str) -> "Node":
        """An object, empty if there is none."""
        return self._node(key, self._get(key))

    def children(self, key: str, most: int = 10_000) -> list["Node"]:
        """A list of objects, empty if there is none."""
        items = self._get(key)
        if items is None:
            return []
        if not isinstance(items, list | tuple) or len(items) > most:
            raise self.fault(key, f"Give a list of at most {most:,} objects")
        return [self._node(f"{key}[{n}]", item) for n, item in enumerate(items) if item is not None]

    def text(self, key: str) -> str | None:
        """Text on one line. A number passes, since serial numbers are often written so."""
        value = self._get(key)
        if isinstance(value, int | float) and abs(value) < 1e15:
            return f"{value:.15g}"
        if value is None or (isinstance(value, str) and value.strip().isprintable()):
            return value and value.strip()
        raise self.fault(key, "Give one line of text in quotes")

    def name(self, key: str) -> str:
        """Text that must be there."""
        if (text := self.text(key)) is None:
            raise self.fault(key, "Give a name")
        return text

    def word(self, key: str) -> str | None:
        """One of the schema's terms. Their lists grow, so only the form is checked."""
        if (text := self.text(key)) is None or re.fullmatch(r"[A-Za-z0-9_]+", text):
            return text and text.lower()
        raise self.fault(key, "Give one of the schema's terms, such as wind_speed or avg")

    def number(self, key: str, low: float = -1e6, high: float = 1e6) -> float | None:
        """A number from ``low`` to ``high``."""
        value = self._get(key)
        if value is None:
            return None
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not is_number or not low <= value <= high:
            raise self.fault(key, f"Give a number from {low:g} to {high:g} without quotes, or null")
        return float(value)

    def metres(self, key: str) -> float | None:
        """A length that is given in mm. Zero is how some files say that it is unknown."""
        return (self.number(key, 0) or 0) / 1000 or None

    def bearing(self, key: str) -> float | None:
        """An angle from 0° up to 360°."""
        degrees = self.number(key, -360, 360)
        return None if degrees is None else degrees % 360

    def flag(self, key: str) -> bool | None:
        """True or false."""
        value = self._get(key)
        if value is None or isinstance(value, bool):
            return value
        raise self.fault(key, "Give true, false or null, without quotes")

    def moment(self, key: str) -> datetime | None:
        """A time on the logger's clock, which by the standard is also that of any zone given."""
        value = self._get(key)
        if value is None:
            return None
        try:
            text = value.isoformat() if isinstance(value, date) else str.strip(value)
            return datetime.fromisoformat(text).replace(tzinfo=None)
        except (TypeError, ValueError):
            raise self.fault(key, "Give a time such as 2021-12-31T23:50:00, or null") from None

    def _get(self, key: str) -> Any:
        value = self.content.get(key)
        is_blank = isinstance(value, str) and not value.strip()
        return None if is_blank or (isinstance(value, float) and np.isnan(value)) else value

    def _node(self, key: str, value: Any) -> "Node":
        if value is not None and not isinstance(value, Mapping):
            raise self.fault(key, "Give an object in braces")
        return Node(value or {}, f"{self.where}{key}.")
