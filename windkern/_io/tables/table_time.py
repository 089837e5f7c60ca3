"""Which columns of a table give the time, and the stamps that they make."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from windkern._io.core.recording import UnrelatedFileError
from windkern._io.metadata.load import Metadata
from windkern._io.tables.table import Row, Table
from windkern._io.tables.timestamps import is_clock, is_date
from windkern._model.errors import ReadError, listed

_PARTS = {
    "year": "year|yr|yy|yyyy|jahr",
    "month": "month|mon|mo|mm|monat",
    "day": "day|dy|dd|tag",
    "day_of_year": "doy|day of year|julian day|jday",
    "hour": "hour|hr|hh|stunde",
    "minute": "minute|min|mn|mm",
    "second": "second|seconds|sec|ss|sekunde",
    "hour_and_minute": "hhmm|time|hour minute",
}
_TIME_NAME = re.compile(r"time|date|stamp|epoch|datum|zeit|fecha", re.IGNORECASE)
# A spreadsheet may give a date the time of midnight.
_BARE_DATE = r"^([^:]*?)(?:[ T]0?0:00(?::00)?)?$"
# The origin, the seconds in a unit, and the range that the years 1955 to 2090 take.
_COUNTS = {
    "a spreadsheet's days": ("1899-12-30", 86400, 20_000, 70_000),
    "Unix seconds": ("1970-01-01", 1, 3e8, 4e9),
}


class TimeCells(NamedTuple):
    """The stamps as text, and the columns that they came from."""

    cells: pd.Series
    columns: list[int]


def time_cells(table: Table, names: Row, metadata: Metadata) -> TimeCells:
    """The stamps, with AM and PM where those have a column of their own."""
    cells, columns = _stamps(table, names, metadata)
    for column, cell in enumerate(table.cells.iloc[0].tolist()):
        if str(cell).strip().lower() in ("am", "pm"):
            return TimeCells(cells + " " + table.text(column), [*columns, column])
    return TimeCells(cells, columns)


def _stamps(table: Table, names: Row, metadata: Metadata) -> TimeCells:
    """From a column of stamps; of dates and one of times; of each part; or of a running count."""
    if metadata.time_column is not None and metadata.time_column not in names:
        raise ReadError(
            f"{table.path} has no column '{metadata.time_column}', only {listed(names)}. "
            "Correct time_column in the metadata file."
        )
    rows = table.cells.head(20).to_numpy(object)
    sample = [[str(cell).strip() for cell in column] for column in rows.T]
    candidates = [n for n, name in enumerate(names) if metadata.time_column in (None, name)]
    date = next((n for n in candidates if any(map(is_date, sample[n]))), None)
    parts = _parts(names)
    if date is None:
        is_named = metadata.time_column is not None
        counts = [n for n in candidates if is_named or _TIME_NAME.search(names[n])]
        return _from_parts(table, parts) or _from_count(table, counts)

    dates = table.text(date)
    clocks = [n for n, cells in enumerate(sample) if any(map(is_clock, cells))]
    if clocks and dates.str.fullmatch(_BARE_DATE).all():
        dates = dates.str.replace(_BARE_DATE, r"\1", regex=True)
        return TimeCells(dates + " " + table.text(clocks[0]), [date, clocks[0]])
    if any(":" in cell or sum(map(str.isdigit, cell)) > 8 for cell in sample[date]):
        return TimeCells(dates, [date])
    if clock := _clock_from_parts(table, {k: n for k, n in parts.items() if n != date}):
        return TimeCells(dates + " " + clock.cells, [date, *clock.columns])
    if dates.nunique() < dates.size / 2:
        raise ReadError(
            f"{table.path} has many rows for each date, but no time of day. "
            "Add one as 23:50, to the date or in a column of its own."
        )
    return TimeCells(dates, [date])


def _parts(names: Row) -> dict[str, int]:
    """The first free column for each part, so that of two "mm" the second is the minute."""
    plain = [re.sub(r"[\W_]+", " ", re.sub(r"[(\[].*", "", name)).strip().lower() for name in names]
    found: dict[str, int] = {}
    for part, pattern in _PARTS.items():
        free = (n for n, name in enumerate(plain) if n not in found.values())
        if (column := next((n for n in free if re.fullmatch(pattern, plain[n])), None)) is not None:
            found[part] = column
    return found


def _whole(table: Table, column: int, digits: int) -> pd.Series:
    values = pd.Series(table.numbers(column)[0], table.cells.index)
    whole = values.where(values.between(0, 9999) & (values == values.round()))
    return whole.astype("Int64").astype("string").str.zfill(digits).fillna("?").astype(str)


def _clock_from_parts(table: Table, parts: dict[str, int]) -> TimeCells | None:
    if "hour" in parts:
        used = [parts[name] for name in ("hour", "minute") if name in parts]
        if len(used) == 1 and np.nanmax(table.numbers(used[0])[0], initial=0) > 24:
            return TimeCells(_whole(table, used[0], 4), used)
        minutes = _whole(table, used[1], 2) if len(used) > 1 else "00"
        if len(used) > 1 and "second" in parts:
            used.append(parts["second"])
            minutes = minutes + ":" + _whole(table, used[2], 2)
        return TimeCells(_whole(table, used[0], 2) + ":" + minutes, used)
    if (column := parts.get("hour_and_minute")) is not None:
        text = table.text(column)
        return TimeCells(text if text.map(is_clock).any() else _whole(table, column, 4), [column])
    return None


def _from_parts(table: Table, parts: dict[str, int]) -> TimeCells | None:
    clock = _clock_from_parts(table, parts)
    if clock is None or "year" not in parts:
        return None
    year = _whole(table, parts["year"], 2)
    year = year.mask(year.str.len() == 2, (year < "70").map({True: "20", False: "19"}) + year)
    if {"month", "day"} <= parts.keys():
        used = [parts["month"], parts["day"]]
        dates = year + "-" + _whole(table, used[0], 2) + "-" + _whole(table, used[1], 2)
    elif "day_of_year" in parts:
        used = [parts["day_of_year"]]
        days = pd.to_datetime(year + _whole(table, used[0], 3), format="%Y%j", errors="coerce")
        dates = days.dt.strftime("%Y-%m-%d").fillna("?")
    else:
        return None
    return TimeCells(dates + " " + clock.cells, [parts["year"], *used, *clock.columns])


def _from_count(table: Table, columns: list[int]) -> TimeCells:
    for column in columns:
        values = pd.Series(table.numbers(column)[0], table.cells.index)
        for origin, seconds, low, high in _COUNTS.values():
            if (within := values.between(low, high)).mean() > 0.5:
                elapsed = values.where(within) * seconds
                # A spreadsheet shows five decimals of a day, which is nearly a second.
                minutes = (elapsed / 60).round() * 60
                elapsed = minutes if (elapsed - minutes).abs().max() < 5 else elapsed.round()
                time = pd.Timestamp(origin) + pd.to_timedelta(elapsed, "s")
                zone = "Z" if seconds == 1 else ""
                return TimeCells((time.astype(str) + zone).where(within, "?"), [column])
    raise UnrelatedFileError(
        f"{table.path} has no rows of readings with a time stamp such as 2021-12-31 23:50. "
        "Add a column of them, or name the columns Year, Month, Day, Hour and Minute."
    )
