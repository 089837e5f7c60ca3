"""The shape of a format's description."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from windkern._io.core.recording import Notes, Recording
from windkern._io.tables.heading import Heading
from windkern._io.tables.table import Row


@dataclass(frozen=True)
class Format:
    """How a format differs from a plain table. What a file states itself comes first."""

    name: str
    #: A regular expression for the start of the format's first line, in any letter case.
    signature: str
    stamps: str = "start"
    utc_offset: float | None = None
    #: Holds where the dates themselves leave the order open.
    date_order: str | None = None
    #: Makes a delimited table of text that is none.
    to_table: Callable[[Path, str, Notes], str] | None = None
    #: Each column's name in words that `interpret` knows; empty to leave the column out.
    #: It may also complete the heading's own names, where they repeat.
    spell_out: Callable[[Heading], Row] = lambda heading: heading.names
    #: Applies the format's rules on values.
    amend: Callable[[Recording, Notes], None] = lambda _recording, _notes: None
    #: Columns that are left out, but whose values those rules use; in lower case.
    consults: tuple[str, ...] = ()
