"""Tables of what the mast measured."""

import calendar
import itertools
import math

from windkern._io.metadata.columns import Column
from windkern._model.errors import listed
from windkern._report.tables.cells import Summary, Table, cell

_UNITS = {
    "m s-1": "{:.2f} m/s",
    "degree": "{:.0f}°",
    "K": "{:.1f} K",
    "Pa": "{:,.0f} Pa",
    "%": "{:.0f}%",
}


def period(summary: Summary) -> Table:
    """When the mast measured."""
    facts = summary["period"]
    offset = facts["utc_offset_hours"]
    first, last = (facts[key][:16].replace("T", " ") for key in ("first", "last"))
    lengths = dict.fromkeys(stretch["seconds"] for stretch in facts["averaging_periods"])
    steps = " or ".join(f"{s / 60:g} min" if s >= 60 else f"{s:g} s" for s in lengths)
    every = f" of {steps}" if steps else ""
    clock = "as logged" if offset is None else "UTC"
    if offset:
        clock += f"; tables by hour and month use UTC{offset:+g}"
    absent = f"{facts['absent_records']:,} more are" if facts["absent_records"] else "none is"
    rows = [
        ["Period", f"{first} to {last}"],
        ["Clock", clock],
        ["Records", f"{facts['records']:,}{every}; {absent} absent"],
    ]
    return Table(
        summary["title"], [], rows + [["Source", summary["source"]]] * bool(summary["source"])
    )


def sensors(summary: Summary, *, with_flags: bool) -> Table:
    """Each sensor's place, coverage and mean."""
    kinds = [sensor["kind"] for sensor in summary["sensors"]]
    from_the_top = sorted(
        summary["sensors"],
        key=lambda sensor: (kinds.index(sensor["kind"]), -(sensor["height"] or 0)),
    )
    # An empty column would take the room that long names need.
    has_booms = any(sensor["boom_direction"] is not None for sensor in from_the_top)
    header = ["Sensor", "Kind", "Height", *["Boom"] * has_booms, "Mean", "Available"]
    rows = [
        [
            sensor["name"],
            sensor["kind"],
            cell(sensor["height"], "{:g} m"),
            *[cell(sensor["boom_direction"], "{:.0f}°")] * has_booms,
            cell(sensor["mean"], _UNITS[sensor["units"]]),
            f"{sensor['availability']:.1%}",
            _flags(sensor) if with_flags else "yes" if sensor["has_spread"] else "–",
        ]
        for sensor in from_the_top
    ]
    return Table("Sensors", [*header, "Flagged" if with_flags else "Spread"], rows)


def sensor_kinds(summary: Summary) -> Table:
    """A row for each kind of sensor, for where the whole list would be too long."""
    rows = []
    for kind, group in itertools.groupby(summary["sensors"], lambda sensor: sensor["kind"]):
        own = list(group)
        heights = _span([sensor["height"] for sensor in own], "{:g} m")
        shares = _span([sensor["availability"] for sensor in own], "{:.1%}")
        rows.append([kind, str(len(own)), heights, shares])
    return Table("Sensors", ["Kind", "Count", "Height", "Available"], rows)


def _span(values: list[float | None], form: str) -> str:
    known = sorted(value for value in values if value is not None)
    return " to ".join(dict.fromkeys(map(form.format, known[:1] + known[-1:]))) or "–"


def columns(found: list[Column]) -> Table:
    """What each column was taken for; those that are left out are grouped by what they hold."""
    rows = [
        [
            column.name,
            f"spread of {column.sensor}" if column.sensor else column.variable.replace("_", " "),
            column.unit or "–",
        ]
        for column in found
        if column.left_out_as is None
    ]
    for kind in sorted({column.left_out_as for column in found if column.left_out_as}):
        names = [column.name for column in found if column.left_out_as == kind]
        rows.append([listed(names, 12), f"left out: {kind}", ""])
    return Table("Columns", ["Column", "Taken for", "Unit"], rows)


def _flags(sensor: Summary) -> str:
    counts = [f"{flag.replace('_', ' ')}: {n:,}" for flag, n in sensor["flagged"].items() if n]
    return "; ".join(counts) or "–"


def availability(summary: Summary) -> list[Table]:
    """The share of good readings by sensor and month; a table a year, so that it fits a page."""
    table, years = summary["availability_by_month"], []
    for year, group in itertools.groupby(enumerate(table["months"]), lambda item: item[1][:-3]):
        months = {n: calendar.month_abbr[int(month[-2:])] for n, month in group}
        rows = [
            [name, *(_share(shares[n]) for n in months)]
            for name, shares in table["sensors"].items()
        ]
        years.append(Table(f"Availability in {year}", ["Sensor", *months.values()], rows))
    return years


def _share(share: float | None) -> str:
    """Rounded down, so that 100% means that nothing is missing."""
    return "–" if share is None else f"{math.floor(round(1000 * share, 6)) / 10:.1f}%"
