"""The files of AQSystem's AQ500 and of Scintec's sodars, whose headers define their columns."""

import re
from pathlib import Path
from typing import NamedTuple

from windkern._io.core.recording import Notes
from windkern._io.formats.description import Format, Translation
from windkern._io.formats.lines import PADDING, as_number, filled_lines
from windkern._io.tables.table import MOST_COLUMNS, split_line, warn_of_cut_line
from windkern._io.tables.timestamps import stated_offset
from windkern._model.errors import ReadError

# How the description of a field starts. Other speeds, such as those along a beam, are left out.
_SPREAD = r"(?:std|stdev|standard dev\w*|sigma)\W*(?:dev\W*)?(?:of )?"
_AQ500_FIELDS = {
    r"(?:wind )?speed\W*(?P<unit>\w+/\w+|knots|mph)?\W*": "speed",
    rf"(?:{_SPREAD}(?:wind )?speed|(?:wind )?speed {_SPREAD})\W*(?P<unit>\w+/\w+)?\W*": "speed std",
    r"(?:wind )?dir(?:ection)?\W*(?P<unit>deg\w*)?\W*": "direction",
    r"temperature(?: sensor)?\W*(?P<unit>deg ?[cf])?\W*": "temperature",
    r"(?:relative )?humidity(?: sensor)?\W*?(?P<unit>%)?(?:rh)?\W*": "humidity",
    r"pressure(?: sensor)?\W*(?:hp|(?P<unit>\w+))?\W*": "pressure",
}
_SCINTEC_SYMBOLS = {
    "speed": "speed",
    "sigspeed": "speed std",
    "dir": "direction",
    "sigdir": "direction std",
}
_SCINTEC_STAMP = re.compile(r"(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)\s+(\d\d):(\d\d):(\d\d)")


class _Field(NamedTuple):
    """A column of an AQ500 file."""

    column: int
    name: str
    #: The logged number is the reading times this.
    factor: float


def _aq500_table(path: Path, text: str, notes: Notes) -> Translation:
    header, *blocks = re.split(r"(?i)\[BOD\]", text)
    lines = [line.strip(PADDING) for line in header.split("\n")]
    settings = {
        re.sub(r"\(.*", "", key).strip().lower(): value.strip()
        for key, _, value in (line.partition("=") for line in lines)
    }
    if len(blocks) != 1:
        raise ReadError(
            f"{path} starts as an AQ500 file, but has {len(blocks)} blocks of data after [BOD] "
            "instead of one. Give each of the sodar's files whole, and as a file of its own."
        )
    fields, spelled = _aq500_fields(path, lines, settings)
    body, *after = re.split(r"(?i)\[EO[DF]\]", blocks[0])
    rows = filled_lines(body)
    if rows and not after and not body.endswith("\n"):
        warn_of_cut_line(path, notes)
        rows.pop()
    missing = as_number(settings.get("no data", "9999"))
    delimiter = next((mark for mark in ";\t" if rows and mark in rows[0]), ",")
    table = [",".join(["Time", *spelled])]
    for row in rows:
        cells = split_line(row, delimiter)
        readings = (
            _reading(cells[field.column], missing, field.factor)
            if field.column < len(cells)
            else ""
            for field in fields
        )
        stamp = re.sub(r"^(\d{4})(\d\d)(\d\d) +", r"\1-\2-\3 ", cells[0].replace(",", " "))
        table.append(",".join([stamp, *readings]))
    minutes = as_number(settings.get("data average time", ""))
    return Translation(
        "\n".join(table) + "\n",
        spelled,
        utc_offset=stated_offset(settings.get("time zone", "")),
        step_seconds=60 * minutes if minutes and len(rows) == 1 and 0 < minutes <= 1440 else None,
    )


def _aq500_fields(
    path: Path, lines: list[str], settings: dict[str, str]
) -> tuple[list[_Field], dict[str, str]]:
    """The columns that are used, and their names in plain words."""
    fields, spelled = [], {}
    for line in lines:
        found = re.fullmatch(r"(?i)data field ([\d,;\s]{1,2000}):(.{1,200})", line)
        # A sensor that is not fitted keeps its column.
        if not found or found[2].replace(" ", "").lower().endswith("=false"):
            continue
        description, levels = re.subn(r"(?i)\(LL to HL\)", "", found[2].partition("=")[0])
        scale = re.search(r"\* *(10{1,3})\b", description)
        description = description.replace(scale[0] if scale else "", "").strip()
        for pattern, quantity in _AQ500_FIELDS.items():
            if not (known := re.fullmatch(pattern, description, re.IGNORECASE)):
                continue
            columns = [int(number) - 1 for number in re.findall(r"\d{1,6}", found[1])]
            places = _aq500_levels(path, settings, len(columns)) if levels else [""]
            for column, place in zip(columns, places, strict=False):
                if (name := f"{quantity} {place}".strip()) not in spelled:
                    spelled[name] = f"{name} [{known['unit']}]" if known["unit"] else name
                    fields.append(_Field(column, name, float(scale[1]) if scale else 1.0))
    return fields, spelled


