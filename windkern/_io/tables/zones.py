"""Time zones as stamps and headers name them, and the way from a civil clock to UTC."""

import datetime
import functools
import re
import zoneinfo
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from windkern._io.core.recording import Zone
from windkern._model.clock import Times, duration
from windkern._model.errors import listed
from windkern._types import Booleans

# Standard time's hours east of UTC, its name, the name of summer time, and a place that has both.
_FAMILIES = (
    (0, "GMT", "BST", "Europe/London"),
    (0, "GMT", "IST", "Europe/Dublin"),
    (0, "WET", "WEST", "Europe/Lisbon"),
    (0, "WEZ", "WESZ", "Europe/Lisbon"),
    (1, "CET", "CEST", "Europe/Berlin"),
    (1, "MEZ", "MESZ", "Europe/Berlin"),
    (2, "EET", "EEST", "Europe/Helsinki"),
    (2, "OEZ", "OESZ", "Europe/Helsinki"),
    (-3.5, "NST", "NDT", "America/St_Johns"),
    (-4, "AST", "ADT", "America/Halifax"),
    (-5, "EST", "EDT", "America/New_York"),
    (-6, "CST", "CDT", "America/Chicago"),
    (-7, "MST", "MDT", "America/Denver"),
    (-8, "PST", "PDT", "America/Los_Angeles"),
    (-9, "AKST", "AKDT", "America/Anchorage"),
    (-3, "BRT", "BRST", "America/Sao_Paulo"),
    (-4, "CLT", "CLST", "America/Santiago"),
    (9.5, "ACST", "ACDT", "Australia/Adelaide"),
    (10, "AEST", "AEDT", "Australia/Sydney"),
    (12, "NZST", "NZDT", "Pacific/Auckland"),
)
_ALL_YEAR = {
    **{"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WAT": 1, "CAT": 2, "SAST": 2, "EAT": 3, "MSK": 3},
    **{"TRT": 3, "PKT": 5, "NPT": 5.75, "ICT": 7, "WIB": 7, "AWST": 8, "HKT": 8, "SGT": 8},
    **{"PHT": 8, "JST": 9, "KST": 9, "ART": -3, "UYT": -3, "COT": -5, "HST": -10},
}
_AMBIGUOUS = {
    "AST": "Atlantic or Arabian time",
    "BST": "British summer time or Bangladesh's time",
    "CST": "the time of central North America, China or Cuba",
    "GST": "the time of the Gulf or of South Georgia",
    "IST": "the time of India, Ireland or Israel",
}
# North America's, unless the metadata puts the site in Australia, Malaysia or the Philippines.
_ALSO_EASTERN = {"EST", "MST", "PST"}
_SPELLED_OUT = {
    "central european summer": "CEST",
    "central european( standard)?": "CET",
    "eastern european summer": "EEST",
    "eastern european( standard)?": "EET",
    "british summer": "GMT/BST",
    "australian eastern standard": "AEST",
    "australian central standard": "ACST",
    "eastern standard": "EST",
    "central standard": "CST",
    "mountain standard": "MST",
    "pacific standard": "PST",
}
_KNOWN = {*_ALL_YEAR, *_AMBIGUOUS, *(name for family in _FAMILIES for name in family[1:3])}
_UNIVERSAL = {"Z", "UT", "UTC", "GMT"}
# In lower case these are ordinary words.
_WORDS = {"ART", "CAT", "COT", "EAT", "EST", "WEST", "WET"}
_AREAS = "Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US|Canada"
#: Patterns for a name of the IANA database, and for any name of a zone that may follow a stamp.
REGION = rf"(?:{_AREAS})/[a-z_]+(?:[-/][a-z_]+)*(?:(?<=gmt)[-+]\d\d?)?"
ZONE_NAME = rf"{REGION}|{'|'.join(sorted(_KNOWN))}|(?-i:[A-Z]{{2,4}}T)"
OFFSET = r"[-+]\d\d?(?:[:.,h]?\d\d?)?"
_ABOUT_STAMPS = re.compile(r"(?:time ?stamps?|times) (?:are|in)\b|all times|time sync", re.I)
_NO_SUMMER = re.compile(r"(standard|winter) time|(no|without) (dst|daylight|summer)", re.I)
_ABOUT_ZONE = re.compile(r"time[ _]?zone|zeitzone|fuseau|zona horaria|\btz\b", re.IGNORECASE)


