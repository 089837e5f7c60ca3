"""The page that compares the masts of an archive: one HTML file that needs no network."""

from typing import Any
from urllib.parse import quote

import numpy as np

from windkern._pipeline.summary import BASIS
from windkern._report.markup import Content, Markup, bullets, document, element, style_sheet
from windkern._report.svg import WIDE, as_svg
from windkern._report.tables.cells import cell
from windkern._version import __version__
from windkern.plot._chart import Axis, Bars, Chart
from windkern.plot._style import COLOURS

_MOST_NAMED, _BINS = 40, 20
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
    """The page, from the rows of ``summary.csv``."""
    title = f"Masts compared: {turbine} at {hub_height:g} m"
    basis = (
        f"Energy is {BASIS}. Wakes, losses and the long-term climate are not included, so masts "
        "that measured in different periods are not on equal terms."
    )
    body: list[Content] = [element("h1", title), element("p", basis)]
    if failed := [row for row in rows if row["status"] != "ok"]:
        errors = [[element("b", row["mast"]), f": {row['error']}"] for row in failed]
        body += element("h2", f"Failed: {len(failed)} of {len(rows)}"), bullets(errors, "failed")
    if sound := [row for row in rows if row["status"] == "ok"]:
        sound.sort(key=lambda row: -(row["annual_energy_mwh"] or 0))
        name = "The masts’ gross annual energy, as in the table below"
        image = quote(as_svg(_energy_chart(sound), name, WIDE, is_file=True))
        body += element("img", src=f"data:image/svg+xml,{image}", alt=name), _table(sound)
    if notes:
        heading = element("summary", "Files that are no masts")
        body.append(element("details", heading, bullets(notes), class_="note"))
    origin = (
        f"Made with windkern {__version__}. The same figures are in summary.csv, and each mast’s "
        "warnings in its report."
    )
    return document(title, style_sheet("index.css"), body, element("p", origin, class_="note"))


def _table(rows: list[dict[str, Any]]) -> Markup:
    columns = {key: column for key, column in _COLUMNS.items() if any(key in r for r in rows)}
    header = ["Mast", *(heading for heading, _ in columns.values())]
    lines = []
    for row in rows:
        report = f"./{quote(row['mast'], safe='', errors='surrogateescape')}/report.html"
        name = element("th", element("a", row["mast"], href=report), scope="row")
        cells = [element("td", cell(row.get(key), form)) for key, (_, form) in columns.items()]
        lines.append(element("tr", name, cells))
    head = element("thead", element("tr", [element("th", name, scope="col") for name in header]))
    return element("div", element("table", head, element("tbody", lines)), class_="scroll")


def _energy_chart(rows: list[dict[str, Any]]) -> Chart:
    """A bar for each mast, or a histogram if there are too many to name."""
    energies = [row["annual_energy_mwh"] or 0 for row in rows]
    energy = Axis("Gross energy for the measured period, MWh a year")
    if len(rows) > _MOST_NAMED:
        counts, edges = np.histogram(energies, _BINS)
        bars = Bars((edges[:-1] + edges[1:]) / 2, counts, COLOURS[0], width=edges[1] - edges[0])
        return Chart(energy, Axis("Masts"), [bars])
    places = range(len(rows))
    masts = Axis("", len(rows) - 0.4, -0.6, places, [row["mast"] for row in rows])
    return Chart(energy, masts, [Bars(places, energies, COLOURS[0], is_horizontal=True)])
