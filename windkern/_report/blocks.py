"""The parts that a section of the report is made of. The template knows each by its class."""

import base64
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from windkern._report.figures import as_png
from windkern._report.tables import Table

# Two fit side by side on paper and one on a phone, with their text still legible.
_INCHES_WIDE, _INCHES_HIGH = 5.0, 3.4


class Figure(NamedTuple):
    """A plot with its caption."""

    caption: str
    #: A PNG in base 64. Names from users' files are only pixels in it.
    image: str
    is_wide: bool


class Needs(NamedTuple):
    """Stands in for what could not be made, and says what data that would need."""

    text: str


class Notes(NamedTuple):
    """A list of remarks."""

    lines: Sequence[str]


class Folded(NamedTuple):
    """Detail that opens on a click."""

    title: str
    blocks: Sequence[Table | Notes]
    #: Tables for look-up would take more paper than all the rest.
    is_printed: bool = True


Block: TypeAlias = Table | Figure | Needs | Notes | Folded | str


def draw(
    plot: Callable[..., object],
    caption: str,
    *,
    inches_high: float = _INCHES_HIGH,
    inches_wide: float = _INCHES_WIDE,
    projection: str | None = None,
) -> Figure:
    """Call the plot with an ``ax``, and keep the picture."""
    image = as_png([plot], inches_high, inches_wide=inches_wide, projection=projection)
    return Figure(caption, base64.b64encode(image).decode(), inches_wide > _INCHES_WIDE)
