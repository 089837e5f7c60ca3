"""Reading single lines of a maker's header, also after a spreadsheet has saved them."""

import math
import re

from windkern._io.tables.table import Row, is_number, split_line

#: What a spreadsheet may put around the text of a line.
PADDING = "\"' \t,;"


def delimiter_of(line: str) -> str:
    """The delimiter of a row of names."""
    return max(",;\t|", key=re.sub(r'"[^"]*"', "", line).count)


def cells_of(line: str, delimiter: str) -> Row:
    """A line's cells, without the empty ones at its end."""
    cells = split_line(line, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def filled_lines(text: str) -> list[str]:
    """The lines that hold more than delimiters."""
    return [line for line in text.split("\n") if line.strip(PADDING)]


def blanked(text: str) -> str:
    """Empty lines in place of a header, so that messages count lines as the file does."""
    return "\n" * text.count("\n")


def as_number(cell: str) -> float | None:
    """A finite number with either decimal mark, or None."""
    if not is_number(cell):
        return None
    number = float(cell.replace(",", ".").replace("\u2212", "-"))
    return number if math.isfinite(number) else None


def as_offset(cell: str) -> float | None:
    """Hours east of UTC, if the cell holds a number that can be so."""
    hours = as_number(cell)
    return hours if hours is not None and abs(hours) <= 14 else None
