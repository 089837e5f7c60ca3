"""Delimited text whose column names tell what was measured where."""

from pathlib import Path

import numpy as np
import pandas as pd

from windkern._io.metadata import Metadata
from windkern._io.names import interpret, link_spreads
from windkern._io.recording import Channel, Notes, Recording
from windkern._io.table import Row, Table, parse_table
from windkern._io.text import MEGABYTE, read_text
from windkern._io.timestamps import is_clock, is_date, parse_stamps, stated_offset
from windkern._model.clock import duration
from windkern._model.errors import ReadError, listed
from windkern._model.layouts import READINGS
from windkern._model.units import is_unit

_MOST_BYTES = 1024 * MEGABYTE


def read_delimited(path: Path, metadata: Metadata, notes: Notes) -> Recording:
    """Read a table of time stamps and readings."""
    text = read_text(path, _MOST_BYTES)
    wanted = "readings with a time stamp such as 2021-12-31 23:50"
    table = parse_table(path, text, is_date, wanted, notes)
    names, below = _header(table, metadata)
    time_columns = _time_columns(table, names, metadata)
    cells = table.text(time_columns[0])
    for column in time_columns[1:]:
        cells = cells + " " + table.text(column)
    time, offset = parse_stamps(path, cells, metadata.date_order)
    if offset is None and (offset := stated_offset(names[time_columns[0]])) is not None:
        time = time - duration(3600 * offset)

    dated = ~np.isnat(time)
    if 2 * dated.sum() <= dated.size:
        raise ReadError(
            f"{path}, line {cells.index[~dated][0]}: '{cells[~dated].iloc[0]:.40}' is no valid "
            "time stamp, nor are most others. Write them as 2021-12-31 23:50."
        )
    if not dated.all():
        _require_same_header(table, names, ~dated)
        notes.warn(
            f"{path.name}: {np.count_nonzero(~dated):,} rows have no valid time stamp and were "
            f"left out; the first is line {cells.index[~dated][0]}."
        )
    table.cells = table.cells[dated]
    columns = [column for column in table.cells if column not in time_columns]
    return Recording(path, time[dated], _channels(table, columns, names, below), offset)


def _header(table: Table, metadata: Metadata) -> tuple[Row, list[Row]]:
    """The row of column names, and the rows below it, which may give units."""
    width = table.cells.shape[1]
    rows = [(row + [""] * width)[:width] for row in table.heading[-8:]]

    def recognised(row: Row) -> tuple[int, int]:
        known = sum(name in metadata.columns or bool(interpret(name).stem) for name in row)
        return known, len(set(row))

    if not rows:
        return [f"column {n + 1}" for n in range(width)], []
    best = max(range(len(rows)), key=lambda n: (recognised(rows[n]), n))
    names = [name or f"column {n + 1}" for n, name in enumerate(rows[best])]
    filled = table.cells.notna().any().to_numpy()
    unnamed = [n + 1 for n in range(width) if filled[n] and not rows[best][n]]
    if unnamed and unnamed[-1] == width and len(table.heading[-8:][best]) < width:
        raise ReadError(
            f"{table.path} has more cells in its rows than names in its header, so the columns "
            "cannot be told apart. If the comma is both delimiter and decimal mark, export the "
            "file with semicolons or decimal points."
        )
    units = [
        row
        for row in rows[:best][-1:]
        if any(is_unit(cell.strip("()[]"), "speed") for cell in row[1:])
        and sum(map(bool, row)) >= sum(map(bool, rows[best])) - 1
    ]
    return names, units + rows[best + 1 :]


def _require_same_header(table: Table, names: Row, undated: np.ndarray) -> None:
    """Files that were pasted together may not have had their columns in one order."""
    for line, row in table.cells[undated].head(1000).iterrows():
        cells = [str(cell).strip() for cell in row]
        if any(cell in names and cell != name for cell, name in zip(cells, names, strict=True)):
            raise ReadError(
                f"{table.path}, line {line}, starts a table with other columns. "
                "Save each table as a file of its own."
            )


def _time_columns(table: Table, names: Row, metadata: Metadata) -> list[int]:
    """The column of dates, and that of the times of day if it is separate."""
    sample = table.cells.head(20).astype(str)
    if metadata.time_column is None:
        date = next(n for n in sample if any(is_date(str(cell).strip()) for cell in sample[n]))
    elif metadata.time_column in names:
        date = names.index(metadata.time_column)
    else:
        raise ReadError(
            f"{table.path} has no column '{metadata.time_column}', only {listed(names)}. "
            "Correct time_column in the metadata file."
        )
    if any(":" in str(cell) for cell in sample[date]):
        return [date]
    clocks = [n for n in sample if any(is_clock(str(cell).strip()) for cell in sample[n])]
    stamps = table.cells[date]
    if not clocks and stamps.nunique() < stamps.count() / 2 and stamps.str.len().max() <= 11:
        raise ReadError(
            f"{table.path} has many rows for each date, but no time of day. "
            "Add one as 23:50, to the date or in a column of its own."
        )
    return [date, *clocks[:1]]


def _channels(table: Table, columns: list[int], names: Row, below: list[Row]) -> list[Channel]:
    channels, stems = [], []
    for column in columns:
        name = names[column]
        values, unreadable = table.numbers(column)
        if name == f"column {column + 1}" and pd.isna(values).all():
            continue
        meaning = interpret(name)
        channel = Channel(name, values, meaning.variable, None, meaning.unit, meaning.place)
        channel.unreadable = unreadable
        for row in below:
            _apply_subheading(channel, row[column].strip("()[]- "))
        channels.append(channel)
        stems.append(meaning.stem)
    link_spreads(channels, stems)
    return channels


def _apply_subheading(channel: Channel, cell: str) -> None:
    """A cell under a column's name gives its unit, or its statistic."""
    if channel.variable is None or not cell:
        return
    if is_unit(cell, READINGS[channel.variable].unit_kind):
        channel.unit = cell
        return
    variable = interpret(f"{channel.name} {cell}").variable
    if variable != channel.variable:
        channel.variable = variable
    elif cell.lower() not in ("avg", "mean", "average", "smp", "wvc", "std", "sd"):
        channel.unit = channel.unit or cell
