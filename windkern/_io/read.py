"""Finds the files, picks a reader for each by its content, and makes one mast of them."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

import xarray as xr

from windkern._io.assemble import assemble
from windkern._io.cf import read_cf
from windkern._io.delimited import read_delimited
from windkern._io.metadata import Metadata, MetadataSource, PathLike, as_path, load_metadata
from windkern._io.netcdf import as_recording, from_disk, is_netcdf, is_own, load_netcdf
from windkern._io.recording import Notes, Recording, UnrelatedFileError
from windkern._io.text import explaining_os_errors
from windkern._model.attributes import record_step
from windkern._model.errors import ArgumentError, LayoutError, ReadError, listed
from windkern._model.layouts import as_mast

Paths: TypeAlias = PathLike | Iterable[PathLike]


def read(path_or_paths: Paths, *, metadata: MetadataSource = None) -> xr.Dataset:
    r"""Read files, folders or glob patterns as one mast, in m, m/s and degrees.

    The format is told from the content: windkern's NetCDF, other CF NetCDF, or delimited text
    whose column names give quantity, height and boom. Missing readings are NaN. The attribute
    ``reading_notes`` says what was assumed or left out. A single file from `write` comes back as
    it was written, be it a mast or not.

    Parameters
    ----------
    path_or_paths
        Folders are searched at any depth, and files in them that hold no wind are skipped.
    metadata
        A TOML file, or a mapping of the same shape, that supplies or overrides columns, heights,
        booms, the tower and the clock. Its keys are in docs/files.md.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "mast.csv")
    ...     _ = path.write_text("Time,Spd80mN,Spd80mS\n2021-01-01 00:00,7.1,6.9\n")
    ...     read(path)["boom_direction"].values
    array([  0., 180.])
    """
    files, described, notes = find_files(path_or_paths), load_metadata(metadata), Notes()
    loaded: dict[Path, Recording | xr.Dataset] = {}
    skipped = []
    for path, was_named in files.items():
        try:
            loaded[path] = _load(path, described, notes, was_named)
        except UnrelatedFileError:
            if was_named:
                raise
            skipped.append(path.name)
    if not loaded:
        raise ReadError(
            f"None of the files holds a wind record ({listed(skipped)}). "
            "Name one of them to learn why."
        )
    only, *others = loaded.values()
    if isinstance(only, xr.Dataset) and not others and metadata is None:
        return only
    if skipped:
        notes.add(f"Skipped, as they hold no wind record: {listed(skipped, 40)}.")

    recordings = [
        as_recording(path, item, notes) if isinstance(item, xr.Dataset) else item
        for path, item in loaded.items()
    ]
    mast = assemble(recordings, described, notes)
    first = recordings[0].path
    title = (
        first.name if not others else Path(os.path.commonpath([p.absolute() for p in loaded])).name
    )
    mast.attrs["title"] = described.name or mast.attrs.get("title") or title
    mast.attrs["reading_notes"] = str(notes)
    try:
        return record_step(as_mast(mast), "read", files=[path.name for path in loaded])
    except LayoutError as error:
        raise ReadError(f"{first}: {error}") from None


def find_files(path_or_paths: Paths) -> dict[Path, bool]:
    """Each file once, and whether it was named or only found in a folder."""
    is_many = isinstance(path_or_paths, Iterable) and not isinstance(path_or_paths, str | bytes)
    given = list(path_or_paths) if is_many else [path_or_paths]  # type: ignore[arg-type]
    if not given:
        raise ArgumentError("No file was given. Give a file, a folder or a pattern such as *.csv.")
    files: dict[Path, bool] = {}
    for item in given:
        pattern = as_path(item, "The path")
        with explaining_os_errors(pattern):
            for path in [pattern] if pattern.exists() else _matching(pattern):
                files |= dict.fromkeys(_files_in(path), False) if path.is_dir() else {path: True}
    return files


def _matching(pattern: Path) -> list[Path]:
    # Windows leaves patterns to the program, and `Path.glob` takes no absolute ones.
    if matches := glob.glob(str(pattern), recursive=True):  # noqa: PTH207
        return sorted(map(Path, matches))
    raise FileNotFoundError


def _files_in(folder: Path) -> list[Path]:
    found = sorted(
        path
        for path in folder.rglob("*")
        if path.is_file()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    )
    if not found:
        raise ReadError(f"The folder {folder} is empty. Give one that holds the logger's files.")
    return found


def _load(path: Path, metadata: Metadata, notes: Notes, was_named: bool) -> Recording | xr.Dataset:
    if not is_netcdf(path):
        recording = read_delimited(path, metadata, notes)
    elif not is_own(file := load_netcdf(path)):
        recording = read_cf(path, file, notes)
    elif was_named or ("wind_speed" in file and "annual_energy" not in file):
        return from_disk(path, file)
    else:
        raise UnrelatedFileError(f"{path} is the result of an earlier analysis.")
    has_readings = any(
        c.variable or {c.name, c.parent} & metadata.columns.keys() for c in recording.channels
    )
    if not has_readings and not was_named:
        raise UnrelatedFileError(f"{path} has no column of a known meaning.")
    return recording
