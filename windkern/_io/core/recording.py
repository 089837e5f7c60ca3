"""What every reader yields: one file's stamps and columns, before they become a mast."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windkern._model.attributes import warnings_attribute
from windkern._model.clock import Times
from windkern._model.errors import Notice, ReadError, Severity, issue
from windkern._types import Floats

#: Where a stamp may lie in its period, and the share of the period that is then over.
STAMPS = {"start": 0.0, "middle": 0.5, "end": 1.0}


class UnrelatedFileError(ReadError):
    """The file is sound but holds no wind record; within a folder it is named and skipped."""


class Correction(NamedTuple):
    """A straight line from logged to true readings, in windkern's units."""

    gain: float
    shift: float
    #: A logged direction below this has passed 360°, which is undone before the gain is applied.
    wrapped_below: float = 0.0

    def applied(self, values: Floats, variable: str) -> Floats:
        """The true readings. Impossible ones, and a speed of zero, stay for the quality tests."""
        if variable.endswith("_std"):
            return values * self.gain
        with np.errstate(invalid="ignore"):
            line = values * self.gain + self.shift
            if variable == "wind_from_direction":
                line += 360 * (self.gain - 1) * (values < self.wrapped_below)
                return np.where((values >= 0) & (values <= 360), line % 360, values)
            return np.where(values > 0, np.maximum(line, 0), values)


def no_values(size: int) -> Floats:
    """NaN that takes no memory, for a channel whose values are not needed."""
    return np.broadcast_to(np.nan, size)


@dataclass(slots=True)
class Channel:
    """One column of readings."""

    name: str
    values: Floats
    #: The mast's variable that it belongs to, or None if it is left out.
    variable: str | None = None
    #: For a spread, the name of the channel with the mean.
    sensor: str | None = None
    unit: str | None = None
    #: ``height``, ``boom_direction`` and further geometry, as far as known.
    place: dict[str, float] = field(default_factory=dict)
    #: The NetCDF variable that this is one level of.
    parent: str | None = None
    flags: NDArray[Any] | None = None
    #: Cells that held something other than a number.
    unreadable: int = 0
    #: The sensor's name in the mast, if metadata gives it one.
    entry: str | None = None
    #: Dated metadata cuts a column into parts, each NaN outside its own periods.
    part: int = 0
    #: Due once the codes for missing values are out, and the unit is converted.
    correction: Correction | None = None
    #: True for an instrument's own rating of the wind readings at this height.
    is_quality: bool = False
    #: For a column that is left out for its unknown name, the variable that it may hold.
    resembles: str | None = None
    #: Looks in the file for a unit of a given kind, in case metadata tells what the column holds.
    find_unit: Callable[[str], str | None] | None = None

    @property
    def sensor_name(self) -> str:
        """What the mast calls the sensor whose mean or spread this is."""
        is_spread = (self.variable or "").endswith("_std")
        return self.entry or (str(self.sensor) if is_spread else self.name)


class Zone(NamedTuple):
    """A time zone, as a file names it."""

    name: str
    #: Hours east of UTC of the stamps, and of standard time. None where they follow summer time.
    offset: float | None
    standard: float | None
    #: A name in the IANA database, whose rules say when summer time is.
    region: str | None = None


@dataclass
class Recording:
    """One file."""

    path: Path
    time: Times
    channels: list[Channel]
    #: Hours east of UTC. If it is given, ``time`` is UTC; otherwise ``time`` is as logged.
    utc_offset: float | None = None
    step_seconds: float | None = None
    #: Where in its period a stamp lies: "start", "middle" or "end".
    stamps: str = "start"
    #: True for windkern's own files, whose units and stamps metadata must not change again.
    is_converted: bool = False
    attrs: dict[str, Any] = field(default_factory=dict)
    #: The zone of ``time``, while it is open whether the clock followed summer time.
    zone: Zone | None = None
    #: The station that the file's rows name.
    station: str | None = None


class Notes:
    """What reading assumed or left out. It stays with the mast, and so do its warnings."""

    def __init__(self) -> None:
        self._lines: dict[str, None] = {}
        self._warnings: dict[Notice, None] = {}

    def add(self, line: str) -> None:
        """Keep a remark, once."""
        self._lines[" ".join(line.split())] = None

    def warn(self, severity: Severity, code: str, line: str) -> None:
        """Keep a remark that can move the answer or tells of lost records, and warn of it too."""
        self.add(line)
        if (notice := Notice(severity, code, line)) not in self._warnings:
            self._warnings[notice] = None
            issue(notice)

    @property
    def attributes(self) -> dict[str, str]:
        """For the mast."""
        return {"reading_notes": str(self), **warnings_attribute(self._warnings)}

    def __str__(self) -> str:
        return "\n".join(self._lines)
