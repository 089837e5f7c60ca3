"""Finds the table in a text: its delimiter, its decimal mark, its heading and its rows."""

import collections
import csv
import io
import itertools
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from windkern._io.core.recording import Notes, UnrelatedFileError
from windkern._model.errors import ReadError
from windkern._types import Floats

Row = list[str]

_DELIMITERS = "\t;,| "
MOST_COLUMNS = 10_000
_SAMPLE_CHARACTERS, _SAMPLE_LINES, _ENOUGH_ROWS = 4_000_000, 2000, 120
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = {
    ".": r"-?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?",
    ",": r"-?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?",
}
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "inf", "-inf"}


@dataclass
class Table:
    """A delimited table. Its columns are numbered from 0."""

    path: Path
    #: The rows above the data that are not empty, split like the data.
    heading: list[Row]
    cells: pd.DataFrame
    decimal: str

    @property
    def width_of_names(self) -> int:
        """The cells in the longest of the rows just above the data."""
        return max(map(len, self.heading[-8:]), default=self.cells.shape[1])

    def numbers(self, column: int) -> tuple[Floats, int]:
        """A column as floats, and how many cells held something that is no number."""
        cells = self.cells[column]
        if cells.dtype.kind in "fiu":
            return cells.to_numpy(np.float64), 0
        text = cells.dropna().astype(str).str.normalize("NFKC").str.strip().str.replace("−", "-")
        text = text[~text.str.lower().isin(_MISSING)]
        text = text.str.replace(
            r"^\((.*)\)$|^(.*)-$", r"-\1\2", regex=True
        )  # spreadsheets' negatives
        # Where the decimal mark is the other one, a point or comma can only group thousands.
        grouped = text.str.fullmatch(_GROUPED[self.decimal])
        text = text.mask(grouped, text.str.replace(f"[^-0-9{self.decimal}]", "", regex=True))
        values = pd.to_numeric(text.str.replace(self.decimal, "."), errors="coerce")
        return values.reindex(cells.index).to_numpy(np.float64), int(values.isna().sum())

    def text(self, column: int) -> pd.Series:
        """A column as stripped text, empty where missing."""
        return self.cells[column].astype("string").fillna("").astype(str).str.strip()


def is_number(cell: str) -> bool:
    """Tell whether a cell holds a number, with either decimal mark."""
    return _NUMBER.fullmatch(cell.strip()) is not None


def parse_table(
    path: Path,
    text: str,
    is_key: Callable[[str], bool],
    wanted: str,
    notes: Notes,
    check_heading: Callable[[list[Row], int], None] = lambda _rows, _width: None,
    *,
    keep_text: bool = True,
) -> Table:
    """Parse the rows that have a key cell, such as a time stamp, and a number beside it.

    Key columns stay text if ``keep_text``. ``wanted`` describes the rows for the message when
    there are none. ``check_heading`` sees the heading and the width before the rows are read.
    """
    sample = text[:_SAMPLE_CHARACTERS].split("\n")[:_SAMPLE_LINES]
    data_lines = _data_lines_by_delimiter(sample, is_key)
    most = max(map(len, data_lines.values()))
    if most == 0:
        fault = "is empty" if not text.strip() else f"has no rows of {wanted}"
        raise UnrelatedFileError(f"{path} {fault}. Check that it is the right file, and whole.")
    # A comma may be a decimal mark and a blank part of a stamp, so the others come first.
    delimiter = next(d for d in _DELIMITERS if 2 * len(data_lines[d]) > most)
    lines = data_lines[delimiter]
    rows = [_split(line, delimiter) for line in sample[: lines[-1] + 1]]
    heading = [row for row in rows[: lines[0]] if any(row)]
    width = max(len(row) for row in [*heading[-3:], rows[lines[0]]])
    if width > MOST_COLUMNS:
        raise ReadError(f"{path} has over {MOST_COLUMNS:,} columns. Export fewer of them.")
    check_heading(heading, width)

    examples = [rows[line] for line in lines]
    decimal = _decimal_mark(examples)
    body = text[sum(len(line) + 1 for line in sample[: lines[0]]) :]
    body = _without_cut_line(path, body, delimiter, examples[:-1] or examples, notes)
    keys = {n for row in examples[:20] for n, cell in enumerate(row) if keep_text and is_key(cell)}
    cells = _read_rows(path, body, delimiter, decimal, width, keys, first_line=lines[0])
    if cells.empty:
        raise UnrelatedFileError(f"{path} has no whole row of {wanted}. Check that it is whole.")
    return Table(path, heading, cells, decimal)


