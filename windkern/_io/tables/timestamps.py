"""Time stamps as people and loggers write them."""

import contextlib
import datetime
import functools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from windkern._io.tables.cells import Cells, Coded
from windkern._model.clock import SECOND, Times
from windkern._model.errors import ReadError
from windkern._types import Floats

DATE_ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}

# In English, German, French and Spanish; the longest that a name starts with counts.
_MONTH_STARTS = (
    "jan,ene feb,fev,fév mar,mrz,mär apr,avr,abr may,mai jun,juin jul,juil aug,ago,aoû sep "
    "oct,okt nov dec,dez,déc,dic"
)
_MONTHS = {s: n for n, own in enumerate(_MONTH_STARTS.split(), 1) for s in own.split(",")}
_DATE = (
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"
    r"|\d{1,4}[-/. ]+[a-zäéû]{3,10}[-/., ]+\d{1,4}"
    r"|[a-z]{3,9}[-/. ]+\d{1,2}[-/., ]+\d{2,4}"
    r"|(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d"
)
_CLOCK = (
    r"(?P<hour>\d{1,2})[:.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s?(?P<half>[ap]\.?\s?m\.?)? ?(?P<zone>z|utc|gmt)?(?P<offset>[-+]\d\d?(?::?\d\d)?)?"
)
_STAMP = re.compile(rf"'?(?P<date>{_DATE})[t _,]*(?P<clock>\d.*)?", re.IGNORECASE)
_CLOCK_ONLY = re.compile(_CLOCK, re.IGNORECASE)
_CLOCK_START = re.compile(r"\d.*")
_YEAR_FIRST, _ISO_DATE = re.compile(r"\d{4}"), re.compile(r"(?:19|20)\d\d-\d\d-\d\d", re.ASCII)
_EARLIEST, _LATEST = 1900, 2200


class Stamps(NamedTuple):
    """Parsed stamps, NaT where unreadable."""

    time: Times
    #: If the stamps state one, they have been moved to UTC, and this is standard time's offset.
    utc_offset: float | None


class OpenDateOrderError(ReadError):
    """A file's own dates do not tell day from month."""


class DateOrders:
    """The dates of all the files of one mast, which may settle what one file leaves open."""

    def __init__(self) -> None:
        self.seen: set[str] = set()
        #: False while files are still to come.
        self.is_complete = False
        #: The format's usual order, once it had to stand in.
        self.assumed: str | None = None

    @staticmethod
    def named_in(text: str) -> str | None:
        """The order that a column's name, such as ``Date (MM/DD/YYYY)``, spells out."""
        found = re.search(r"\b(dd?|tt|mm?)[-/.](?:dd?|mm?)[-/.](?:yy|jj|aa)", text.lower())
        return found and ("month-first" if found[1][0] == "m" else "day-first")

    @functools.cached_property
    def settled(self) -> str | None:
        """The order that all the dates together bear out, once they are complete."""
        readings = _readings(sorted(self.seen), list(DATE_ORDERS))
        return _best_order({order: np.sort(days) for order, days in readings.items()})


def is_date(cell: str) -> bool:
    """Tell whether a cell holds a date, with or without a time of day."""
    if not 5 <= len(cell) < 60 or (len(cell) < 8 and cell.replace(".", "", 1).isdigit()):
        return False  # the second test spares most readings the pattern
    found = _STAMP.fullmatch(cell)
    return bool(found and (not found["clock"] or _CLOCK_ONLY.fullmatch(found["clock"])))


def is_clock(cell: str) -> bool:
    """Tell whether a cell holds a time of day alone."""
    return ":" in cell and _CLOCK_ONLY.fullmatch(cell) is not None


def parse_stamps(
    path: Path,
    cells: Cells,
    date_order: str | None,
    others: DateOrders | None = None,
    usual_order: str | None = None,
) -> Stamps:
    """Parse text stamps. Each distinct date and time of day is worked out once.

    The order of day and month is the stated one, or else what the dates bear out, or those of
    the ``others`` files, or else the format's usual one.
    """
    dates, clocks = _dates_and_clocks(cells)
    elapsed, offsets = _parse_clocks(tuple(clocks.texts))
    stated = np.isfinite(offsets)
    if stated.any() and (lacking := ~stated & ~np.isnat(elapsed)).any():
        line, stamp = cells.first(lacking[clocks.codes])
        raise ReadError(
            f"{path}, line {line}: the stamp '{stamp}' has no "
            "UTC offset, but others have. Write all stamps alike."
        )
    days = _parse_dates(path, dates.texts, date_order, others, usual_order)
    time = days.astype("M8[ns]")[dates.codes]
    time += elapsed[clocks.codes]
    # Summer time adds to the offset, so the least is standard time.
    return Stamps(time, float(offsets[stated].min()) if stated.any() else None)


def _dates_and_clocks(cells: Cells) -> tuple[Coded, Coded]:
    """The two parts of each stamp; both are empty for a cell that is none."""
    if all(map(_CLOCK_START.fullmatch, cells.ends.texts)):
        found = [_STAMP.fullmatch(f"{start}0") for start in cells.starts.texts]
        dates = {m.string[:-1]: m["date"] for m in found if m and m["clock"] == "0"}
        # Each cell is then already split where its time of day starts.
        if len(dates) == len(found) and all(start[-1] in " T" for start in dates):
            return cells.starts.map(dates.__getitem__), cells.ends
    stamps, codes = cells.whole()
    matches = list(map(_STAMP.fullmatch, stamps))
    days = Coded.of(m["date"] if m else "" for m in matches)
    clocks = Coded.of((m["clock"] or "00:00") if m else "" for m in matches)
    return Coded(days.texts, days.codes[codes]), Coded(clocks.texts, clocks.codes[codes])


