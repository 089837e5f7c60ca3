"""The one place where bytes become text."""

import codecs
import contextlib
import gzip
import re
import tomllib
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from windkern._io.core.recording import UnrelatedFileError
from windkern._model.errors import ReadError

MEGABYTE = 1 << 20
MOST_TABLE_BYTES = 1024 * MEGABYTE
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A run of zeros counts once.
_CONTROL_CHARACTERS = re.compile(r"[\0-\x08\x0e-\x19](?:(?<=\0)\0+)?")

# What is not UTF-8 is taken as Windows-1252, so that one stray byte does not garble the rest.
_AS_WINDOWS = "windkern-cp1252"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WINDOWS, _as_windows)


class IrregularError(Exception):
    """A file cannot be scanned block by block, and needs the tolerant reader."""


@contextlib.contextmanager
def explaining_os_errors(path: Path) -> Iterator[None]:
    """Turn the system's refusal to open a file into a message with a remedy."""
    try:
        yield
    except FileNotFoundError:
        raise ReadError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise ReadError(
            f"{path} cannot be opened: {error.strerror}. Give a file that you may read."
        ) from None


def first_bytes(path: Path, count: int = 8) -> bytes:
    """The start of a file, which tells its format."""
    with explaining_os_errors(path), path.open("rb") as file:
        return file.read(count)


def read_text(path: Path, most_bytes: int) -> str:
    """The text of a plain or gzipped file, with line feeds as its only line ends."""
    return as_text(path, _read_bytes(path, most_bytes))


def read_start(path: Path, lines: int, most_bytes: int) -> str:
    """The start of what `read_text` gives: over so many lines, or else all."""
    data, size = b"", MEGABYTE // 8
    with unpacked(path) as (file, _):
        while data.count(b"\n") <= lines and (more := file.read(size)):
            data, size = data + more, len(data) + size
            # Only UTF-8 and Windows-1252 spell a table's numbers and marks as ASCII does.
            if len(data) > most_bytes or _encoding(data) not in (None, "utf-8-sig"):
                raise IrregularError
    return as_text(path, data)


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[tuple[Any, Callable[[], float]]]:
    """The bytes of a plain or gzipped file, and a function for the share that has been read."""
    with explaining_os_errors(path), path.open("rb") as stored:
        size, is_packed = path.stat().st_size, stored.peek(2).startswith(b"\x1f\x8b")
        try:
            with gzip.open(stored) if is_packed else stored as file:
                yield file, lambda: min(stored.tell() / max(size, 1), 1.0)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise ReadError(
                f"{path} is truncated or damaged: it cannot be unpacked. Copy or download it again."
            ) from None


def _encoding(data: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(head := data[:200]) > 3:
        for parity, name in enumerate(("utf-16-be", "utf-16-le")):
            if head[parity::2].count(0) > 0.4 * len(head) and 0 not in head[1 - parity :: 2]:
                encoding = name
    return encoding


def as_text(path: Path, data: bytes) -> str:
    """The text of a file's bytes, with line feeds as its only line ends."""
    encoding = _encoding(data)

    def decode(part: bytes) -> str:
        return part.decode(encoding, "replace") if encoding else part.decode("utf-8", _AS_WINDOWS)

    # A logger that loses power pads with zeros, and DOS ends a file with Ctrl-Z.
    start = decode(data[:4096]).rstrip("\0\x1a")
    if len(_CONTROL_CHARACTERS.findall(start)) > max(len(start) / 100, 1):
        raise UnrelatedFileError(
            f"{path} is a binary file of no known format. Export it as text or NetCDF."
        )
    text = decode(data).replace("\0", "").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def parse_toml(path: Path, text: str, remedy: str) -> dict[str, Any]:
    """The tables of a file's text, or an error that ends in the remedy."""
    if len(text) > MEGABYTE:
        raise ReadError(f"{path} exceeds the limit of 1 MB for TOML. Check that it is the file.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause = "it nests too deeply" if isinstance(error, RecursionError) else error
        raise ReadError(f"{path} is not valid TOML: {cause}. {remedy}") from None


def _read_bytes(path: Path, most: int) -> bytes:
    chunks: list[bytes] = []
    with unpacked(path) as (file, _):
        size = 0 if isinstance(file, gzip.GzipFile) else path.stat().st_size
        while size <= most and (chunk := file.read(16 * MEGABYTE)):
            chunks.append(chunk)
            size = max(size, file.tell())
    if size > most:
        raise ReadError(
            f"{path} holds more than the limit of {most // MEGABYTE:,} MB for such a file. "
            "Check that it is the right one, or split it."
        )
    return b"".join(chunks)
