"""The turbine library of windpowerlib: a row of powers in W for each turbine."""

import csv
import io
import re
from pathlib import Path

from windkern._arrays.power import PowerCurve
from windkern._io.curves.points import checked, number, pick
from windkern._io.tables.table import Row
from windkern._io.tables.text import MEGABYTE, read_text
from windkern._model.errors import ArgumentError, warn

_CURVES, _DATA = "power_curves.csv", "turbine_data.csv"
_HEADER = re.compile(r"^.*turbine[ _]type.*", re.I | re.M)
_HEADER_WITHIN, _MOST_NOMINAL_MISMATCH = 2000, 1.5
_BLANK = ("", "nan", "na", "n/a", "null")


def is_library(text: str) -> bool:
    """Tell whether this is one of the library's tables."""
    header = _HEADER.search(text, 0, _HEADER_WITHIN)
    return bool(header and re.search(r'nominal[ _]power|[,;\t|][ "]*\d', header[0], re.I))


def read_library(path: Path, text: str, turbine: str | None) -> PowerCurve:
    """One turbine's curve, with its nominal power and rotor from the table beside the curves."""
    header, rows = _table(text)
    data_path = path.with_name(_DATA)
    if "nominal_power" in header:
        data_path = path
        header, rows = _table(read_text(path.with_name(_CURVES), 16 * MEGABYTE))
    name = (
        next(iter(rows)) if turbine is None and len(rows) == 1 else pick(turbine, rows, "turbine")
    )
    points = [
        (number("a speed in the header", speed), number(f"{name}: the power at {speed} m/s", watts))
        for speed, watts in _cells(header, rows[name], name)
        if watts.lower() not in _BLANK
    ]
    points.sort()
    nominal, diameter = _nominal_power_and_diameter(data_path, name)
    curve = PowerCurve(
        [speed for speed, _ in points],
        [watts / 1000 for _, watts in points],
        name=name,
        rated_power=nominal and nominal / 1000,
        rotor_diameter=diameter,
    )
    highest = checked(curve).power.max()
    if max(highest, curve.rated_power) > _MOST_NOMINAL_MISMATCH * min(highest, curve.rated_power):
        raise ArgumentError(
            f"{name} reaches {highest:g} kW, but its nominal power is {curve.rated_power:g} kW. "
            f"Give both in W, here and in {data_path.name}."
        )
    return curve


def _table(text: str) -> tuple[Row, dict[str, list[Row]]]:
    """The header, and the rows of each turbine."""
    start = _HEADER.search(text, 0, _HEADER_WITHIN)
    if start is None:
        raise ArgumentError("a table of the library has no column turbine_type. Add it.")
    # A comma may be the decimal mark, so any other delimiter comes first.
    delimiter = next((mark for mark in ";\t|" if start[0].count(mark) > 1), ",")
    reader = csv.reader(io.StringIO(text[start.start() :]), delimiter=delimiter)
    rows: dict[str, list[Row]] = {}
    try:
        header = [cell.strip().lower().replace(" ", "_") for cell in next(reader)]
        key = header.index("turbine_type")
        for row in reader:
            if len(row) > key and (name := row[key].strip()):
                rows.setdefault(name, []).append(row[:key] + row[key + 1 :])
    except (csv.Error, ValueError):
        raise ArgumentError(f"line {reader.line_num} is malformed. Check its quotes.") from None
    if not rows:
        raise ArgumentError("it lists no turbine. Check that the file is whole.")
    return header[:key] + header[key + 1 :], rows


def _cells(header: Row, rows: list[Row], name: str) -> list[tuple[str, str]]:
    """A turbine's cells under their headings."""
    row = rows[0]
    if any(other != row for other in rows):
        raise ArgumentError(f"{name} has {len(rows)} rows that differ. Keep one.")
    if any(header[len(row) :]) or any(cell.strip() for cell in row[len(header) :]):
        raise ArgumentError(
            f"the row of {name} has {len(row)} cells under {len(header)} headings. "
            "Check that the file is whole."
        )
    return [(heading, cell.strip()) for heading, cell in zip(header, row, strict=False)]


def _nominal_power_and_diameter(path: Path, name: str) -> tuple[float | None, float | None]:
    cells = {}
    if path.is_file():
        header, rows = _table(read_text(path, 16 * MEGABYTE))
        cells = dict(_cells(header, rows[name], name)) if name in rows else {}
    nominal, diameter = (
        None
        if cells.get(key, "").lower() in _BLANK
        else number(f"{key} in {path.name}", cells[key])
        for key in ("nominal_power", "rotor_diameter")
    )
    if nominal is None:
        warn(
            "check",
            "rated_power_assumed",
            f"No nominal power of {name} is found in {path}, so capacity factors refer to the "
            "curve's highest power.",
        )
    return nominal, diameter
