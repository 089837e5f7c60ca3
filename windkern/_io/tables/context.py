"""What a column holds where its name alone does not tell: by the header and the other columns."""

import re
from collections.abc import Callable

from windkern._io.tables.heading import Heading
from windkern._io.tables.names import (
    Meaning,
    components_among,
    horizontal_components,
    interpret,
    is_spread,
    is_statistic,
    resemblance,
    unit_in,
)
from windkern._io.tables.table import Row
from windkern._model.layouts import READINGS
from windkern._model.units import is_unit, to_standard

_KINDS = {
    "speed": "wind_speed",
    "angle": "wind_from_direction",
    "temperature": "air_temperature",
    "pressure": "air_pressure",
}
_RATING = re.compile(r"quality|availability|(?<![a-z])(?:qf|avail|qual)(?![a-z])", re.IGNORECASE)
# A rating of something else than the horizontal wind has further words in its name.
_RATING_WORDS = re.compile(
    r"(?:speed|wind|ws|data|factor|index|station|height|at|horizontal|sodar|lidar|signal|percent)*"
)
_BLOCK = re.compile(r"\W*(?:channel|sensor)[ #:]*\d+\W*", re.IGNORECASE)
_SETTING = re.compile(r"\W*(description|type|height|units?)\b[ :=]*(.*)", re.IGNORECASE)
_LENGTH = re.compile(r"(?:[(\[](\w+)[)\]][ :=]*)?(\d{1,3}(?:[.,]\d+)?) ?([a-z]*)\.?", re.IGNORECASE)
_SENSOR_HEIGHT = re.compile(r"\W*(anemometer|measurement|vane) height[ :=]*(.*)", re.IGNORECASE)


def complete_meanings(
    heading: Heading,
    spelled: Row,
    meanings: list[Meaning],
    is_described: Callable[[str], bool],
    is_plain_table: bool,
) -> set[int]:
    """Fill in ``meanings``, and return the columns whose values are needed because of that.

    A column that its format leaves out stays out, and one that metadata describes is left to it.
    """
    components, in_families = horizontal_components(heading.names), components_among(heading.names)
    added, in_feet = set(), heading.heights_are_feet()
    for column, name in enumerate(heading.names):
        meaning, before = meanings[column], meanings[max(column - 1, 0)]
        if meaning.variable or not spelled[column] or is_described(name):
            continue
        cells = [cell for row in heading.beside if (cell := row[column].strip("()[] "))]
        in_full = _with_cells(spelled[column], cells)
        if name in components:
            meaning = components[name]
        elif name in in_families:
            continue
        elif is_spread(name) and f"{before.variable}_std" in READINGS:
            unit = unit_in(name, READINGS[str(before.variable)].unit_kind) or before.unit
            meaning = Meaning(f"{before.variable}_std", unit, before.place, before.stem)
        elif is_plain_table and (rating := _as_rating(name, cells, in_feet=in_feet)):
            meaning = rating
        elif not interpret(spelled[column]).stem:
            meaning = interpret(in_full, in_feet=in_feet)
            meaning.resembles = None if meaning.stem else resemblance(in_full)
        meanings[column] = meaning
        if meaning.variable or meaning.axis or meaning.is_quality:
            added.add(column)
    if is_plain_table:
        _place_lone_sensors(heading, meanings)
    return added


def _with_cells(name: str, cells: Row) -> str:
    """The name, with the height, the statistic and the unit that stand in other rows."""
    heights = [cell for cell in cells if re.fullmatch(r"[\d.,]+ ?(m|ft)", cell)]
    units = [f"[{cell}]" for cell in cells if any(is_unit(cell, kind) for kind in _KINDS)]
    return " ".join([name, *heights, *filter(is_statistic, cells), *units[:1]])


def _as_rating(name: str, cells: Row, *, in_feet: bool) -> Meaning | None:
    """A name such as ``Quality (Station Height 100m)`` or ``80m Data Availability (%)``."""
    if not _RATING.search(name):
        return None
    level = interpret(re.sub(r"[()\[\]%]", " ", f"speed {_RATING.sub(' ', name)}"), in_feet=in_feet)
    is_percent = "%" in name or "%" in cells
    if not _RATING_WORDS.fullmatch("".join(map(str, level.stem[2:]))) or not level.variable:
        return None
    if not level.place and not is_percent:
        return None
    return Meaning(unit="%" if is_percent else None, place=level.place, is_quality=True)


def _place_lone_sensors(heading: Heading, meanings: list[Meaning]) -> None:
    """Give the only sensor of its kind the height and the unit that the preamble has for it."""
    described = _sensors_in(heading.lines)
    for kind, variable in _KINDS.items():
        settings = [own for quantity, own in described if quantity == variable]
        means = [meaning for meaning in meanings if meaning.variable == variable]
        if len(settings) != 1 or len(means) != 1:
            continue
        if is_unit(unit := settings[0].get("unit", ""), kind):
            spreads = (m for m in meanings if m.variable == f"{variable}_std")
            for meaning in (*means, *spreads):
                meaning.unit = meaning.unit or unit
        if found := _LENGTH.fullmatch(settings[0].get("height", "")):
            unit = found[1] or found[3] or ("ft" if heading.heights_are_feet() else "m")
            if is_unit(unit, "length") and (value := float(found[2].replace(",", "."))):
                height = round(to_standard(value, unit, "length", variable), 6)
                means[0].place = {"height": height} | means[0].place


def _sensors_in(lines: list[str]) -> list[tuple[str | None, dict[str, str]]]:
    """The variable and the settings of each block like ``[Channel01]``, or each stated height."""
    blocks: list[dict[str, str]] = []
    single: list[tuple[str | None, dict[str, str]]] = []
    for line in lines:
        if _BLOCK.fullmatch(line):
            blocks.append({})
        elif blocks and (found := _SETTING.fullmatch(line)):
            blocks[-1].setdefault(found[1].lower().removesuffix("s"), found[2].strip())
        elif found := _SENSOR_HEIGHT.fullmatch(line):
            kinds = {"anemometer": ["speed"], "vane": ["angle"]}.get(found[1].lower())
            single += [(_KINDS[k], {"height": found[2]}) for k in kinds or ["speed", "angle"]]
    return [(_variable_of(block), block) for block in blocks] or single


def _variable_of(block: dict[str, str]) -> str | None:
    by_unit = (
        variable for kind, variable in _KINDS.items() if is_unit(block.get("unit", ""), kind)
    )
    return (
        next(by_unit, None) or interpret(block.get("description", block.get("type", ""))).variable
    )
