"""The ``.pow`` files of the WindPower program: a value a line, each in quotes.

A title, the rotor's diameter, a line that is not needed, the cut-out and the cut-in come first.
The power in kW at 1, 2, 3 m/s and so on follows, and then remarks.
"""

import itertools
import math
from pathlib import Path

from windkern._arrays.power import PowerCurve
from windkern._io.curves.points import checked, number, running_between
from windkern._io.tables.table import is_number
from windkern._model.errors import ArgumentError

_HEAD, _MOST_LINES = 5, 200


def is_pow(text: str) -> bool:
    """Tell whether a title is followed by lines of one number each."""
    values = [value for _, value in _lines(text)[1:21]]
    # A comma is a decimal mark in a few lines at most; in all of them it parts two columns.
    return len(values) > _HEAD and 2 * sum(is_number(v) and "," not in v for v in values) > len(
        values
    )


def read_pow(path: Path, text: str) -> PowerCurve:
    """The curve from its cut-in to its cut-out."""
    lines = _lines(text)
    if is_number(lines[0][1]):
        raise ArgumentError(
            "it holds one column of numbers and no title. Give a column of speeds and one of power."
        )
    diameter, _, cut_out, cut_in = (number(f"line {n}", value) for n, value in lines[1:_HEAD])
    rows = list(itertools.takewhile(lambda line: is_number(line[1]), lines[_HEAD:]))
    if len(rows) < math.floor(cut_out):
        last = lines[_HEAD + len(rows) - 1][0]
        raise ArgumentError(
            f"the powers end after line {last}, at {len(rows)} m/s, before the cut-out at "
            f"{cut_out:g} m/s. Mend the next line, or copy the file again."
        )
    # The zeros that fill the list beyond the cut-out are no part of the curve.
    power = [number(f"line {n}", value) for n, value in rows[: max(math.floor(cut_out), 2)]]
    name = lines[0][1] or path.stem
    curve = PowerCurve(range(1, len(power) + 1), power, name=name, rotor_diameter=diameter or None)
    return checked(running_between(curve, cut_in, cut_out))


def _lines(text: str) -> list[tuple[int, str]]:
    lines = enumerate(text.split("\n", _MOST_LINES)[:_MOST_LINES], 1)
    return [(n, line.strip().strip('"').strip()) for n, line in lines if line.strip()]
