"""Checks the header of a classic NetCDF file, whose counts netCDF-C would allocate unchecked."""

import os
from pathlib import Path
from typing import BinaryIO

#: The bytes of a value, by the number of its type.
_SIZES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))


def require_sound_header(path: Path) -> None:
    """Raise a ValueError or a KeyError if the header counts more than the file holds."""
    with path.open("rb") as file:
        if (signature := file.read(4)) in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
            _Header(file, path.stat().st_size, signature[3]).walk()


class _Header:
    """The grammar of the NetCDF Classic Format Specification, in versions 1, 2 and 5."""

    def __init__(self, file: BinaryIO, size: int, version: int) -> None:
        self._file, self._size = file, size
        self._count_bytes, self._offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def walk(self) -> None:
        self._count()  # the records
        for _ in self._list():  # the dimensions, each with a name and a length
            self._skip(self._count())
            self._count()
        self._attributes()
        for _ in self._list():  # the variables, each with a name and dimensions first
            self._skip(self._count())
            self._skip(self._count() * self._count_bytes)
            self._attributes()
            self._skip(4 + self._count_bytes + self._offset_bytes)  # type, size and place

    def _attributes(self) -> None:
        for _ in self._list():
            self._skip(self._count())
            size = _SIZES[int.from_bytes(self._file.read(4))]
            self._skip(size * self._count())

    def _list(self) -> range:
        self._skip(4)  # its tag
        return range(self._count())

    def _count(self) -> int:
        return int.from_bytes(self._file.read(self._count_bytes))

    def _skip(self, size: int) -> None:
        """Names and values are padded to four bytes."""
        if self._file.tell() + max(size, 1) > self._size:
            raise ValueError("the header runs past the end of the file")
        self._file.seek(size + -size % 4, os.SEEK_CUR)
