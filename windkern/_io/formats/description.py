"""The shape of a format's description."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from windkern._io.core.recording import Notes, Recording
from windkern._io.tables.heading import Heading
from windkern._io.tables.table import Row
from windkern._model.clock import TIME_METHOD


class Translation(NamedTuple):
    """A file as a delimited table, and what the parts that were cut off it said."""

    text: str
    #: The names of the columns of readings, in words that `interpret` knows.
    spelled: dict[str, str] | None = None
    #: These are as in `Format`, and come before the format's own.
    stamps: str | None = None
    utc_offset: float | None = None
    time_method: str | None = None
    step_seconds: float | None = None


@dataclass(frozen=True)
class Format:
    """How a format differs from a plain table. What a file states itself comes first."""

    name: str
    #: A regular expression for the start of the format's first line, in any letter case.
    signature: str
    #: True if the signature may stand anywhere in the header, such as below a long legend.
    #: It then starts with a line feed, which keeps the search quick.
    is_signed_anywhere: bool = False
    stamps: str = "start"
    utc_offset: float | None = None
    #: "point" if the values are instants and "mean" if they are means, where the format says so.
    time_method: str | None = None
    #: The averaging period, where the spacing of the stamps may not show it.
    step_seconds: float | None = None
    #: Holds where the dates themselves leave the order open.
    date_order: str | None = None
    #: Makes a delimited table of text that is none.
    to_table: Callable[[Path, str, Notes], Translation] | None = None
    #: Splits the text into a whole file for each station. This needs `to_table` too.
    by_station: Callable[[str], dict[str, str]] | None = None
    #: Each column's name in words that `interpret` knows; empty to leave the column out.
    #: It may also complete the heading's own names, where they repeat.
    spell_out: Callable[[Heading], Row] = lambda heading: heading.names
    #: Applies the format's rules on values.
    amend: Callable[[Recording, Heading, Notes], None] = lambda _recording, _heading, _notes: None
    #: Columns that are left out, but whose values those rules use; in lower case.
    consults: tuple[str, ...] = ()

    def translate(self, path: Path, text: str, notes: Notes) -> tuple["Format", str]:
        """The format as this file completes it, and the file as a delimited table."""
        if self.to_table is None:
            return self, text
        translation = self.to_table(path, text, notes)
        stated: dict[str, Any] = {k: v for k, v in translation._asdict().items() if v is not None}
        table = stated.pop("text")
        if (spelled := stated.pop("spelled", None)) is not None:
            stated["spell_out"] = lambda heading: [spelled.get(n, "") for n in heading.names]
        return replace(self, **stated), table

    def complete(self, recording: Recording, heading: Heading, notes: Notes) -> None:
        """Add what the format knows to the table as it was read."""
        if self.time_method:
            recording.attrs[TIME_METHOD] = self.time_method
        recording.step_seconds = recording.step_seconds or self.step_seconds
        self.amend(recording, heading, notes)
