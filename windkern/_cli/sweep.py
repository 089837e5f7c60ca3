"""The command ``sweep``."""

import functools
import itertools
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
import xarray as xr

from windkern import plot
from windkern._arrays.power import PowerCurve
from windkern._cli import options, terminal
from windkern._cli.compiling import compiling_once
from windkern._io.curves import power_curve
from windkern._io.read import read
from windkern._model.errors import ArgumentError
from windkern._pipeline.cleaning import load_logs
from windkern._pipeline.prepare import prepare
from windkern._pipeline.station import level_speed, with_height
from windkern._report.save import save_studies, study_paths
from windkern._report.tables import Table
from windkern._steps.uncertainty.sweep import PUBLISHED, ROUGHNESS_BY_TERRAIN, sweep

_MOST_VALUES, _MOST_ROWS = 1_000_000, 60
_LIST = "A list such as 0.1,0.2, or FIRST:LAST:COUNT."


def sweep_command(
    inputs: options.Inputs,
    hub_height: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help="In m; by default 60.")
    ] = None,
    turbine: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME_OR_FILE", help="V80, or these. May be repeated."),
    ] = None,
    height: Annotated[
        float | None,
        typer.Option(
            metavar="H", help="The level to start from, or that of a station without one."
        ),
    ] = None,
    alpha: Annotated[list[str] | None, typer.Option(metavar="LIST", help=_LIST)] = None,
    roughness: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help=f"In m. {_LIST} Or terrain.")
    ] = None,
    by_year: Annotated[bool, typer.Option("--by-year", help="Each year, and their mean.")] = False,
    metadata: options.Metadata = None,
    cleaning: options.Cleaning = None,
    date_order: options.DateOrder = None,
    shadow: options.Shadow = "fit",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for each law's .nc and .png.")
    ] = None,
) -> None:
    """Show how the output depends on the α or z0 that is assumed; by default Kubik's values."""
    given = {"alpha": alpha, "roughness": roughness}
    laws = {law: _numbers(f"--{law}", texts) for law, texts in given.items() if texts} or PUBLISHED
    hubs, turbine = _numbers("--hub-height", hub_height or ["60"]), turbine or ["V80"]
    curves = [power_curve(name) for name in turbine]
    outputs = [path for law in laws for path in study_paths(out, f"sweep_{law}")] if out else []
    options.protect(outputs, inputs, *turbine, shadow, metadata, *cleaning or [])
    with terminal.progress() as progress, compiling_once():
        progress("Reading")
        mast = with_height(read(inputs, metadata=metadata), height)
        logs = load_logs(cleaning, date_order, metadata)
        speed = level_speed(prepare(mast, progress, cleaning=logs, shadow=shadow).mast, height)
        start, by = float(speed["height"]), "year" if by_year else None
        results = [sweep(speed, start, hubs, curves, by=by, **{law: laws[law]}) for law in laws]  # type: ignore[arg-type]
        if out:
            save_studies([(r, _plots(r, speed, curves[0])) for r in results], outputs)
    for law, result in zip(laws, results, strict=True):
        for curve, hub in itertools.product(range(len(curves)), range(len(hubs))):
            terminal.show(_table(law, result.isel(turbine=curve, hub_height=hub), start))
    terminal.say(f"Wrote {path}" for path in outputs)


def _numbers(option: str, texts: list[str]) -> list[float]:
    found: list[float] = []
    for text in ",".join(texts).split(","):
        try:
            if ":" in text:
                first, last, count = text.split(":")
                if not 0 < int(count) <= _MOST_VALUES:
                    raise ValueError
                found += np.linspace(float(first), float(last), int(count)).tolist()
            else:
                is_terrain = (option, text) == ("--roughness", "terrain")
                found += ROUGHNESS_BY_TERRAIN.values() if is_terrain else [float(text)]
        except ValueError:
            raise ArgumentError(
                f"{option} has '{text:.40}'. {_LIST} COUNT is at most {_MOST_VALUES:,}."
            ) from None
    return sorted(set(found))  # CF asks for monotonic coordinates


def _plots(result: xr.Dataset, speed: xr.DataArray, curve: PowerCurve) -> list[Any]:
    """The paper's figures, for the first turbine and hub."""
    first = result.isel(turbine=0, hub_height=0)
    return [
        functools.partial(plot.capacity_factors, first),
        functools.partial(plot.sample_week, first, speed),
        functools.partial(plot.sample_week, first, speed, curve),
        functools.partial(plot.law_profiles, first),
        functools.partial(plot.annotated_curve, first, speed, curve),
    ]


def _table(law: str, result: xr.Dataset, height: float) -> Table:
    forms = {
        "Capacity factor": ("capacity_factor", "{:.3f}"),
        "Idle hours": ("idle_hours", "{:,.0f}"),
        "Idle share": ("idle_share", "{:.1%}"),
        "Energy, GWh": ("energy", "{:.3f}"),
    }
    shown = result.isel({law: slice(None, None, -(-result.sizes[law] // _MOST_ROWS))})
    shown["energy"] = shown["energy"] / 1000
    periods = {"all": shown}
    if "year" in result.dims:
        periods = {str(y): shown.sel(year=y) for y in result["year"].values} | {
            "mean": shown.mean("year")
        }
    terrain = {z0: f" ({name})" for name, z0 in ROUGHNESS_BY_TERRAIN.items() if law == "roughness"}
    rows = [
        [
            f"{value:.4g}{terrain.get(value, '')}",
            name,
            *(form.format(float(period[key][n])) for key, form in forms.values()),
        ]
        for n, value in enumerate(shown[law].values.tolist())
        for name, period in periods.items()
    ]
    title = f"{result['turbine'].item()} at {float(result['hub_height']):g} m, from {height:g} m"
    note = f"Gross, for the measured period: {int(result['record_count'].sum()):,} valid records."
    note += " Only some values are shown; --out saves all." * (shown.sizes[law] < result.sizes[law])
    return Table(title, ["α" if law == "alpha" else "z0, m", "Year", *forms], rows, note)