def _split(line: str, delimiter: str) -> Row:
    if delimiter not in line:
        return [line.strip().strip('"')]
    if '"' not in line and delimiter != " ":
        return list(map(str.strip, line.split(delimiter)))
    try:
        reader = csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True)
        return [cell.strip() for cell in next(reader, [])]
    except csv.Error:
        return [line]


def _data_lines_by_delimiter(
    sample: list[str], is_key: Callable[[str], bool]
) -> dict[str, list[int]]:
    """The numbers of the lines that look like data, until one delimiter has shown enough."""
    keys: dict[str, dict[int, int]] = {delimiter: {} for delimiter in _DELIMITERS}
    for number, line in enumerate(sample):
        for delimiter, found in keys.items():
            row = _split(line, delimiter) if delimiter in line else []
            key = next((n for n, cell in enumerate(row) if is_key(cell)), None)
            others = (cell for n, cell in enumerate(row) if n != key)
            if key is not None and any(is_number(c) or c.lower() in _MISSING for c in others):
                found[number] = key
        if any(len(found) >= _ENOUGH_ROWS for found in keys.values()):
            break
    return {delimiter: _without_preamble(found) for delimiter, found in keys.items()}


def _without_preamble(keys: dict[int, int]) -> list[int]:
    """A date in the preamble, such as that of the export, is not in the data's column."""
    if not keys:
        return []
    usual = collections.Counter(list(keys.values())[-50:]).most_common(1)[0][0]
    return list(itertools.dropwhile(lambda line: keys[line] != usual, keys))


def _decimal_mark(rows: list[Row]) -> str:
    if not any("," in "".join(row) for row in rows):
        return "."
    cells = [cell for row in rows for cell in row if is_number(cell)]
    # 1,650 may be either, so it counts only if nothing else does.
    clear = [cell for cell in cells if not re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell)]
    numbers = "".join(clear if re.search("[.,]", "".join(clear)) else cells)
    return "," if numbers.count(",") > numbers.count(".") else "."


def _without_cut_line(path: Path, body: str, delimiter: str, rows: list[Row], notes: Notes) -> str:
    """A line that was cut may end in part of a number, so none of it can be trusted."""
    start = body.rfind("\n") + 1
    last = _split(body[start:], delimiter)
    # A whole number at the end is suspect only where a long sample has none.
    has_decimals = len(rows) > 100 and all(re.search(r"[.,]\d", row[-1]) for row in rows)
    is_short = len(last) < min(map(len, rows)) or (has_decimals and last[-1].isdigit())
    if any(last) and (is_short or body[start:].count('"') % 2):
        notes.warn(f"{path.name} is truncated: its last line is cut short and was left out.")
        return body[:start]
    return body


def _read_rows(
    path: Path, body: str, delimiter: str, decimal: str, width: int, keys: set[int], first_line: int
) -> pd.DataFrame:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # `numbers` sees to those
            cells = pd.read_csv(
                io.BytesIO(body.encode()),
                sep=r"\s+" if delimiter == " " else delimiter,
                decimal="." if delimiter == "," else decimal,
                header=None,
                # One to spare, for a delimiter at the end of a line.
                names=range(width + 1),
                dtype=dict.fromkeys(keys, str),
                na_values=["NAN"],
                skipinitialspace=delimiter != "\t",
                skip_blank_lines=False,
            )
    except pd.errors.ParserError as error:
        found = re.search(r"(?:line|row) (\d+)", str(error))
        line = int(found[1]) if found else 1
        fault = (
            "an unclosed quote" if "EOF" in str(error) else "more cells than the table has columns"
        )
        raise _malformed(path, first_line + line, fault) from None
    if not isinstance(cells.index, pd.RangeIndex):  # pandas takes surplus cells for an index
        raise _malformed(path, first_line + 1, "more cells than the table has columns")
    cells.index += first_line + 1
    if (spare := cells.pop(width).dropna()).size:
        raise _malformed(path, spare.index[0], "more cells than the table has columns")
    return cells.dropna(how="all")


def _malformed(path: Path, line: int, fault: str) -> ReadError:
    return ReadError(f"{path}, line {line}, has {fault}. Mend or remove that line.")