class UnclearZoneError(ValueError):
    """A name does not tell the offset. The text says why."""


def parse_offset(text: str) -> float:
    """Hours from text such as ``-06:00``, ``+0530``, ``+1``, ``+5,5`` or ``+5.30``."""
    hours, *rest = re.split("[:.,hH]", text.lstrip("+-"))
    minutes = "".join(rest)
    if not rest and len(hours) > 2:
        hours, minutes = hours[:-2], hours[-2:]
    # No zone lies 0.30 or 0.45 hours off the full hour, so those are minutes.
    is_decimal = re.search("[.,]", text) and minutes not in ("3", "30", "45")
    part = float(f"0.{minutes}") if is_decimal else int(minutes.ljust(2, "0")) / 60
    return (int(hours) + part) * (-1 if text.startswith("-") else 1)


def stated_offset(text: str) -> float | None:
    """The hours that text such as ``Time (UTC+5.5)`` or ``GMT − 06:00`` states, if any."""
    plain = re.sub(r"\s*([-+])\s*", r"\1", text.replace("−", "-").replace("–", "-"))
    plain = re.sub(r"(?i)\bnot (in )?(utc|gmt)", "", plain)
    plain = re.sub(r"(?i)(utc|gmt)[ _]offset", "", plain)  # a label
    # Where the comma is the delimiter too, it has split an offset such as +5,5.
    plain = re.sub(r"([-+]\d\d?) (50?|75)(?=[)\]]|$)", r"\1.\2", plain)
    found = re.search(rf"(?<![a-z])(?:utc|gmt)(?![a-z])({OFFSET})?", plain, re.IGNORECASE)
    return parse_offset(found[1] or "0") if found else None


def abbreviated(name: str, beside: Collection[str], standard: float | None) -> Zone:
    """The zone of a name such as CEST, in capitals.

    The names ``beside`` it, or the offset of ``standard`` time, settle one of several meanings.
    """
    if name in _ALL_YEAR:
        return Zone(name, _ALL_YEAR[name], _ALL_YEAR[name])
    for hours, winter, summer, region in _FAMILIES:
        is_settled = {winter, summer} <= {*beside} if standard is None else standard == hours
        is_usual = name not in _AMBIGUOUS and not (name in _ALSO_EASTERN and (standard or 0) > 0)
        if name in (winter, summer) and (is_settled or is_usual):
            return Zone(name, hours + (name == summer), hours, region)
    if standard is not None and not {*beside} - _UNIVERSAL - {name}:
        return Zone(name, standard, standard)
    meaning = f"may be {_AMBIGUOUS[name]}" if name in _AMBIGUOUS else "is not known"
    raise UnclearZoneError(f"the time zone '{name}' {meaning}")


def region_named(name: str) -> str:
    """The IANA database's own spelling of a name such as ``europe/berlin``."""
    try:
        return zoneinfo.ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        if spelled := _regions().get(name.lower()):
            return spelled
    raise UnclearZoneError(f"the time zone '{name}' is not known")


@functools.cache
def _regions() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones()}


@functools.lru_cache(16)  # the files of a folder repeat their heading
def zone_of_heading(
    time_name: str, lines: tuple[str, ...], offset: float | None, standard: float | None
) -> Zone | None:
    """The zone that the time's column names, or else the lines above the table.

    ``offset`` is what the heading states in numbers. It prevails over a name on another line.
    """
    remarks = [
        " ".join(line[: found.start()].split(" ")[-2:] + line[found.start() :].split(" ")[:12])
        for about in (_ABOUT_STAMPS, _ABOUT_ZONE)
        for line in lines
        if (found := about.search(line))
    ]
    for text in (time_name, *remarks):
        own = stated_offset(text)
        try:
            zone = _zone_in(text, standard)
        except UnclearZoneError:
            if own is None and offset is None:
                raise
            zone = None
        if zone and (text is time_name or offset is None or own is not None):
            if own is None or zone.offset is None:
                return zone
            return zone._replace(offset=own, standard=zone.standard if own == zone.offset else own)
        if own is not None:
            return Zone("", own, own)
    return None if offset is None else Zone("", offset, offset)


