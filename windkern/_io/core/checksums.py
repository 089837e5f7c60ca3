"""Tells one file from another by its content, and names it without the machine's folders."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from windkern._io.tables.text import explaining_os_errors


def sha256(path: Path) -> str | None:
    """In hexadecimal, of the bytes as stored; None for a pipe, which cannot be read twice."""
    with explaining_os_errors(path):
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()


def short_names(paths: Sequence[Path]) -> list[str]:
    """Each file's name, after as few folders as tell it from its namesakes."""
    namesakes: dict[str, set[tuple[str, ...]]] = {}
    for path in paths:
        namesakes.setdefault(path.name, set()).add(path.absolute().parts)
    depths = {name: _telling_depth(group) for name, group in namesakes.items()}
    return ["/".join(path.absolute().parts[-depths[path.name] :]) for path in paths]


def _telling_depth(paths: set[tuple[str, ...]]) -> int:
    depth = 1
    while len({parts[-depth:] for parts in paths}) < len(paths):
        depth += 1
    return depth
