"""The text files in a zip archive. They are unpacked in memory, one at a time."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TypeAlias

from windkern._io.core.recording import UnrelatedFileError
from windkern._io.formats.binary import UnexportedFileError, explain_binary
from windkern._io.tables.text import MEGABYTE, as_text, explaining_os_errors
from windkern._model.errors import ReadError

_MOST_BYTES, _MOST_FILES, _MOST_LEVELS = 1024 * MEGABYTE, 20_000, 2
#: A file's path through the archive, and its text or the reason why it has none.
Member: TypeAlias = tuple[Path, str | UnrelatedFileError]
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)
# The other methods unpack a block whole, however large it turns out, so no limit would hold.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_NETCDF_STARTS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


@dataclass
class _Allowance:
    """What may still be unpacked from an archive and all those within it."""

    path: Path
    size: int
    files: int

    def spend(self, *, size: int = 0, files: int = 0) -> None:
        self.size, self.files = self.size - size, self.files - files
        if self.size < 0 or self.files < 0:
            raise ReadError(
                f"{self.path} unpacks to more than the limit of {_MOST_BYTES // MEGABYTE:,} MB in "
                f"{_MOST_FILES:,} files. Unpack it and give the folder."
            )


def is_zipped_folder(path: Path) -> bool:
    """Tell a zip of files from an office document, which is a zip too."""
    with explaining_os_errors(path), path.open("rb") as file:
        try:
            return not _is_document(zipfile.ZipFile(file))
        except (*_DAMAGE, NotImplementedError):
            return path.suffix.lower() == ".zip"


def texts_in_zip(path: Path) -> Iterator[Member]:
    """Each file that is not hidden, in the order of the names."""
    with explaining_os_errors(path), path.open("rb") as file:
        yield from _members(path, file, _Allowance(path, _MOST_BYTES, _MOST_FILES), 1)


def _is_document(archive: zipfile.ZipFile) -> bool:
    return not {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}.isdisjoint(archive.namelist())


def _members(path: Path, file: IO[bytes], allowance: _Allowance, level: int) -> Iterator[Member]:
    try:
        archive = zipfile.ZipFile(file)
        if _is_document(archive):
            yield path, _packed(path, "an office document")
            return
        if level > _MOST_LEVELS:
            raise ReadError(
                f"{path} is a zip within a zip within a zip, which is past the limit. "
                "Unpack the outer one and give the folder."
            )
        entries = sorted(filter(_is_visible, archive.infolist()), key=lambda entry: entry.filename)
        # zipfile never unpacks more than an entry declares.
        allowance.spend(size=sum(entry.file_size for entry in entries), files=len(entries))
        for entry in entries:
            member = Path(f"{path}/{entry.filename}")
            if entry.flag_bits & 1:
                yield member, _packed(member, "locked with a password")
            elif entry.compress_type not in _METHODS:
                yield member, _packed(member, "packed by another method than Deflate")
            elif (data := _unpack(archive, entry, allowance)).startswith(b"PK\x03\x04"):
                yield from _members(member, io.BytesIO(data), allowance, level + 1)
            else:
                yield member, _text(member, data)
    except ReadError:
        raise
    except (*_DAMAGE, NotImplementedError):
        raise ReadError(
            f"{path} is truncated or damaged: it cannot be unpacked. Copy or download it again."
        ) from None


def _is_visible(entry: zipfile.ZipInfo) -> bool:
    parts = [part for part in entry.filename.split("/") if part not in (".", "..")]
    is_hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in parts)
    return not is_hidden and not entry.filename.endswith("/")


def _unpack(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, allowance: _Allowance) -> bytes:
    with archive.open(entry) as stream:
        data = b"".join(iter(lambda: stream.read(16 * MEGABYTE), b""))
    if not data.startswith(b"\x1f\x8b"):
        return data
    chunks = []
    with gzip.open(io.BytesIO(data)) as inner:
        while chunk := inner.read(16 * MEGABYTE):
            allowance.spend(size=len(chunk))
            chunks.append(chunk)
    return b"".join(chunks)


def _text(member: Path, data: bytes) -> str | UnrelatedFileError:
    if data.startswith(_NETCDF_STARTS):
        return _packed(member, "a NetCDF file")
    try:
        explain_binary(member, is_text=True, start=data[:8])
        try:
            return as_text(member, data)
        except UnrelatedFileError:
            explain_binary(member, is_text=False, start=data[:8])
            raise
    except UnrelatedFileError as error:
        return error


def _packed(member: Path, what: str) -> UnexportedFileError:
    return UnexportedFileError(
        f"{member} is {what}, and cannot be read within a zip. Unpack it and give the folder."
    )
