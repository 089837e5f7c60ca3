"""The commands that only read and write: ``info`` and ``convert``."""

from pathlib import Path
from typing import Annotated

import typer

from windkern._cli import terminal
from windkern._cli.options import Inputs, Metadata
from windkern._io.core.atomic import refuse_to_overwrite, staged
from windkern._io.metadata.columns import as_metadata, columns_of
from windkern._io.netcdf.own import write
from windkern._io.read import find_files, read, read_with_recordings
from windkern._model.errors import ArgumentError
from windkern._pipeline.description import describe_mast
from windkern._report import tables


def info_command(
    inputs: Inputs,
    metadata: Metadata = None,
    write_metadata: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write what each column was taken for, as TOML to edit."),
    ] = None,
) -> None:
    """Show a mast's period and sensors, and what each column was taken for."""
    if write_metadata and (metadata or write_metadata.exists()):
        raise ArgumentError(
            "--write-metadata starts a new description from the files alone. "
            "Give a name that does not exist yet, and no --metadata."
        )
    with terminal.progress() as progress:
        progress("Reading")
        mast, recordings = read_with_recordings(inputs, metadata)
        summary, columns = describe_mast(mast), columns_of(recordings)
    terminal.show(tables.period(summary))
    terminal.show(tables.sensors(summary, with_flags=False))
    if columns:
        terminal.show(tables.columns(columns))
    notes = summary["reading_notes"]
    terminal.say(note for note in notes if not (columns and note.startswith("Left out:")))
    if write_metadata:
        with staged(write_metadata) as (draft,):
            draft.write_text(as_metadata(columns), "utf-8", "replace")
        terminal.say([f"Wrote {write_metadata}"])


def convert_command(
    inputs: Inputs,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The NetCDF file to write.")],
    metadata: Metadata = None,
) -> None:
    """Write a mast's files as one CF NetCDF file."""
    refuse_to_overwrite([out], [*find_files(inputs), *filter(None, [metadata])])
    with terminal.progress() as progress:
        progress("Reading")
        mast = read(inputs, metadata=metadata)
        progress("Writing")
        write(mast, out)
    terminal.say([*str(mast.attrs.get("reading_notes", "")).splitlines(), f"Wrote {out}"])
