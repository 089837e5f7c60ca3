"""The commands and their arguments."""

import io
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from windkern._cli import terminal
from windkern._cli.compiling import compiling_once
from windkern._io.atomic import refuse_to_overwrite, staged
from windkern._io.columns import as_metadata, columns_of
from windkern._io.netcdf import write
from windkern._io.read import find_files, read, read_with_recordings
from windkern._model.errors import (
    ArgumentError,
    InsufficientDataError,
    WindkernError,
    collecting_warnings,
)
from windkern._pipeline.analysis import Analysis, analyse
from windkern._pipeline.summary import describe_mast
from windkern._report import tables
from windkern._report.save import result_paths, save_analysis
from windkern._steps.simulation import simulate_mast, true_speed
from windkern._version import __version__

app = typer.Typer(
    help="Met-mast records to hub-height wind and energy.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Inputs = Annotated[
    list[Path], typer.Argument(metavar="INPUT", help="Files, folders or patterns of one mast.")
]
Metadata = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="TOML or IEA Task 43 JSON: columns, heights, booms, tower."),
]
Folder = Annotated[
    Path, typer.Option(metavar="DIR", help="Folder for result.nc, report.html and summary.json.")
]


def _show_version(asked: bool) -> None:
    if asked:
        terminal.say([f"windkern {__version__}"])
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@app.command("analyse")
def _analyse(
    inputs: Inputs,
    hub_height: Annotated[float, typer.Option(metavar="H", help="In m.")],
    turbine: Annotated[
        str,
        typer.Option(metavar="NAME_OR_FILE", help="V80, V82, a power curve file, or LIBRARY:NAME."),
    ],
    out: Folder,
    metadata: Metadata = None,
    cleaning: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Periods to leave out: a table of sensor, start, stop and reason, or a "
            "Windographer flag log. May be repeated.",
        ),
    ] = None,
    date_order: Annotated[
        str | None,
        typer.Option(metavar="ORDER", help="Of the cleaning logs: day-first or month-first."),
    ] = None,
    shadow: Annotated[
        str,
        typer.Option(
            metavar="HOW",
            help="fit, tower (the published model), none, or the file of a stored fit.",
        ),
    ] = "fit",
    save_fit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also store the shadow fit as NetCDF.")
    ] = None,
    alpha: Annotated[
        float | None, typer.Option(help="Extrapolate with this fixed shear exponent.")
    ] = None,
    roughness: Annotated[
        float | None, typer.Option(help="Extrapolate by the log law with this z0, in m.")
    ] = None,
    study_min_speed: Annotated[
        float, typer.Option(help="The shear study leaves out speeds up to this, in m/s.")
    ] = 4.0,
) -> None:
    """Take a mast to hub-height wind and energy, and write a report."""
    named = [path for path, was_named in find_files(inputs).items() if was_named]
    curve_files = [Path(turbine), Path(turbine.rpartition(":")[0])]
    others = [*curve_files, Path(shadow), *filter(None, [metadata]), *(cleaning or [])]
    refuse_to_overwrite([*result_paths(out), *filter(None, [save_fit])], [*named, *others])
    analysis = _run(
        lambda progress: analyse(
            inputs,
            hub_height,
            turbine,
            metadata=metadata,
            cleaning=cleaning,
            date_order=date_order,
            shadow=shadow,
            alpha=alpha,
            roughness=roughness,
            study_min_speed=study_min_speed,
            progress=progress,
        ),
        out,
    )
    if save_fit is not None:
        if analysis.fit is None:
            raise InsufficientDataError(f"No shadow fit was made, so {save_fit} is not written.")
        write(analysis.fit, save_fit)


@app.command("demo")
def _demo(out: Folder = Path("windkern-demo")) -> None:
    """Analyse two years of a simulated mast, and compare the result with the truth."""
    analysis = _run(
        lambda progress: analyse(simulate_mast(730), 100, "V80", progress=progress), out
    )
    found = analysis.hub["wind_speed"].isel(height=0)
    truth = true_speed(analysis.measured, 100).where(found.notnull())
    terminal.say(
        [
            f"Over the same records the simulated truth is {truth.mean():.3f} m/s, "
            f"and windkern finds {found.mean():.3f} m/s."
        ]
    )


def _run(work: Callable[[Callable[[str], None]], Analysis], out: Path) -> Analysis:
    with terminal.progress() as progress, compiling_once():
        analysis = work(progress)
        progress("Writing the report")
        save_analysis(analysis, out)
        progress("Finishing")
    summary = analysis.summary()
    terminal.show(tables.period(summary))
    terminal.show(tables.sensors(summary, with_flags=True))
    for shadow_table in tables.shadow(summary):
        terminal.show(shadow_table)
    for table in (tables.levels, tables.method, tables.answer):
        terminal.show(table(summary))
    for warning in analysis.warnings:
        terminal.tell("Warning", warning, "bold yellow")
    terminal.say([f"Wrote {', '.join(map(str, result_paths(out)))}"])
    return analysis


@app.command("info")
def _info(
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
    with terminal.progress() as progress, compiling_once():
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


@app.command("convert")
def _convert(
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


def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake gets a message and the exit status 1."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # not every console has α
    with collecting_warnings() as warnings:
        try:
            app(arguments, prog_name="windkern")
        except WindkernError as error:
            terminal.tell("Error", str(error), "bold red")
            sys.exit(1)
        finally:
            for warning in warnings:
                terminal.tell("Warning", warning, "bold yellow")
