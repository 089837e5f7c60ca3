"""The rows above a table's data: the names of its columns, and what else they state."""

import functools
import itertools
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from windkern._io.tables.names import interpret, is_statistic
from windkern._io.tables.table import Row
from windkern._io.tables.timestamps import stated_offset
from windkern._model.errors import ReadError, listed
from windkern._model.units import is_unit, to_standard

_MOST_HEADER_ROWS = 8
_SPEED_UNIT = re.compile(
    r"(?<![\w/])((?:0[.,]0?1 ?|tenths of (?:an? )?)?"
    r"(?:[cm]?m ?/ ?s(?:ec)?|m s-1|(?:kilo)?met(?:er|re)s? ?(?:per|/) ?(?:second|hour)"
    r"|knots|kts?|mph|miles per hour|km ?/ ?hr?|kph|kmh|ft/s))(?![\w/])",
    re.IGNORECASE,
)
# Without one of these words, "Seven Knots Hill" is only the name of a site.
_ABOUT_UNITS = re.compile(r"unit|speed|veloc|anemo|\bin\b|[(\[]|^\W*\S+\W*$", re.IGNORECASE)
# A setting such as "Calm threshold = 2 mph" shows the unit, if no line is about it.
_AMOUNT = re.compile(rf"[=:]\s*[\d.,]+ ?{_SPEED_UNIT.pattern}|threshold|calm", re.IGNORECASE)
_ENGLISH = re.compile(
    r"\bunits?(?: system)?\W+(?:english|imperial|us customary)\b|\b(?:english|imperial) units\b",
    re.IGNORECASE,
)
_ENGLISH_UNITS = {"speed": "mph", "temperature": "degF"}
_STAMP_POSITION = re.compile(
    r"stamps?\b.{0,40}?\b(beginning|start|middle|cent(?:er|re)|end)(?:ing)?\b(?!\W*\d)"
    r"|\b(?:period|interval)[ -](end)ing\b(?!\W*\d)"
    r"|\b(end) of (?:the |each )?averaging"
)
_POSITIONS = {"beginning": "start", "center": "middle", "centre": "middle"}
_HEIGHT = re.compile(r"[\d.,]+ ?(m|ft)")
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"


