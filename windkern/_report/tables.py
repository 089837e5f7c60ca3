"""The summary as tables of text, shared by the report and the terminal."""

import math
from typing import Any, NamedTuple

from windkern._io.columns import Column
from windkern._model.errors import listed
from windkern._steps.shear.catalogue import CATALOGUE

Summary = dict[str, Any]

_UNITS = {
    "m s-1": "{:.2f} m/s",
    "degree": "{:.0f}°",
    "K": "{:.1f} K",
    "Pa": "{:,.0f} Pa",
    "%": "{:.0f}%",
}
_ORIGINS = {
    "measured": "measured",
    "interpolated": "interpolated",
    "extrapolated": "extrapolated",
    "typical_alpha": "in light wind given the typical α",
    "fallback": "by a simpler method",
    "missing": "missing",
}


class Table(NamedTuple):
    """Cells as plain text. Without a header it is a list of names and values."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""


def _cell(value: Any, form: str) -> str:
    return "–" if value is None else form.format(value)


def answer(summary: Summary) -> Table:
    """The figures that were asked for."""
    rows = [
        ["Mean speed", f"{summary['mean_speed']:.2f} m/s"],
        ["Capacity factor", f"{summary['capacity_factor']:.1%}"],
        ["Annual energy", f"{summary['annual_energy_mwh']:,.0f} MWh"],
    ]
    note = f"These are {summary['basis']}."
    if found := summary["uncertainty"]:
        rows += [[p.upper(), f"{found[f'{p}_mwh']:,.0f} MWh"] for p in ("p50", "p90")]
        note += " P50 and P90 leave out the long-term climate, wakes and losses."
    title = f"{summary['turbine']} at {summary['hub_height']:g} m"
    return Table(title, [], rows, note)


def method(summary: Summary) -> Table:
    """How the hub's series was made."""
    counts = summary["hub_records"]
    records = ", ".join(
        f"{counts[key]:,} {label}" for key, label in _ORIGINS.items() if counts[key]
    )
    bases = ", ".join(
        f"{h} m ({n:,})" for h, n in reversed(summary["hub_records_by_base_height"].items())
    )
    shadow = "removed" if summary["shadow_corrected"] else "not removed"
    rows = [
        ["Records", records],
        ["Nearest level", bases],
        ["Availability", f"{summary['availability']:.1%}"],
    ]
    if counts["extrapolated"] or counts["typical_alpha"] or counts["fallback"]:
        name, facts = summary["method"], summary["extrapolation"]
        words = CATALOGUE[name].words if name in CATALOGUE else "your own method"
        speed, energy = facts["expected_error"].values()
        rows += [
            ["Extrapolation", f"{name}: {words.format(**summary['settings']['extrapolate'])}"],
            ["Why", facts["reason"]],
            ["Its error", f"±{speed:.1%} of mean speed and ±{energy:.1%} of energy, at 90%"],
        ]
    rows += [["Mean α", _cell(summary["mean_alpha"], "{:.3f}")], ["Tower shadow", shadow]]
    return Table("Hub-height series", [], [*rows, ["Air density", _density(summary)]])


def _density(summary: Summary) -> str:
    density, standard = summary["air_density"], summary["with_curve_density"]
    mean = f"{density['mean']:.3f} kg/m³"
    if density["source"] == "curve":
        return f"{mean}, the power curve's own; the site's is not known or not used"
    text = f"{mean}, as given" if density["source"] == "given" else f"{mean} on average, by record"
    if standard and standard["annual_energy_mwh"]:
        change = summary["annual_energy_mwh"] / standard["annual_energy_mwh"] - 1
        text += f"; it changes the energy by {change:+.1%}"
    return text


def climate(summary: Summary) -> Table:
    """The distribution of the hub's wind, and the rotor's if the levels cover it."""
    facts = summary["climate"]
    scale, shape = _cell(facts["weibull_scale"], "{:.2f}"), _cell(facts["weibull_shape"], "{:.2f}")
    rows = [
        ["Weibull", f"A = {scale} m/s, k = {shape}"],
        ["Power density", f"{facts['power_density']:,.0f} W/m²"],
    ]
    if facts.get("turbulence_intensity") is not None:
        high = _cell(facts["representative_turbulence"], "{:.1%}")
        place = f"at 15 m/s and {facts['turbulence_height']:g} m"
        rows.append(
            ["Turbulence", f"{facts['turbulence_intensity']:.1%} {place}; representative {high}"]
        )
    if (rotor := summary["rotor"]) and rotor["hub"]["annual_energy_mwh"]:
        speed, energy = (rotor["rotor"][key] / rotor["hub"][key] - 1 for key in rotor["hub"])
        change = f"{speed:+.1%} against the hub's, and {energy:+.1%} of energy; not applied"
        rows.append(["Rotor speed", change])
    return Table("Wind climate at the hub", [], rows)


def comparison(back_test: Summary, title: str = "Back-test") -> Table:
    """The methods' errors on a hidden level, best first."""
    rows = [
        [
            row["name"],
            f"{row['mean_error']:+.2f}",
            f"{row['mean_absolute_error']:.3f}",
            f"{row['root_mean_square_error']:.2f}",
            *(_with_range(row, key) for key in ("mean_speed_error", "energy_error")),
            f"{1000 * row['run_time']:,.0f}",
        ]
        for row in back_test["methods"]
    ]
    note = (
        f"Errors of predicting {back_test['hidden_height']:g} m from {back_test['base_height']:g} "
        f"m and below, on the same {back_test['error_count']:,} records. ME, MAE and RMSE are in "
        "m/s; ± is half the 90% interval."
    )
    return Table(title, ["Method", "ME", "MAE", "RMSE", "Speed, %", "Energy, %", "ms"], rows, note)


