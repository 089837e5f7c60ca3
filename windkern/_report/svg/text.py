"""Text, and the room that it takes."""

import math
import string
from collections.abc import Sequence

from windkern._report.markup import Markup, element
from windkern.plot._chart import shortened

FONT_SIZE, SMALL_FONT_SIZE, LINE_HEIGHT, INK = 13, 11.5, 17, "#1c2329"

# The reader's font is unknown. These widths in em are those of DejaVu Sans, the widest in common
# use, rounded up by class of letter. What is not listed may be as wide as an emoji.
_EMS = {
    letter: ems
    for letters, ems in (
        (map(chr, range(0x20, 0x500)), 0.85),  # Latin, Greek and Cyrillic
        (string.ascii_uppercase, 0.79),
        (string.ascii_lowercase + string.digits + "_°–ELFPSTY", 0.64),
        ("frt()[]!-", 0.42),
        ("ijlIJ .,:;/'", 0.34),
        ("Mw−", 0.87),
        ("mW%@…ÆæŒœЖжМФШшЩщЫЮю", 1.1),
    )
    for letter in letters
}
_WIDEST = 1.3
_GAP = 4


def text_width(words: str) -> float:
    """The most room that the words take."""
    return FONT_SIZE * sum(_EMS.get(letter, _WIDEST) for letter in words)


def widest(labels: Sequence[str]) -> float:
    """The most room that any of the labels takes."""
    return max(map(text_width, labels), default=0)


def fitted(words: str, room: float) -> str:
    """The words, without as much of their middle as it takes to fit the room."""
    letters = min(len(words), int(room))
    while letters > 1 and text_width(shortened(words, letters)) > room:
        letters -= 1
    return shortened(words, letters)


def label_stride(labels: Sequence[str], spacing: float, size: float = FONT_SIZE) -> int:
    """Of labels that stand so far apart in a row, every n-th can be shown without touching."""
    return math.ceil((widest(labels) * size / FONT_SIZE + _GAP) / spacing)


def text(
    words: str,
    x: float,
    y: float,
    anchor: str = "middle",
    *,
    room: float | None = None,
    size: float = FONT_SIZE,
    **style: str | float,
) -> Markup:
    """One line, centred on ``y``. If it is cut to the room, the pointer reveals all of it."""
    shown = words if room is None else fitted(words, room)
    whole = None if shown == words else element("title", words)
    style |= {} if size == FONT_SIZE else {"font_size": size}
    return element("text", shown, whole, x=x, y=y + 0.35 * size, text_anchor=anchor, **style)


def centred(words: str, middle: float, length: float) -> float:
    """The place nearest ``middle`` at which the words lie between 0 and ``length``."""
    half = text_width(words) / 2
    return max(half, min(middle, length - half))
