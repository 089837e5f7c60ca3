"""Results appear whole or not at all."""

import contextlib
import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from windkern._model.errors import WriteError

STAGE_PREFIX = ".windkern-"


@contextlib.contextmanager
def staged(*targets: Path) -> Iterator[list[Path]]:
    """Yield a draft path for each target of one folder; on success the drafts replace them."""
    folder = targets[0].parent
    stage: Path | None = None
    created = [parent for parent in (folder, *folder.parents) if not os.path.lexists(parent)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(target.is_dir() for target in targets):
            raise IsADirectoryError(errno.EISDIR, "a folder has that name")
        stage = Path(tempfile.mkdtemp(prefix=STAGE_PREFIX, dir=folder))
        drafts = [stage / target.name for target in targets]
        yield drafts
        _flush(drafts)
        _replace_all(drafts, targets)
        created = []
    except (OSError, RuntimeError) as error:  # netCDF-C reports a full disk as a RuntimeError
        name = targets[0] if len(targets) == 1 else f"The results in {folder}"
        raise _not_written(name, error) from None
    finally:
        if stage is not None:
            shutil.rmtree(stage, ignore_errors=True)
        for parent in created:
            with contextlib.suppress(OSError):
                parent.rmdir()


@contextlib.contextmanager
def staged_folder(target: Path, stage: Path, *, last: str) -> Iterator[Path]:
    """Yield a draft folder within ``stage``; on success it becomes ``target`` in one step.

    If the target exists, the files move into it one by one, and the one named ``last`` at the end.
    """
    try:
        with tempfile.TemporaryDirectory(dir=stage, ignore_cleanup_errors=True) as private:
            draft = Path(private, "draft")  # with the usual permissions, unlike its parent
            draft.mkdir()
            yield draft
            files = sorted(draft.iterdir(), key=lambda file: file.name == last)
            _flush(files)
            if target.is_dir():
                _replace_all(files, tuple(target / file.name for file in files))
            else:
                draft.rename(target)
    except (OSError, RuntimeError) as error:
        raise _not_written(f"The results in {target}", error) from None


def _flush(drafts: list[Path]) -> None:
    for draft in drafts:
        with draft.open("rb+") as file:
            os.fsync(file.fileno())


def _not_written(name: object, error: Exception) -> WriteError:
    return WriteError(
        f"{name} could not be written: {getattr(error, 'strerror', None) or error}. "
        "Check the path, its permissions and the free space; nothing was changed."
    )


def _replace_all(drafts: list[Path], targets: tuple[Path, ...]) -> None:
    """If one target cannot be replaced, as when Windows has it open, put the others back."""
    if len(drafts) == 1:
        drafts[0].replace(targets[0])
        return
    moves = [
        (t, d.with_name(f"old-{d.name}"))
        for d, t in zip(drafts, targets, strict=True)
        if t.exists()
    ]
    done = []
    try:
        for source, destination in [*moves, *zip(drafts, targets, strict=True)]:
            source.replace(destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            destination.replace(source)
        raise


def refuse_to_overwrite(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Inputs stay untouched, whatever links or spellings lead to them."""
    existing = [target for target in targets if os.path.exists(target)]  # noqa: PTH110 (never raises)
    for source in inputs:
        for target in existing:
            if source.exists() and target.samefile(source):
                raise WriteError(
                    f"{target} is an input, and would be overwritten. Choose another name."
                )
