"""The one reader of tables, whatever the maker. `formats` holds what each adds to it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from windkern._io.core.recording import Channel, Notes, Recording, UnrelatedFileError
from windkern._io.formats import detect_format
from windkern._io.formats.description import Format
from windkern._io.metadata.load import Metadata
from windkern._io.tables.heading import Heading, find_heading
from windkern._io.tables.names import (
    Meaning,
    components_among,
    interpret,
    link_intensities,
    link_spreads,
    numbered_among,
)
from windkern._io.tables.table import Row, Table, is_number, parse_table
from windkern._io.tables.table_time import time_cells
from windkern._io.tables.timestamps import DateOrders, is_date, parse_stamps
from windkern._model.clock import duration
from windkern._model.errors import ReadError, listed
from windkern._model.layouts import READINGS
from windkern._model.units import is_unit

_MEANS, _SPREADS = ("avg", "mean", "average", "smp", "wvc", "wvt"), ("std", "sd")


def read_delimited(
    path: Path, text: str, metadata: Metadata, notes: Notes, orders: DateOrders
) -> Recording:
    """Read a table of time stamps and readings."""
    kind = detect_format(text)
    table, heading, spelled = _parse(path, kind.to_table(path, text, notes), kind, metadata, notes)
    cells, time_columns = time_cells(table, heading.names, metadata)
    time_name = " ".join(heading.names[column] for column in time_columns)
    time_name += "".join(f" {row[time_columns[0]]}" for row in heading.beside)
    order = metadata.date_order or orders.named_in(time_name)
    time, offset = parse_stamps(path, cells, order, orders, kind.date_order)
    if offset is None:
        offset = heading.utc_offset(time_name)
        offset = kind.utc_offset if offset is None else offset
        time = time - duration(3600 * (offset or 0))

    dated = ~np.isnat(time)
    if 2 * dated.sum() <= dated.size:
        raise ReadError(
            f"{path}, line {cells.index[~dated][0]}: '{cells[~dated].iloc[0]:.40}' is no valid "
            "time stamp, nor are most others. Write them as 2021-12-31 23:50."
        )
    if not dated.all():
        _require_same_header(table, heading.names, ~dated)
        notes.warn(
            f"{path.name}: {np.count_nonzero(~dated):,} rows have no valid time stamp and were "
            f"left out; the first is line {cells.index[~dated][0]}."
        )
        table.cells = table.cells[dated]
    columns = {n: spelled[n] for n in table.cells if n not in time_columns}
    recording = Recording(path, time[dated], _channels(table, heading, columns, metadata), offset)
    _require_one_height(recording)
    recording.stamps = heading.stamp_position(time_name) or kind.stamps
    kind.amend(recording, notes)
    notes.add(f"Read as {kind.name}.")
    return recording


def _parse(
    path: Path, text: str, kind: Format, metadata: Metadata, notes: Notes
) -> tuple[Table, Heading, Row]:
    """The table, its heading, and the names of its columns in plain words."""
    found: list[tuple[Heading, Row]] = []

    def take_heading(rows: list[Row], width: int) -> None:
        heading = find_heading(path, rows, width, metadata.columns)
        spelled = kind.spell_out(heading)
        meanings = (_meaning(heading, n, name) for n, name in enumerate(spelled))
        if not (metadata.columns.keys() & heading.names or any(m.variable for m in meanings)):
            raise UnrelatedFileError(
                f"{path} has no column that is known as a mean wind speed, only: "
                f'{listed(heading.names)}. Name it like Spd80mN, or give variable = "wind_speed" '
                "and its height under [columns.NAME] in a metadata file."
            )
        found.append((heading, spelled))

    wanted = "readings with a time stamp such as 2021-12-31 23:50"
    try:
        table = parse_table(path, text, is_date, wanted, notes, take_heading)
    except UnrelatedFileError as error:
        try:  # the time may be in numbers
            table = parse_table(path, text, is_number, wanted, notes, take_heading, keep_text=False)
        except UnrelatedFileError:
            raise error from None
    heading, spelled = found[-1]
    if table.cells.iloc[:, -1].notna().any() and table.width_of_names < len(heading.names):
        raise ReadError(
            f"{path} has more cells in its rows than names in its header, so the columns "
            "cannot be told apart. If the comma is both delimiter and decimal mark, export the "
            "file with semicolons or decimal points."
        )
    return table, heading, spelled


def _require_same_header(table: Table, names: Row, undated: np.ndarray) -> None:
    """Files that were pasted together may not have had their columns in one order."""
    known = set(names)
    for line, row in table.cells[undated].head(1000).iterrows():
        cells = [str(cell).strip() for cell in row]
        if any(cell in known and cell != name for cell, name in zip(cells, names, strict=True)):
            raise ReadError(
                f"{table.path}, line {line}, starts a table with other columns. "
                "Save each table as a file of its own."
            )


def _require_one_height(recording: Recording) -> None:
    """With a row for each height, the levels would pass for repeats of one sensor."""
    for channel in recording.channels:
        if re.fullmatch(r"(height|altitude|level|range|z)[\W_]*(m|ft)?\W*", channel.name, re.I):
            levels = pd.Series(channel.values).groupby(recording.time).nunique()
            if (levels > 1).mean() > 0.5:
                raise ReadError(
                    f"{recording.path} has a row for each {channel.name} of a time stamp. Give "
                    "each level its own columns, named like Spd80m, as a pivot table does."
                )


def _channels(
    table: Table, heading: Heading, columns: dict[int, str], metadata: Metadata
) -> list[Channel]:
    channels, meanings, codes = [], [], heading.missing_codes()
    in_feet = heading.heights_are_feet()
    components, numbered = components_among(heading.names), numbered_among(heading.names)
    for column, spelled in columns.items():
        name, (values, unreadable) = heading.names[column], table.numbers(column)
        if name == f"column {column + 1}" and pd.isna(values).all():
            continue
        plain = "" if name in components else spelled
        meaning = _meaning(heading, column, plain, in_feet=in_feet and name not in numbered)
        if plain == name and meaning.place.get("height", 0) == numbered.get(name):
            del meaning.place["height"]
        if meaning.variable and not (meaning.unit or "unit" in metadata.columns.get(name, ())):
            meaning.unit = heading.unit_of(name, READINGS[meaning.variable].unit_kind)
        if codes:  # as the usual code, so that they are counted with the others
            values = np.where(np.isin(values, codes), -999.0, values)
        channels.append(Channel(name, values, meaning.variable, None, meaning.unit, meaning.place))
        channels[-1].unreadable = unreadable
        meanings.append(meaning)
    link_spreads(channels, [meaning.stem for meaning in meanings])
    link_intensities(channels, meanings)
    return channels


def _meaning(heading: Heading, column: int, name: str, *, in_feet: bool = False) -> Meaning:
    """The name, with the cells above and below it that give a height, a statistic or a unit."""
    meaning = interpret(name, in_feet=in_feet)
    for row in heading.beside:
        cell, label = row[column].strip("()[]- "), row[0].lower()
        if meaning.variable is None or not cell or cell.lower() in _MEANS:
            continue
        if is_unit(cell, READINGS[meaning.variable].unit_kind):
            meaning.unit = cell
            continue
        if is_unit(cell, "length") and label.startswith("height"):
            continue
        if is_number(cell):
            if label.startswith("height"):
                cell += heading.height_unit(row, column)
            elif re.match(r"boom (dir|ori|bear|az)|orientation|bearing", label):
                cell = f"{cell.replace(',', '.')}deg"
            else:  # a channel's number, say
                continue
        more = interpret(longer := f"{name} {cell}", in_feet=in_feet)
        if (more.variable, more.place) != (meaning.variable, meaning.place):
            more.unit = more.unit or meaning.unit
            name, meaning = longer, more
        elif cell.lower() not in _SPREADS and cell not in name:
            meaning.unit = meaning.unit or cell
    return meaning
