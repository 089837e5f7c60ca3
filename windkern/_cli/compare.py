"""The command ``compare``."""

import functools
from pathlib import Path
from typing import Annotated

import typer

from windkern._cli import options, terminal
from windkern._cli.compiling import compiling_once
from windkern._pipeline.comparison import compare_methods
from windkern._pipeline.prepare import prepare
from windkern._pipeline.summary import describe_comparison
from windkern._report import tables
from windkern._report.save import save_studies, study_paths
from windkern.plot import method_errors


def compare_command(
    inputs: options.Inputs,
    each: Annotated[bool, typer.Option("--each", help="Each INPUT is a mast of its own.")] = False,
    turbine: options.Turbine = "V80",
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="May be repeated; by default all.")
    ] = None,
    height: Annotated[
        float | None, typer.Option(metavar="H", help="The level to hide; by default the top one.")
    ] = None,
    min_speed: Annotated[
        float, typer.Option(metavar="U", help="Score only records above this, in m/s.")
    ] = 0.0,
    displacement: options.Displacement = 0.0,
    metadata: options.Metadata = None,
    cleaning: options.Cleaning = None,
    date_order: options.DateOrder = None,
    shadow: options.Shadow = "fit",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for comparison.nc and .png.")
    ] = None,
) -> None:
    """Hide a level, predict it with every method, and rank them."""
    outputs = study_paths(out, "comparison") if out else []
    options.protect(outputs, inputs, turbine, shadow, metadata, *cleaning or [])
    with terminal.progress() as progress, compiling_once():
        masts = {
            str(paths[0]): prepare(
                paths,
                progress,
                metadata=metadata,
                cleaning=cleaning,
                date_order=date_order,
                shadow=shadow,
            ).mast
            for paths in ([[path] for path in inputs] if each else [inputs])
        }
        progress("Comparing methods")
        table = compare_methods(
            masts if each else next(iter(masts.values())),
            turbine,
            methods=method,
            height=height,
            min_speed=min_speed,
            displacement=displacement,
            progress=progress,
        )
        if out:
            measures = "mean_absolute_error", "energy_error"
            plots = [functools.partial(method_errors, table, measure) for measure in measures]
            save_studies([(table, plots)], outputs)
    for name in table["mast"].values.tolist() if each else masts:
        terminal.show(
            tables.comparison(describe_comparison(table.sel(mast=name) if each else table), name)
        )
    terminal.say(table.attrs["notes"].splitlines())
    terminal.say(f"Wrote {path}" for path in outputs)
