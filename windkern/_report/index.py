"""The page that compares the masts of an archive: one HTML file that needs no network."""

import base64
import functools
from importlib import resources
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from windkern._pipeline.summary import BASIS
from windkern._report.figures import as_png
from windkern._version import __version__
from windkern.plot._style import COLOURS, prepare

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED, _LONGEST_LABEL = 40, 30
_COLUMNS = {
    "mean_speed": ("Mean speed, m/s", "{:.2f}"),
    "capacity_factor": ("Capacity factor", "{:.1%}"),
    "annual_energy_mwh": ("Gross energy, MWh a year", "{:,.0f}"),
    "p50_mwh": ("P50, MWh", "{:,.0f}"),
    "p90_mwh": ("P90, MWh", "{:,.0f}"),
    "mean_alpha": ("Mean α", "{:.3f}"),
    "availability": ("Availability", "{:.1%}"),
    "first": ("From", "{:.10}"),
    "last": ("To", "{:.10}"),
    "missing_month_count": ("Months missing", "{}"),
    "warning_count": ("Warnings", "{}"),
}


def render_index(
    rows: list[dict[str, Any]], notes: list[str], turbine: str, hub_height: float
) -> str:
    """The page, from the rows of ``summary.csv``. Every text is escaped."""
    import jinja2

    sound = [row for row in rows if row["status"] == "ok"]
    sound.sort(key=lambda row: -(row["annual_energy_mwh"] or 0))
    columns = {key: column for key, column in _COLUMNS.items() if any(key in r for r in sound)}
    masts = [
        {
            "name": row["mast"],
            "link": f"./{quote(row['mast'], safe='', errors='surrogateescape')}/report.html",
            "cells": [
                "–" if row.get(key) is None else form.format(row[key])
                for key, (_, form) in columns.items()
            ],
        }
        for row in sound
    ]
    inches_high = 1.2 + 0.22 * len(sound) if len(sound) <= _MOST_NAMED else 3.8
    image = as_png([functools.partial(_energy_bars, sound)], inches_high) if sound else b""
    template = resources.files(__package__).joinpath("index.html.jinja").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(template).render(
        title=f"{turbine} at {hub_height:g} m",
        basis=BASIS,
        header=[heading for heading, _ in columns.values()],
        masts=masts,
        failed=[row for row in rows if row["status"] != "ok"],
        image=base64.b64encode(image).decode(),
        notes=notes,
        version=__version__,
    )


def _energy_bars(rows: list[dict[str, Any]], ax: "Axes") -> None:
    """A bar for each mast, or a histogram if there are too many to name."""
    energies = [row["annual_energy_mwh"] or 0 for row in rows]
    is_named = len(rows) <= _MOST_NAMED
    prepare(ax, "Gross energy for the measured period, MWh a year", "" if is_named else "Masts")
    ax.set_axisbelow(True)
    if not is_named:
        ax.hist(energies, bins=20, color=COLOURS[0])
        return
    names = [row["mast"].encode("utf-8", "replace").decode() for row in rows]
    labels = [n if len(n) <= _LONGEST_LABEL else f"{n[: _LONGEST_LABEL - 1]}…" for n in names]
    ax.barh(range(len(rows)), energies, color=COLOURS[0])
    ax.set_yticks(range(len(rows)), labels, parse_math=False, usetex=False)
    ax.invert_yaxis()
