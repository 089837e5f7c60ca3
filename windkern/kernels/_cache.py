"""A loop's files in Numba's disk cache: their checksum, and the right to write them."""

import contextlib
import os
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

if sys.platform == "win32":
    import msvcrt

    def _lock(file: int, *, hold: bool) -> None:
        msvcrt.locking(file, msvcrt.LK_NBLCK if hold else msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _lock(file: int, *, hold: bool) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if hold else fcntl.LOCK_UN)


# In s. A process that holds a loop for longer than this has probably been suspended.
_PATIENCE, _PAUSE = 60.0, 0.02


class Entry:
    """The files of one loop for one signature."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def is_sound(self) -> bool:
        """Tell whether the files are there, as they were when sealed."""
        files = self._files()
        return bool(files) and self._seal(files).exists()

    def seal(self) -> None:
        """Vouch for the files that Numba has just written."""
        self._seal(self._files()).touch()

    def remove_if_damaged(self) -> None:
        """Numba runs whatever its cache holds, so this comes before loading."""
        if not self.is_sound():
            for file in self._files():
                file.unlink(missing_ok=True)

    @contextlib.contextmanager
    def claim(self, meanwhile: Callable[[], object] | None) -> Iterator[bool]:
        """Keep other processes and threads from compiling this loop; give False if one is at it.

        With ``meanwhile``, first wait for the other, and call that now and then. The system ends
        a claim with its process. A claim only saves time, so a disk without locks grants all.
        """
        file = os.open(self._folder / f"{self._name}.lock", os.O_RDWR | os.O_CREAT, 0o666)
        try:
            deadline = time.monotonic() + _PATIENCE
            while (is_taken := _is_taken(file)) and meanwhile and time.monotonic() < deadline:
                meanwhile()
                time.sleep(_PAUSE)
            yield not is_taken
        finally:
            with contextlib.suppress(OSError):
                _lock(file, hold=False)
            os.close(file)

    def _files(self) -> list[Path]:
        mark = f".{self._name}-"
        names = os.listdir(self._folder)  # noqa: PTH208  (a Path for each takes ten times as long)
        return sorted(self._folder / n for n in names if mark in n and n.endswith((".nbi", ".nbc")))

    def _seal(self, files: list[Path]) -> Path:
        """An empty file that is named after the checksum, which two writers cannot garble."""
        checksum = 0
        for file in files:
            with contextlib.suppress(FileNotFoundError):  # another process is replacing it
                checksum = zlib.crc32(file.read_bytes(), checksum)
        return self._folder / f"{self._name}.{checksum:08x}.ok"


def _is_taken(file: int) -> bool:
    try:
        _lock(file, hold=True)
    except OSError as error:
        return isinstance(error, BlockingIOError | PermissionError)
    return False
