"""Many masts at once: a folder of them, or one NetCDF file with a group for each."""

import re
from pathlib import Path

from windkern._io.text import explaining_os_errors
from windkern._model.errors import ReadError

# A suffix starts with a letter, so that "site_52.1N.csv" and "site_52.7N.csv" stay two masts.
_SUFFIXES = re.compile(r"(\.[A-Za-z][A-Za-z0-9]*)+$")


def masts_in(folder: Path) -> dict[str, Path]:
    """The file or sub-folder of each mast, by name and in the order of the names.

    A file gives its name without suffixes, and a sub-folder its whole name. Hidden entries are
    skipped. Names that differ only in letter case clash too, as they do on some disks.
    """
    with explaining_os_errors(folder):
        if folder.is_file():
            raise ReadError(f"{folder} is a file. Give a folder with a file or a folder a mast.")
        entries = [path for path in folder.iterdir() if not path.name.startswith((".", "~$"))]
        named = sorted((p.name if p.is_dir() else _SUFFIXES.sub("", p.name), p) for p in entries)
    if not named:
        raise ReadError(f"The folder {folder} is empty. Give one with a file or a folder a mast.")
    seen: dict[str, Path] = {}
    for name, path in named:
        if (other := seen.setdefault(name.casefold(), path)) != path:
            raise ReadError(
                f"{other.name} and {path.name} in {folder} would both be the mast '{name}'. "
                "Rename one, or move the files of one mast into a sub-folder."
            )
    return dict(named)
