"""Sorts the content of an archive into masts, their side files, and the rest."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from windkern._batch.groups import mast_groups
from windkern._batch.results import MARKER, OWN_NAMES
from windkern._io.archive import masts_in
from windkern._io.text import explaining_os_errors
from windkern._model.errors import ArgumentError, ReadError

_SIDE_FILE = re.compile(
    r"(?P<mast>.+?)\.(?:(?P<metadata>toml|json)|(?P<fit>fit\.nc)|(?P<cleaning>cleaning\.\w+))",
    re.IGNORECASE,
)
_INNER_SIDE_FILE = re.compile(
    r"(?P<metadata>metadata\.(?:toml|json))|(?P<fit>fit\.nc)|(?P<cleaning>cleaning\.\w+)",
    re.IGNORECASE,
)
# Any other file is taken for a mast: one reported in vain is better than one left out unseen.
_NEVER_RECORDS = re.compile(
    r"(readme|licen[cs]e|notes?)(\.txt)?|thumbs\.db|desktop\.ini|.*\.(md|rst|pdf|docx?|odt|pptx?"
    r"|html?|png|jpe?g|gif|svg|tiff?|km[lz]|py|ipynb|sh|bat|ya?ml|toml|json|wtg|pow|tab)",
    re.IGNORECASE,
)
_SURELY_RECORDS = (".nc", ".csv", ".dat", ".xlsx", ".gz")


@dataclass(frozen=True)
class Source:
    """Where one mast's records and side files are."""

    name: str
    path: Path
    #: Its group, if ``path`` holds many masts.
    group: str | None = None
    metadata: tuple[Path, ...] = ()
    cleaning: tuple[Path, ...] = ()
    fit: tuple[Path, ...] = ()


@dataclass(frozen=True)
class _FolderPart:
    """Shows `masts_in` the masts alone, since a side file would clash with its mast's name."""

    folder: Path
    entries: list[Path]

    def is_file(self) -> bool:
        return False

    def iterdir(self) -> Iterator[Path]:
        return iter(self.entries)

    def __str__(self) -> str:
        return str(self.folder)


def take_inventory(
    archive: Path, out: Path, shared: Collection[Path]
) -> tuple[list[Source], list[str]]:
    """The masts, and a note on each other entry. ``shared`` are the files that options name."""
    if archive.is_file():
        return [Source(name, archive, group) for name, group in mast_groups(archive).items()], []
    if archive == out:
        raise ArgumentError(
            f"The results would be mixed with the masts in {archive}. Give a folder such as "
            f"{archive / 'results'} for them."
        )
    with explaining_os_errors(archive):
        entries = _visible(archive, archive.iterdir())
        roles = {entry: _role(entry, out, shared) for entry in entries}
    records = [entry for entry in entries if roles[entry] is None]
    if not records:
        raise ReadError(f"{archive} holds no mast. Give a folder with a file or a folder a mast.")

    beside: dict[str, list[tuple[Path, re.Match[str]]]] = {}
    for entry in entries:
        if entry.is_file() and (match := _SIDE_FILE.fullmatch(entry.name)):
            beside.setdefault(match["mast"].casefold(), []).append((entry, match))
    sources = []
    for name, path in masts_in(cast(Path, _FolderPart(archive, records))).items():
        found = [*beside.get(name.casefold(), []), *_side_files_in(path)]
        kinds = {
            kind: tuple(file for file, match in found if match[kind])
            for kind in ("metadata", "cleaning", "fit")
        }
        sources.append(Source(name, path, None, kinds["metadata"], kinds["cleaning"], kinds["fit"]))
        roles |= {
            file: "is not used; name it metadata.toml or metadata.json if it describes the mast"
            for file in files_of(path)
            if file.suffix.lower() in (".toml", ".json") and file.resolve() not in shared
        }
        roles |= {file: f"is a side file of {name}" for file, _ in found}
    notes = [f"{path.relative_to(archive)} {role}." for path, role in roles.items() if role]
    return sources, notes


def files_of(path: Path) -> list[Path]:
    """The file itself, or those that `read` would find in the folder."""
    if not path.is_dir():
        return [path]
    return [file for file in _visible(path, path.rglob("*")) if file.is_file()]


def _visible(folder: Path, paths: Iterable[Path]) -> list[Path]:
    return sorted(
        path
        for path in paths
        if not any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
    )


def _side_files_in(path: Path) -> Iterator[tuple[Path, re.Match[str]]]:
    for file in files_of(path) if path.is_dir() else ():
        named = _SIDE_FILE.fullmatch(file.name)
        is_named = named is not None and named["mast"].casefold() == path.name.casefold()
        match = named if is_named else _INNER_SIDE_FILE.fullmatch(file.name)
        if match and file.parent == path:
            yield file, match


def _role(entry: Path, out: Path, shared: Collection[Path]) -> str | None:
    """Why the entry is no mast; None if it is one."""
    if not entry.is_dir():
        if entry.resolve() in shared:
            return "is given as an option"
        if _SIDE_FILE.fullmatch(entry.name):
            return "is named like a side file, but no mast has that name; it is not used"
        return "is no wind record" if _NEVER_RECORDS.fullmatch(entry.name) else None

    files = files_of(entry)
    outs = [marker.parent for marker in entry.rglob(MARKER)]
    if out.is_relative_to(entry.resolve()):
        outs.append(out)
    if outs:
        for file in files:
            is_foreign = file.name not in OWN_NAMES and file.suffix.lower() in _SURELY_RECORDS
            if is_foreign and not any(file.is_relative_to(o) and _is_marked(o) for o in outs):
                raise ArgumentError(
                    f"{entry} would hold both results ({outs[0]}) and records ({file.name}). "
                    "Keep the results in a folder of their own."
                )
        return "holds results"
    if files and all(_NEVER_RECORDS.fullmatch(f.name) or f.resolve() in shared for f in files):
        return "holds no wind record"
    return None


def _is_marked(folder: Path) -> bool:
    return (folder / MARKER).exists()
