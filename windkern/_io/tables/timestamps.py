"""Time stamps as people and loggers write them."""

import datetime
import functools
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from windkern._model.clock import SECOND, Times
from windkern._model.errors import ReadError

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
    found = _STAMP.fullmatch(cell) if 5 <= len(cell) < 60 else None
    return bool(found and (not found["clock"] or _CLOCK_ONLY.fullmatch(found["clock"])))


def is_clock(cell: str) -> bool:
    """Tell whether a cell holds a time of day alone."""
    return ":" in cell and _CLOCK_ONLY.fullmatch(cell) is not None


def parse_stamps(
    path: Path,
    cells: pd.Series,
    date_order: str | None,
    others: DateOrders | None = None,
    usual_order: str | None = None,
) -> Stamps:
    """Parse text stamps. Each distinct date and time of day is worked out once.

    The order of day and month is the stated one, or else what the dates bear out, or those of
    the ``others`` files, or else the format's usual one.
    """
    matches = [_STAMP.fullmatch(cell) for cell in cells.tolist()]
    date_codes, dates = pd.factorize(np.array([m["date"] if m else "" for m in matches], object))
    clocks = np.array([(m["clock"] or "00:00") if m else "" for m in matches], object)
    clock_codes, clocks = pd.factorize(clocks)
    seconds, offsets = np.array([_parse_clock(clock) for clock in clocks]).T[:, clock_codes]

    stated = np.isfinite(offsets)
    if stated.any() and (lacking := ~stated & np.isfinite(seconds)).any():
        raise ReadError(
            f"{path}, line {cells.index[lacking][0]}: the stamp '{cells[lacking].iloc[0]}' has no "
            "UTC offset, but others have. Write all stamps alike."
        )
    days = _parse_dates(path, dates.tolist(), date_order, others, usual_order)[date_codes]
    elapsed = pd.to_timedelta(seconds - 3600 * np.nan_to_num(offsets), "s").round("us").to_numpy()
    time = days.astype("M8[ns]") + elapsed.astype(SECOND.dtype)
    # Summer time adds to the offset, so the least is standard time.
    return Stamps(time, float(offsets[stated].min()) if stated.any() else None)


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
    is_year_first = bool(re.match(r"\d{4}", first))
    if odd := [date for date in written if bool(re.match(r"\d{4}", date)) != is_year_first]:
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
