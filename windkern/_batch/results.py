"""The folder of results: who may write to it, what in it is current, and what must go."""

import contextlib
import errno
import json
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from windkern._io.archive import MARKER
from windkern._io.core.atomic import STAGE_PREFIX
from windkern._model.errors import WriteError

TABLE, INDEX = "summary.csv", "index.html"
SUMMARY, RESULT, REPORT = "summary.json", "result.nc", "report.html"
OWN_NAMES = (TABLE, INDEX, SUMMARY, RESULT, REPORT)


@contextlib.contextmanager
def claimed(out: Path) -> Iterator[Path]:
    """Keep other runs out, clear their drafts, and yield the folder for this run's drafts.

    A worker that outlives its run finds that folder gone, and so cannot deliver a late result.
    """
    with contextlib.ExitStack() as stack:
        with explaining_write_errors(out):
            out.mkdir(parents=True, exist_ok=True)
            _lock(stack.enter_context((out / MARKER).open("ab")), out)
            for stale in out.glob(f"{STAGE_PREFIX}*"):
                shutil.rmtree(stale, ignore_errors=True)
            stage = Path(tempfile.mkdtemp(prefix=STAGE_PREFIX, dir=out))
        stack.callback(shutil.rmtree, stage, ignore_errors=True)
        yield stage


def _lock(file: IO[bytes], out: Path) -> None:
    """The system frees the lock however the process ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):  # else the file system has no locks
            raise WriteError(
                f"Another batch is writing to {out}. Wait for it, or give another folder."
            ) from None


@contextlib.contextmanager
def explaining_write_errors(folder: Path) -> Iterator[None]:
    """Turn the system's refusal into a message with a remedy."""
    try:
        yield
    except OSError as error:
        raise WriteError(
            f"{error.filename or folder} could not be written: {error.strerror or error}. "
            "Check the path, its permissions and the free space."
        ) from None


def seal(fingerprint: str, files: list[Path]) -> dict[str, Any]:
    """What a summary says of its origin and its sibling files, for `current_summary` to check."""
    sizes = {file.name: file.stat().st_size for file in files}
    return {"batch": {"fingerprint": fingerprint, "bytes": sizes}}


def current_summary(folder: Path, fingerprint: str, *, report: bool) -> dict[str, Any] | None:
    """A mast's summary, if its results are whole and come from these inputs and settings."""
    try:
        summary: dict[str, Any] = json.loads((folder / SUMMARY).read_bytes())
        sealed = summary["batch"]
        is_current = sealed["fingerprint"] == fingerprint and all(
            (folder / name).stat().st_size == sealed["bytes"][name]
            for name in ([RESULT, REPORT] if report else [RESULT])
        )
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
    return summary if is_current else None


def discard(folder: Path) -> None:
    """Remove a mast's results, first the summary that vouches for them. Other files stay."""
    if folder.is_dir():
        with explaining_write_errors(folder):
            for name in (SUMMARY, RESULT, REPORT):
                (folder / name).unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            folder.rmdir()
