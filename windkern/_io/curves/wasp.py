"""WAsP's older ``.pow`` files.

A title comes first, then the hub height and the rotor's diameter, and then the factors that bring
speeds to m/s and powers to W. Each further line has a speed, a power and perhaps a thrust.
"""

import re
from pathlib import Path

from windkern._arrays.power import PowerCurve
from windkern._io.curves.points import checked, number
from windkern._io.tables.table import is_number

_HEAD, _ENOUGH_CHARACTERS = 3, 10_000


def is_wasp_pow(text: str) -> bool:
    """Tell whether a title is followed by two pairs of numbers that are sizes and factors."""
    rows = [_pair(line) for _, line in _lines(text[:_ENOUGH_CHARACTERS])[1 : _HEAD + 2]]
    if len(rows) < _HEAD + 1 or not all(is_number(cell) for row in rows[:2] for cell in row):
        return False
    hub, diameter, to_speed, to_watts = (number("a size", c) for row in rows[:2] for c in row)
    return diameter > 0 and 0.1 <= to_speed <= 1 < hub and to_watts in (1, 1e3, 1e6)


def read_wasp_pow(path: Path, text: str) -> PowerCurve:
    """The curve from its first point to its last."""
    title, *lines = _lines(text)
    (_, diameter), (to_speed, to_watts), *points = (
        [number(f"a value in line {n}", cell) for cell in _pair(line)] for n, line in lines
    )
    curve = PowerCurve(
        [speed * to_speed for speed, _ in points],
        [power * to_watts / 1000 for _, power in points],
        name=" ".join(title[1].strip('",;').split())[:120] or path.stem,
        rotor_diameter=diameter,
    )
    return checked(curve)


def _lines(text: str) -> list[tuple[int, str]]:
    """The title, which may be blank, and the other lines that are not."""
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    filled = [(n, line) for n, line in lines if line.strip(",;\x1a")]
    if filled and filled[0][0] > 1 and all(map(is_number, _pair(filled[0][1]))):
        filled.insert(0, (1, ""))
    return filled


def _pair(line: str) -> list[str]:
    """The first two cells. A comma parts them, unless a blank or a semicolon does."""
    cells = re.split(r",?[\s;]+", line, maxsplit=2)
    if len(cells) == 1:
        cells = line.split(",", 2)
    return [*cells, ""][:2]