def _with_range(row: Summary, key: str) -> str:
    low, value, high = (row[key + end] for end in ("_lower", "", "_upper"))
    return "–" if None in (low, value, high) else f"{100 * value:+.1f} ±{50 * (high - low):.1f}"


def uncertainty(found: Summary) -> list[Table]:
    """P50 to P99, and what each input adds."""
    rows = [
        [
            name.upper(),
            f"{level['mean_speed']:.2f} m/s",
            f"{level['capacity_factor']:.1%}",
            f"{level['energy_mwh']:,.0f} MWh",
            f"±{level['sampling_error_mwh']:,.0f} MWh",
        ]
        for name, level in found["exceeded"].items()
    ]
    header = ["Exceeded", "Mean speed", "Capacity factor", "Annual energy", "Sampling error"]
    exceeded = Table(f"Monte Carlo, {found['draws']:,} draws", header, rows, found["basis"])
    indices = {"first_order_index": "First order", "total_index": "Total"}
    indices = {key: name for key, name in indices.items() if key in found["inputs"][0]}
    central = found["central_mwh"] or math.inf
    rows = [
        [
            row["name"],
            *(
                f"{(row[end] - found['central_mwh']) / central:+.1%}"
                for end in ("swing_lower", "swing_upper")
            ),
            *(_with_range(row, key).replace("+", "") for key in indices),
        ]
        for row in found["inputs"]
    ]
    note = "Change of the energy with only that input drawn."
    note += " Sobol indices are in % of its variance; ± is half the 90% interval." * bool(indices)
    return [exceeded, Table("Inputs", ["Input", "P90", "P10", *indices.values()], rows, note)]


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
            _cell(sensor["height"], "{:g} m"),
            _cell(sensor["boom_direction"], "{:.0f}°"),
            _cell(sensor["mean"], _UNITS[sensor["units"]]),
            f"{sensor['availability']:.1%}",
            _flags(sensor) if with_flags else "yes" if sensor["has_spread"] else "–",
        ]
        for sensor in summary["sensors"]
    ]
    return Table("Sensors", [*header, "Flagged" if with_flags else "Spread"], rows)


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


def availability(summary: Summary) -> Table:
    """The share of good readings, with a row a month and a column a sensor."""
    table = summary["availability_by_month"]
    by_month = zip(
        table["months"], table["expected_records"], *table["sensors"].values(), strict=True
    )
    rows = [[month, f"{expected:,}", *map(_share, shares)] for month, expected, *shares in by_month]
    note = "Readings that are present and have no flag, as a share of the records expected."
    return Table("Availability by month", ["Month", "Expected", *table["sensors"]], rows, note)


def _share(share: float | None) -> str:
    """Rounded down, so that 100% means that nothing is missing."""
    return "–" if share is None else f"{math.floor(round(1000 * share, 6)) / 10:.1f}%"


def levels(summary: Summary) -> Table:
    """The profile, and how well its two lowest levels predict the others."""
    columns = {
        "Height": ("height", "{:g} m"),
        "Mean m/s": ("mean_speed", "{:.2f}"),
        "Available": ("availability", "{:.1%}"),
        "Waked": ("waked_count", "{:,}"),
        "α": ("layer_alpha", "{:.3f}"),
        "ME m/s": ("mean_error", "{:+.2f}"),
        "MAE m/s": ("mean_absolute_error", "{:.2f}"),
        "Energy": ("energy_error", "{:+.1%}"),
    }
    rows = [
        [_cell(level[key], form) for key, form in columns.values()]
        for level in reversed(summary["levels"])
    ]
    note = "Waked: records that only a cup in the wake measured. α: from the level below."
    if study := summary["study"]:
        low, high = study["levels"]
        note += (
            f" ME, MAE and Energy: errors of predicting the level from {low:g} and {high:g} m, "
            f"where both read above {study['min_speed']:g} m/s."
        )
    return Table("Levels", list(columns), rows, note)


def shadow(summary: Summary) -> list[Table]:
    """The fit by anemometer, and what the correction did; empty without either."""
    tables = []
    if cups := summary["shadow_fit"]:
        columns = {
            "Boom": ("boom_direction", "{:.0f}°"),
            "Stated": ("stated_boom_direction", "{:g}°"),
            "Wake": ("wake_depth", "{:.0%}"),
            "Gain": ("gain", "{:.3f}"),
            "Before": ("uncorrected_error", "{:.2%}"),
            "After": ("held_out_error", "{:.2%}"),
        }
        rows = [
            [
                cup["name"],
                cup["source"].replace("_", " ")
                + _cell(cup["borrowed_height"], " from {:g} m").strip("–"),
                *(_cell(cup[key], form) for key, form in columns.values()),
            ]
            for cup in cups
        ]
        note = "Before and after: how far the level's cups disagree on weeks held out of the fit."
        tables.append(Table("Shadow fit", ["Anemometer", "Model", *columns], rows, note))
    if before := summary["without_shadow_correction"]:
        figures = {
            "Mean α": ("mean_alpha", "{:.3f}", "{:+.3f}"),
            "Mean speed": ("mean_speed", "{:.2f} m/s", "{:+.2f} m/s"),
            "Annual energy": ("annual_energy_mwh", "{:,.0f} MWh", "{:+,.0f} MWh"),
        }
        rows = [
            [
                name,
                form.format(before[key]),
                form.format(summary[key]),
                change.format(summary[key] - before[key]),
            ]
            for name, (key, form, change) in figures.items()
            if None not in (before[key], summary[key])
        ]
        header = ["At the hub", "Uncorrected", "Corrected", "Change"]
        note = "Uncorrected, a waked cup gives way to a free one. Both are gross."
        tables.append(Table("Effect of the shadow correction", header, rows, note))
    return tables
