"""Turns the sheets of an .xlsx workbook into delimited text."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from windkern._io.core.xml import refuse_entities
from windkern._io.formats.binary import UnexportedFileError
from windkern._io.tables.table import MOST_COLUMNS
from windkern._io.tables.text import MEGABYTE, explaining_os_errors, first_bytes
from windkern._model.errors import ArgumentError, ReadError

_MOST_BYTES, _MOST_PARTS, _MOST_ROWS, _MOST_CELLS = 1024 * MEGABYTE, 2000, 1 << 20, 50_000_000


def is_zip(path: Path) -> bool:
    """Tell from the file's first bytes."""
    return first_bytes(path).startswith(b"PK\x03\x04")


def sheets_as_text(path: Path) -> dict[str, str]:
    """Each visible sheet by its name, with tabs between the cells. Formulas give their values."""
    import openpyxl

    with explaining_os_errors(path), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
        try:
            _check_archive(path, zipfile.ZipFile(file))
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            return {
                sheet.title: "".join(_lines(path, sheet))
                for sheet in book.worksheets
                if sheet.sheet_state == "visible"
            }
        except ArgumentError as error:
            raise ReadError(f"{path}: {error}") from None
        except ReadError:
            raise
        except Exception:  # openpyxl passes on whatever a damaged part makes its parsers raise
            raise ReadError(
                f"{path} is truncated or damaged: it cannot be opened as a workbook. "
                "Save it again, as .xlsx or CSV."
            ) from None


def _check_archive(path: Path, archive: zipfile.ZipFile) -> None:
    parts = archive.infolist()
    if "xl/workbook.xml" not in archive.namelist():
        raise UnexportedFileError(
            f"{path} is an archive, but no .xlsx workbook. Unpack it, or save it as .xlsx or CSV."
        )
    # zipfile never unpacks more than a part declares.
    if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > _MOST_BYTES:
        raise ReadError(
            f"{path} unpacks to more than the limit of {_MOST_BYTES // MEGABYTE:,} MB in "
            f"{_MOST_PARTS:,} parts. Save it as CSV, or split it."
        )
    for part in parts:
        with archive.open(part) as stream:
            refuse_entities(stream)


def _lines(path: Path, sheet: Any) -> Iterator[str]:
    sheet.reset_dimensions()  # the stated ones may be wrong, or vast
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        cells += len(row)
        if number >= _MOST_ROWS or cells > _MOST_CELLS or len(row) > MOST_COLUMNS:
            raise ReadError(
                f"{path}: the sheet '{sheet.title}' has over {_MOST_CELLS:,} cells, {_MOST_ROWS:,} "
                f"rows or {MOST_COLUMNS:,} columns. Delete the unused ones, or save it as CSV."
            )
        yield "\t".join(map(_as_text, row)) + "\n"


def _as_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):  # a time of day in the format [h]:mm
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value)
        return _as_text(value)[-8:]
    if isinstance(value, datetime.datetime):
        # Days in a float64 put 23:50 at 23:49:59.999.
        rounded = (value + datetime.timedelta(seconds=0.5)).replace(microsecond=0)
        return rounded.isoformat(" ")
    if isinstance(value, str):
        return re.sub(r'[\t\n\r"]', " ", value)
    return "" if value is None else str(value)