@functools.lru_cache(4)  # daily files repeat their times of day
def _parse_clocks(clocks: tuple[str, ...]) -> tuple[NDArray[np.timedelta64], Floats]:
    """For each, the time since midnight, in UTC if an offset is stated; and that offset."""
    seconds, offsets = np.array([_parse_clock(clock) for clock in clocks]).T
    elapsed = pd.to_timedelta(seconds - 3600 * np.nan_to_num(offsets), "s").round("us")
    return elapsed.to_numpy().astype(SECOND.dtype), offsets


def _parse_clock(text: str) -> tuple[float, float]:
    """Seconds into the day, and the offset in hours; NaN where absent or impossible."""
    found = _CLOCK_ONLY.fullmatch(text)
    if not found:
        return np.nan, np.nan
    hour, minute = int(found["hour"]), int(found["minute"])
    second = float((found["second"] or "0").replace(",", "."))
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"][0] in "pP")
    seconds = 3600 * hour + 60 * minute + second
    offset = 0.0 if found["zone"] else np.nan
    if found["offset"]:
        offset = parse_offset(found["offset"])
    possible = minute < 60 and second <= 60 and seconds <= 86400
    return (seconds, offset) if possible else (np.nan, np.nan)


def stated_offset(text: str) -> float | None:
    """The hours that text such as ``Time (UTC+5.5)`` or ``GMT − 06:00`` states, if any."""
    plain = re.sub(r"\s*([-+])\s*", r"\1", text.replace("−", "-").replace("–", "-"))
    plain = re.sub(r"(?i)\bnot (in )?(utc|gmt)", "", plain)
    found = re.search(r"(?<![a-z])(?:utc|gmt)([-+]\d\d?(?:[:.]?\d\d?)?)?(?![a-z])", plain, re.I)
    if not found:
        return None
    return float(found[1]) if "." in (found[1] or "") else parse_offset(found[1] or "0")


def parse_offset(text: str) -> float:
    """Hours from text such as ``-06:00``, ``+0530`` or ``+1``."""
    digits = text.lstrip("+-").replace(":", "")
    hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
    return (int(hours) + int(minutes) / 60) * (-1 if text.startswith("-") else 1)


def _parse_dates(
    path: Path, dates: list[str], stated: str | None, others: DateOrders | None, usual: str | None
) -> Times:
    """Try each order of day, month and year, and take the one that the dates bear out."""
    written = [date for date in dates if date]
    first = next(iter(written), "")
    is_year_first = bool(_YEAR_FIRST.match(first))
    if odd := [date for date in written if bool(_YEAR_FIRST.match(date)) != is_year_first]:
        raise ReadError(
            f"{path} writes dates in two ways, '{first}' and '{odd[0]}'. A spreadsheet may have "
            "swapped day and month in some of them. Go back to the logger's own file."
        )
    if is_year_first:
        orders = ["year-first"]
    elif stated:
        orders = [stated]
    elif "." in first or re.search(r"[^\W\d]", first):
        orders = ["month-first" if first[0].isalpha() else "day-first"]
    else:
        orders = list(DATE_ORDERS)
        if others:
            others.seen.update(written)
    readings = _readings(dates, orders)
    order = _best_order(readings)
    if order is None and (others is None or others.is_complete):
        order = (others and others.settled) or usual
        if others and not others.settled:
            others.assumed = usual
    if order is None:
        raise OpenDateOrderError(
            f"{path}: a date such as '{first}' could be day-first or month-first, and nothing in "
            'the file settles it. Give date_order = "day-first" or "month-first" as metadata.'
        )
    days = readings[order]
    if stated and 2 * np.count_nonzero(~np.isnat(days)) <= len(written):
        raise ReadError(
            f"{path}: the dates, such as '{dates[int(np.isnat(days).argmax())]}', are not "
            f"{stated}. Correct date_order in the metadata file."
        )
    return days


def _readings(dates: list[str], orders: list[str]) -> dict[str, Times]:
    if orders == ["year-first"] and all(map(_ISO_DATE.fullmatch, dates)):
        with contextlib.suppress(ValueError):  # NumPy is quicker, but refuses impossible dates
            return {"year-first": np.array(dates, "M8[D]")}
    return {
        order: np.array([_parse_date(date, DATE_ORDERS[order]) for date in dates], "M8[D]")
        for order in orders
    }


def _best_order(readings: dict[str, Times]) -> str | None:
    def evidence(order: str) -> tuple[int, int]:
        """How many dates exist, and how many steps across midnight lead to the next day."""
        valid = readings[order][~np.isnat(readings[order])]
        return valid.size, int(np.count_nonzero(np.abs(np.diff(valid).astype(np.int64)) == 1))

    best, *others = sorted(readings, key=evidence, reverse=True)
    rivals = [readings[order] for order in others if evidence(order) == evidence(best)]
    is_open = any(not np.array_equal(days, readings[best], equal_nan=True) for days in rivals)
    return None if is_open else best


def _parse_date(text: str, order: str) -> datetime.date | None:
    parts = re.findall(r"\d+|[^\W\d]+", text.lower())
    if len(parts) == 1:
        parts = [text[:4], text[4:6], text[6:]]
    fields = dict(zip(order, parts, strict=False))
    try:
        named = _MONTHS.get(fields["m"][:4]) or _MONTHS.get(fields["m"][:3])
        year, month = int(fields["y"]), named or int(fields["m"])
        if len(fields["y"]) == 2:
            year += 1900 if year >= 70 else 2000
        date = datetime.date(year, month, int(fields["d"]))
    except (KeyError, ValueError):
        return None
    return date if _EARLIEST <= year <= _LATEST and len(fields["d"]) <= 2 else None
