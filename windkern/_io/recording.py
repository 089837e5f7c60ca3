"""What every reader yields: one file's stamps and columns, before they become a mast."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from windkern._model.clock import Times
from windkern._model.errors import ReadError, warn
from windkern.kernels._compile import Floats


class UnrelatedFileError(ReadError):
    """The file is sound but holds no wind record; within a folder it is named and skipped."""


@dataclass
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


class Notes:
    """What reading assumed or left out. It stays with the mast as ``reading_notes``."""

    def __init__(self) -> None:
        self._lines: dict[str, None] = {}

    def add(self, line: str) -> None:
        """Keep a remark, once."""
        self._lines[" ".join(line.split())] = None

    def warn(self, line: str) -> None:
        """Keep a remark about lost records, and warn of it too."""
        self.add(line)
        warn(line)

    def __str__(self) -> str:
        return "\n".join(self._lines)
