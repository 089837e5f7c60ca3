"""Tables of what the mast measured."""

import calendar
import itertools
import math

from windkern._io.columns import Column
from windkern._model.errors import listed
from windkern._report.tables.cells import Summary, Table, cell

_UNITS = {
    "m s-1": "{:.2f} m/s",
    "degree": "{:.0f}°",
    "K": "{:.1f} K",
    "Pa": "{:,.0f} Pa",
    "%": "{:.0f}%",
}
_ENOUGH, _MOST_WEAK = 0.9, 8


def period(summary: Summary) -> Table:
    """When the mast measured."""
    facts = summary["period"]
    offset, step = facts["utc_offset_hours"], facts["time_step_seconds"]
    first, last = (facts[key][:16].replace("T", " ") for key in ("first", "last"))
    every = "" if step is None else f" of {step / 60:g} min" if step >= 60 else f" of {step:g} s"
    rows = [
        ["Period", f"{first} to {last}"],
        [
            "Clock",
            "as logged" if offset is None else f"UTC; tables by hour and month use UTC{offset:+g}",
        ],
        ["Records", f"{facts['records']:,}{every}; {facts['absent_records']:,} more are absent"],
    ]
    return Table(
        summary["title"], [], rows + [["Source", summary["source"]]] * bool(summary["source"])
    )


def sensors(summary: Summary, *, with_flags: bool) -> Table:
    """Each sensor's place, coverage and mean."""
    header = ["Sensor", "Kind", "Height", "Boom", "Mean", "Available"]
    rows = [
        [
            sensor["name"],
            sensor["kind"],
            cell(sensor["height"], "{:g} m"),
            cell(sensor["boom_direction"], "{:.0f}°"),
            cell(sensor["mean"], _UNITS[sensor["units"]]),
            f"{sensor['availability']:.1%}",
            _flags(sensor) if with_flags else "yes" if sensor["has_spread"] else "–",
        ]
        for sensor in summary["sensors"]
    ]
    return Table("Sensors", [*header, "Flagged" if with_flags else "Spread"], rows)


def weak_sensors(summary: Summary) -> Table:
    """The sensors that delivered least, for where the whole list would be too long."""
    every = sorted(summary["sensors"], key=lambda sensor: sensor["availability"])
    weak = [sensor for sensor in every if sensor["availability"] < _ENOUGH]
    rows = [
        [s["name"], cell(s["height"], "{:g} m"), _share(s["availability"]), _main_flag(s)]
        for s in weak[:_MOST_WEAK]
    ]
    title = f"{len(weak)} of {len(every)} sensors are under {_ENOUGH:.0%} available"
    note = "The report lists them all." if weak[_MOST_WEAK:] else ""
    return Table(title, ["Sensor", "Height", "Available", "Flagged"], rows, note)


def _main_flag(sensor: Summary) -> str:
    flag, count = max(sensor["flagged"].items(), key=lambda item: item[1])
    return f"{count:,} {flag.replace('_', ' ')}" if count else "–"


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
    counts = [f"{n:,} {flag.replace('_', ' ')}" for flag, n in sensor["flagged"].items() if n]
    return ", ".join(counts) or "–"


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