def _aq500_levels(path: Path, settings: dict[str, str], count: int) -> list[str]:
    keys = ("lowest level", "highest level", "interval")
    low, high, step = (as_number(settings.get(key, "")) for key in keys)
    if low is None or high is None or step is None or abs(low + (count - 1) * step - high) > 0.01:
        raise ReadError(
            f"{path}: the header's lowest level, highest level and interval do not give the "
            f"{count} levels of its data fields, so the heights are unknown. Correct the header."
        )
    return [f"{low + level * step:g}m" for level in range(count)]


def _reading(cell: str, missing: float | None, factor: float = 1.0) -> str:
    """A cell for the plain table. Text stays, so that it is counted as unreadable."""
    if (value := as_number(cell)) is None:
        return re.sub(r'[,"]', " ", cell)
    return "" if value == missing else repr(value / factor)


def _scintec_table(path: Path, text: str, notes: Notes) -> Translation:
    """A block for each stamp, with a row for each height, becomes a row for each stamp."""
    lines = [line.strip(PADDING) for line in text.split("\n")]
    first = next((n for n, line in enumerate(lines) if _SCINTEC_STAMP.match(line)), len(lines))
    # A definition has a label, a symbol, a unit, a type, an error mask and the value for a gap.
    definitions = [[part.strip() for part in line.split("#")] for line in lines[:first]]
    definitions = [parts for parts in definitions if len(parts) > 4 and parts[0]]
    variables = {parts[1].lower(): parts for parts in definitions}
    if not {"z", "speed"} <= variables.keys() or first == len(lines):
        raise ReadError(
            f"{path} is a Scintec file without profiles of the height z and the wind speed. "
            "Give the sodar's main data files, which end in .mnd."
        )
    if not text.endswith("\n") and len(lines[-1]) < len(lines[-2].strip()) - 1:
        warn_of_cut_line(path, notes)
        lines.pop()
    gaps = {symbol: as_number(parts[-1]) for symbol, parts in variables.items()}
    # Variables of the type NS are no profiles, and stand in a row of their own.
    symbols = [symbol for symbol, parts in variables.items() if parts[3] != "NS"]
    records: list[dict[str, str]] = []
    spelled: dict[str, str] = {}
    seconds = damaged = marked = 0
    for line in filter(None, lines[first:]):
        if stamp := _SCINTEC_STAMP.match(line):
            records.append({"Time": stamp[1]})
            seconds = 3600 * int(stamp[2]) + 60 * int(stamp[3]) + int(stamp[4])
        elif line.startswith("#"):
            symbols = line[1:].lower().split()
        elif "z" in symbols:
            row = dict(zip(symbols, cells := line.split(), strict=False))
            height = as_number(row.get("z", ""))
            if len(cells) != len(symbols) or height is None:
                damaged += 1
                continue
            for symbol in (s for s in _SCINTEC_SYMBOLS if s in row and s in variables):
                name = f"{variables[symbol][1]} {height:g}{variables['z'][2]}"
                if name in records[-1]:
                    raise ReadError(
                        f"{path}: the block of {records[-1]['Time']} has the height {height:g} "
                        "twice, so a time stamp is missing or damaged. Mend or remove that block."
                    )
                if name not in spelled:
                    place = name.partition(" ")[2]
                    spelled[name] = f"{_SCINTEC_SYMBOLS[symbol]} {place} [{variables[symbol][2]}]"
                records[-1][name] = reading = _reading(row[symbol], gaps[symbol])
                marked += symbol == "speed" and bool(reading and as_number(row.get("error", "")))
    if len(spelled) > MOST_COLUMNS // 10:
        raise ReadError(
            f"{path} has more heights than a sodar measures. Check that it is whole and undamaged."
        )
    _warn_of_scintec_rows(path, damaged, marked, notes)
    names = ["Time", *spelled]
    rows = (",".join(record.get(name, "") for name in names) for record in records)
    return Translation(
        "\n".join([",".join(names), *rows]) + "\n",
        spelled,
        step_seconds=seconds if seconds and len(records) == 1 else None,
    )


def _warn_of_scintec_rows(path: Path, damaged: int, marked: int, notes: Notes) -> None:
    if damaged:
        notes.warn(
            "check",
            "damaged_reports",
            f"{path.name}: {damaged:,} rows are cut short or damaged and were left out.",
        )
    if marked:
        notes.warn(
            "check",
            "sodar_error_codes",
            f"{path.name}: {marked:,} speeds have an error code, such as that for ground clutter, "
            "and are kept. Look the codes up, and remove bad periods with a cleaning log.",
        )


AQ500 = Format("AQ500 sodar", r"\[BO[FH]\]", time_method="mean", to_table=_aq500_table)
SCINTEC = Format(
    "Scintec sodar", r"format-1(?![.\d])", stamps="end", time_method="mean", to_table=_scintec_table
)
