"""Tells a table's points from its heading, so that neither is taken for the other in silence."""

import re
from pathlib import Path

import numpy as np

from windkern._io.core.recording import Notes
from windkern._io.tables.table import Row, Table, find_layout, is_number, parse_table, split_line
from windkern._model.errors import ReadError
from windkern._model.units import is_unit
from windkern._types import Floats

SPEED_NAME = re.compile(r"speed|wind|velocity|m/s|\b(ws|v|u)\b", re.I)
POWER_NAME = re.compile(r"power|output|(\b|_)(p|[km]?w)(\b|_)", re.I)
_WANTED = "a speed and a power"
_MOST_HEADER_ROWS, _HEADER_WITHIN, _ENOUGH_FOR_AN_ORDER = 4, 40, 4
# No turbine runs above the first speed in m/s, or gives 1% of its power below the second.
_FASTEST, _SLOWEST = 50.0, 2.0


def find_table(path: Path, text: str) -> tuple[Table, str]:
    """The table and its text, without rows of numbers above the names, or columns' numbers."""
    layout = find_layout(path, text, is_number, _WANTED)
    lines, first = text.split("\n", layout.first_line + _HEADER_WITHIN), layout.first_line
    rows = [split_line(line, layout.delimiter) for line in lines[first:-1]]
    numeric = [n for n, row in enumerate(rows) if any(map(is_number, row))]
    names = next((n for n, row in enumerate(rows) if _are_names(row)), 0)
    above = [n for n in numeric if n < names]
    is_named = any(map(_are_names, layout.heading[-2:]))
    if len(above) > min(_MOST_HEADER_ROWS, len(numeric) - len(above) - 1) or (
        is_named and layout.delimiter != " "
    ):
        above = []
    if rows and not above and not is_named and _are_column_numbers(rows[0]):
        above = [0]
    if above:
        for n in above:
            lines[first + n] = ""
        text = "\n".join(lines)
        layout = find_layout(path, text, is_number, _WANTED)
    return parse_table(path, text, layout, _WANTED, Notes()), text


def refuse_unread_rows(table: Table, text: str, columns: tuple[int, int]) -> None:
    """Refuse a row that seems meant as a point but cannot be read, wherever it stands."""
    speed, power = (table.numbers(column)[0] for column in columns)
    is_point, lines = ~np.isnan(speed + power), text.split("\n")
    if not is_point.any():
        raise _unread(table.path, table.lines[0], lines)
    for number in _unread_above(table, lines, columns, speed[is_point]):
        raise _unread(table.path, number, lines)
    last = table.lines[is_point][-1]
    is_half = np.isnan(speed) != np.isnan(power)
    for number, is_broken in zip(table.lines[~is_point], is_half[~is_point], strict=True):
        line = lines[number - 1]
        is_remark = line.lstrip(' "').startswith(("#", "//")) or not re.search(r"\d", line)
        if is_broken or (number < last and _are_names(split_line(line, table.layout.delimiter))):
            raise _unread(table.path, number, lines)
        if not is_remark and (number < last or _leading_number(line) is not None):
            raise _unread(table.path, number, lines)


def refuse_header_of_numbers(path: Path, line: int, speed: Floats, power: Floats) -> None:
    """Refuse a first row, in m/s, that belongs to no curve or breaks the order of all the rest."""
    is_impossible = (speed[0] > _FASTEST and power[0] > 0) or (
        speed[0] < _SLOWEST and power[0] > 0.01 * power.max()
    )
    most = min(_MOST_HEADER_ROWS, speed.size - _ENOUGH_FOR_AN_ORDER)
    is_apart = most > 0 and _is_ordered(speed[most:]) and not _is_ordered(speed)
    if is_impossible or (is_apart and _has_dip(speed, power)):
        raise ReadError(
            f"{path}, line {line}, gives {power[0]:g} at {speed[0]:g} m/s, which does not "
            "fit the rest of the curve. If the first rows are a header, remove them or put the "
            "columns' names below them."
        )


def _has_dip(speed: Floats, power: Floats) -> bool:
    """Tell whether the rows, once sorted, fail to rise to their highest power and stay near it."""
    ordered = power[np.argsort(speed, kind="stable")]
    dips = np.maximum.accumulate(ordered) - ordered
    return bool((dips[ordered > 0] > 0.02 * power.max()).any())


def _is_ordered(speed: Floats) -> bool:
    steps = np.diff(speed)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _unread_above(
    table: Table, lines: list[str], columns: tuple[int, int], speeds: Floats
) -> list[int]:
    """The numbers of the lines that were taken for the heading, but look like points."""
    above = [
        (number, line, split_line(line, table.layout.delimiter))
        for number, line in enumerate(lines[: table.layout.first_line], 1)
        if re.search(r"\w", line) and not line.lstrip(' "').startswith(("#", "//"))
    ]
    names = [n for n, (_, _, row) in enumerate(above) if _are_names(row)]
    is_named = bool(names) and table.layout.delimiter != " "
    suspects = []
    for number, line, row in above[names[-1] + 1 :] if is_named else above[-1:]:
        speed, power = ([*row, *[""] * table.layout.width][column] for column in columns)
        is_whole = len(row) == len(split_line(table.layout.examples[0], table.layout.delimiter))
        lead = _leading_number(speed if is_whole else line)
        if is_whole and is_number(speed) and table.layout.delimiter != " ":
            lead = float(speed.replace(",", ".").replace("−", "-"))
        comes_first = lead is not None and (
            lead <= speeds[0] if speeds[0] <= speeds[-1] else speeds[0] <= lead <= 2 * speeds[0]
        )
        is_label = SPEED_NAME.search(speed) or is_unit(speed, "speed")
        if not is_named:
            is_label = re.search(r"[^\W\d]{2}|[^\W\d]\d\d", speed) or is_label
        if is_named and not speed and _are_densities(row):
            continue
        if comes_first or (is_number(power) and not is_label):
            suspects.append(number)
    return suspects


def _leading_number(text: str) -> float | None:
    """The number that a text starts with, unless words show it to be a title or a remark."""
    found = re.match(r"\W*+(\d+(?:\.\d+)?)", text)
    return float(found[1]) if found and not re.search(r"[^\W\d]{4}|kg|\d-\d+-\d", text) else None


def _are_names(row: Row) -> bool:
    """Tell whether one cell names a speed and another a power."""
    if any(re.match(r"\W*\d|#\s", cell) for cell in row[:2]):
        return False
    speeds, powers = (
        {n for n, cell in enumerate(row) if name.search(cell)} for name in (SPEED_NAME, POWER_NAME)
    )
    return bool(speeds and powers) and len(speeds | powers) > 1


def _are_densities(row: Row) -> bool:
    """Tell a row that heads several columns of power with their air densities."""
    cells = [cell for cell in row if cell]
    return len(cells) > 1 and all(re.fullmatch(r"0[.,]9\d*|1[.,][0-3]\d*", cell) for cell in cells)


def _are_column_numbers(row: Row) -> bool:
    """Tell the header that pandas and spreadsheets write for columns without names."""
    return any(row == [str(start + n) for n in range(len(row))] for start in (0, 1))


def _unread(path: Path, number: int, lines: list[str]) -> ReadError:
    return ReadError(
        f"{path}, line {number}, lacks a speed or a power: '{lines[number - 1].strip():.40}'. "
        "Give both as plain numbers, or remove the line."
    )