def _zone_in(text: str, standard: float | None) -> Zone | None:
    if found := re.search(rf"(?<![a-z]){REGION}", text, re.IGNORECASE):
        # "Times are UTC, and the site is in Europe/Berlin" names the stamps' zone first.
        if stated_offset(text[: found.start()]) == 0:
            return None
        region = region_named(found[0])
        hours = standard_offset(region, np.datetime64("2025")) if _NO_SUMMER.search(text) else None
        return Zone(found[0], hours, hours, region)
    for words, name in _SPELLED_OUT.items():
        text = re.sub(rf"(?i)\b{words} time", name, text)
    names = [
        word.upper()
        for word in re.findall(r"[^\W\d_]+", text)
        if word.upper() in _KNOWN and (word.isupper() or word.upper() not in _WORDS)
    ]
    for _, winter, summer, region in _FAMILIES:
        if {winter, summer} <= {*names}:
            return Zone(f"{winter}/{summer}", None, None, region)
    if not (local := [name for name in names if name not in _UNIVERSAL]):
        return None
    if stated_offset(text) == 0 and names[0] in _UNIVERSAL:
        return None
    if len({*local}) > 1:
        raise UnclearZoneError(f"the header names several time zones ({listed(local)})")
    return abbreviated(local[0], local, standard)


class CivilTimes(NamedTuple):
    """Stamps of a clock that follows summer time, in UTC."""

    time: Times
    #: The stamps in the hour that such a clock skips in spring. They are taken as standard time.
    skipped: Booleans
    #: The stamps in the hour that it shows twice in autumn, and those of its second pass.
    doubled: Booleans
    second: Booleans


def standard_offset(region: str, when: np.datetime64) -> float:
    """The hours east of UTC of a region's standard time, in the year of a stamp."""
    year, zone = pd.Timestamp(when).year, zoneinfo.ZoneInfo(region)
    offsets = (datetime.datetime(year, month, 15, tzinfo=zone).utcoffset() for month in (1, 7))
    return min(offset.total_seconds() for offset in offsets if offset is not None) / 3600


def civil_to_utc(time: Times, region: str) -> CivilTimes:
    """Convert stamps in the order of their file, which tells the passes of a doubled hour apart."""

    def utc(stamps: Times, *, is_first: bool) -> Times:
        passes, zone = np.full(stamps.size, is_first), zoneinfo.ZoneInfo(region)
        local = pd.DatetimeIndex(stamps).tz_localize(zone, ambiguous=passes, nonexistent="NaT")
        return np.array(local.tz_convert(None), "M8[ns]")

    one, other = utc(time, is_first=True), utc(time, is_first=False)
    early, late = np.minimum(one, other), np.maximum(one, other)
    skipped, doubled = np.isnat(early) & ~np.isnat(time), early < late
    if skipped.any():
        day = duration(86400)
        early[skipped] = utc(time[skipped] - day, is_first=True) + day
    second, rows = np.zeros(time.size, bool), np.flatnonzero(doubled)
    rows = rows[::-1] if is_descending(time) else rows
    nights = time[rows].astype("M8[D]")
    for night in np.unique(nights):
        own = rows[nights == night]
        has_gone_back = np.cumsum(np.diff(time[own], prepend=time[own[0]]) < duration(0)) > 0
        second[own] = has_gone_back | pd.Index(time[own]).duplicated()
    return CivilTimes(np.where(second, late, early), skipped, doubled, second)


def is_descending(time: Times) -> bool:
    """Tell whether a file lists its newest records first."""
    steps = np.diff(time.view(np.int64))
    return bool(np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0))