@dataclass
class Heading:
    """What stands above the data."""

    names: Row
    #: Rows with a cell for each column, such as its unit, statistic or height.
    beside: list[Row]
    #: The lines above those: titles, settings and remarks.
    preamble: list[Row]

    @functools.cached_property
    def lines(self) -> list[str]:
        """The preamble as plain lines."""
        return [" ".join(filter(None, row)) for row in self.preamble]

    def unit_of(self, path: Path, name: str, kind: str) -> str | None:
        """A unit on the preamble's line about this column; for a speed, also on any other line."""
        about = (cell for row in self.preamble if name in row for cell in row[1:])
        if own := next((cell for cell in about if cell != "1" and is_unit(cell, kind)), None):
            return own
        by_system = _ENGLISH_UNITS.get(kind) if self.is_english else None
        if kind != "speed":
            return by_system
        lines = [line for line in self.lines if _SPEED_UNIT.search(line)]
        naming = [line for line in lines if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", line)]
        telling = naming or [line for line in lines if _ABOUT_UNITS.search(line)]
        if not telling and not by_system:
            telling = [line for line in lines if _AMOUNT.search(line)]
        units = [unit for line in telling for unit in _SPEED_UNIT.findall(line)]
        if len({to_standard(1.0, unit, kind, name) for unit in units}) > 1:
            raise ReadError(
                f"{path}: the header names several units of speed ({listed(sorted({*units}))})"
                f", and {name} has none of its own. Give its unit under [columns.NAME] in a "
                "metadata file."
            )
        return next(iter(units), by_system)

    def stated_unit(self, path: Path, column: int, kind: str) -> str | None:
        """A unit of this kind in the rows beside a column's name, or else in the preamble."""
        cells = (row[column].strip("()[] ") for row in self.beside)
        own = next((cell for cell in cells if cell != "1" and is_unit(cell, kind)), None)
        return own or self.unit_of(path, self.names[column], kind)

    @functools.cached_property
    def is_english(self) -> bool:
        """Whether the preamble says "Units: English", which means mph, feet and Fahrenheit."""
        return any(map(_ENGLISH.search, self.lines))

    def heights_are_feet(self) -> bool:
        """Tell whether the preamble makes a bare number in a name a height in feet."""

        def is_stated(units: str) -> bool:
            return any(
                re.search(rf"heights?\b\D{{0,20}}\b({units})\b", s, re.I) for s in self.lines
            )

        return is_stated("ft|feet") or (self.is_english and not is_stated("m|met(er|re)s"))

    def height_unit(self, row: Row, column: int) -> str:
        """The unit of a number in a row of heights: by its label, another row or the preamble."""
        below = [other[column] for other in self.beside if other[0].lower().startswith("height")]
        stated = [*re.findall(r"[a-z]+", row[0].lower()), *below]
        usual = "ft" if self.heights_are_feet() else "m"
        return next((word for word in stated if is_unit(word, "length")), usual)

    def utc_offset(self, time_name: str) -> float | None:
        """The hours east of UTC of the stamps, if stated."""
        if (offset := stated_offset(time_name)) is not None:
            return offset
        offset = self.open_meteo_offset
        return self._offset_in_preamble if offset is None else offset

    @functools.cached_property
    def open_meteo_offset(self) -> float | None:
        """The hours east of UTC in an Open-Meteo export, whose winds are instants."""
        for labels, cells in itertools.pairwise(self.preamble):
            seconds = dict(zip(labels, cells, strict=False)).get("utc_offset_seconds", "")
            if re.fullmatch(r"-?[0-9]{1,5}", seconds) and abs(int(seconds)) <= 14 * 3600:
                return int(seconds) / 3600
        return None

    @functools.cached_property
    def _offset_in_preamble(self) -> float | None:
        # Where the comma is the delimiter too, it has split an offset such as 5,5.
        for line in (re.sub(r"(?<=\d) (50?|75)$", r".\1", line) for line in self.lines):
            if found := re.search(
                rf"(?:time|utc) offset \((h|min)\w*\)\W*?({_NUMBER})", line, re.I
            ):
                return float(found[2].replace(",", ".")) / (1 if found[1] in "hH" else 60)
            # A bare "time zone" may count westward, so it takes a sign or the word UTC.
            if found := re.fullmatch(
                r"\W*(?:utc offset|offset (?:from|to) utc|time ?zone(?=[ :=]*[-+]))[ :=]*"
                r"([-+]?(?:1[0-4]|0?\d)(?:[:.,]\d\d?)?) ?(?:h|hrs?|hours?)?",
                line,
                re.IGNORECASE,
            ):
                return stated_offset(f"UTC{'+' * found[1][0].isdigit()}{found[1]}")
            about = re.search(
                r"time ?zone|time sync|(?:time ?stamps?|times) (?:are|in)", line, re.I
            )
            if about and (offset := stated_offset(line[about.end() :][:40])) is not None:
                return offset
        return None

    def stamp_position(self, time_name: str) -> str | None:
        """Where in its period a stamp lies, if stated: "start", "middle" or "end"."""
        if re.search(r"(?<![a-z])end(ing)?(?![a-z])|end(time|date)|timeend", time_name.lower()):
            return "end"
        return stated_position("\n".join(self.lines))

    @functools.cached_property
    def missing_codes(self) -> list[float]:
        """The numbers that the preamble says stand for no reading."""
        pattern = (
            rf"(?:missing|no ?data|fill)[ _]?(?:value|data|code)?s?(?: G| is|\W)*?({_NUMBER})$"
        )
        found = (re.search(pattern, line, re.IGNORECASE) for line in self.lines)
        codes = [float(match[1].replace(",", ".")) for match in found if match]
        # "Missing values: 12" is a count.
        return [code for code in codes if code < 0 or code > 360]


def stated_position(text: str) -> str | None:
    """Where a remark such as "Stamps mark the end of each period" puts them."""
    found = _STAMP_POSITION.search(text.lower())
    word = found and next(filter(None, found.groups()))
    return word and _POSITIONS.get(word, word)


def find_heading(rows: list[Row], width: int, described: Collection[str]) -> Heading:
    """Take the row that names the most known quantities for the names."""
    numbered = [f"column {n + 1}" for n in range(width)]
    if not rows:
        return Heading(numbered, [], rows)
    padded = [(row + [""] * width)[:width] for row in rows]

    def recognised(n: int) -> tuple[bool, int, int, int]:
        names = padded[n]
        known = sum(name in described or bool(interpret(name).stem) for name in names)
        # Settings above a table may have more cells than the table has columns.
        may_be_narrow = known > 0 and n == len(rows) - 1
        is_wide = sum(map(bool, names)) > 1 and (2 * len(rows[n]) > width or may_be_narrow)
        return is_wide, known * is_table_row(names), len(set(names)), n

    def is_table_row(row: Row) -> bool:
        return 2 * sum(map(bool, row)) >= sum(map(bool, padded[-1]))

    best = max(range(max(len(rows) - _MOST_HEADER_ROWS, 0), len(rows)), key=recognised)
    first = best
    while first and _describes_columns(padded[first - 1], padded[best]):
        first -= 1
    above, below = padded[first:best], padded[best + 1 :]
    names = [padded[best][0].lstrip("# "), *padded[best][1:]]
    # A merged cell has its text in the first of its columns only.
    if statistics := next((row for row in below if _lists_statistics(row)), None):
        names = _merged(names, statistics)
    beside = [_merged(row, names) if _spans_groups(row, names) else row for row in above] + below
    names = [name or number for name, number in zip(names, numbered, strict=True)]
    return Heading(_told_apart(names, beside), beside, rows[:first])


def _describes_columns(row: Row, names: Row) -> bool:
    """Tell a row of units or heights above the names from a title."""
    cells = [cell.strip("()[]") for cell in row[1:]]
    is_telling = row[0].lower().startswith("height") or any(
        is_unit(cell, "speed") or _HEIGHT.fullmatch(cell) for cell in cells
    )
    is_full = 2 * sum(map(bool, cells)) > sum(map(bool, names[1:]))
    return (is_full and (is_telling or _lists_statistics(row))) or _spans_groups(row, names)


def _lists_statistics(row: Row) -> bool:
    cells = list(filter(None, row[1:]))
    return len(cells) > 1 and all(map(is_statistic, cells))


def _spans_groups(row: Row, names: Row) -> bool:
    """Tell whether each cell is a height over a group of columns that starts with the same name."""
    starts = [n for n, cell in enumerate(row) if n and cell]
    return (
        len(starts) > 1
        and all(_HEIGHT.fullmatch(row[n]) for n in starts)
        and starts == [n for n, name in enumerate(names) if name == names[starts[0]]]
    )


def _merged(row: Row, below: Row) -> Row:
    """Repeat each cell over the empty ones to its right, while the row below has something new."""
    filled, seen = list(row), set[str]()
    for n in range(1, len(row)):
        if row[n]:
            seen = set()
        elif seen and below[n] and below[n] not in seen:
            filled[n] = filled[n - 1]
        if filled[n] and below[n]:
            seen.add(below[n])
    return filled


def _told_apart(names: Row, beside: list[Row]) -> Row:
    """Where a name repeats, the rows that differ between its columns complete it."""
    columns: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        columns.setdefault(name, []).append(column)
    telling = {
        name: [row for row in beside if len({row[n] for n in own}) > 1]
        for name, own in columns.items()
    }
    return [
        " ".join([name, *(r[n] for r in telling[name])]).strip() for n, name in enumerate(names)
    ]
