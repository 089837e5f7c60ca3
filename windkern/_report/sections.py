"""What each section of the report shows, or what data it would need."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import xarray as xr

from windkern import plot
from windkern._pipeline.analysis import Analysis
from windkern._report import tables
from windkern._report.blocks import Block, Folded, Needs, Notes, draw
from windkern._report.tables import GROSS, Summary
from windkern._steps.core.sensors import SHADOW_MIN_SPEED, Level, levels_of
from windkern._steps.shadow.diagnostics import pair_ratios
from windkern.plot._energy import power_by_month, speed_by_month, turbine_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Blocks: TypeAlias = Iterator[Block]
_MOST_OPEN_FILES = 12


def _data(analysis: Analysis, summary: Summary) -> _Blocks:
    yield tables.period(summary)._replace(title="")
    yield tables.sensors(summary, with_flags=True)._replace(
        note="Means are of the good readings, after any shadow correction. Available: present and "
        "without a flag, as a share of the records expected. Flagged readings are left out; "
        "one reading may have several flags."
    )
    yield draw(
        partial(plot.availability, analysis.mast),
        "Good readings in % by sensor and month. Absent and flagged records count against it.",
        inches_high=min(max(1.0 + 0.17 * len(summary["sensors"]), 2.4), 9),
        inches_wide=6.8,
    )
    yield Folded("Availability by month", tables.availability(summary), is_printed=False)
    if notes := summary["reading_notes"]:
        yield Folded(f"Notes from reading the files ({len(notes)})", [Notes(notes)])


def _shadow(analysis: Analysis, summary: Summary) -> _Blocks:
    if not summary["shadow_corrected"]:
        yield "No tower shadow was removed."
    yield from tables.shadow(summary)
    pairs = [
        block
        for level in reversed(levels_of(analysis.measured))
        for block in _before_and_after(analysis, level)
    ]
    yield from pairs or [
        Needs(
            "Seeing the tower's shadow needs two anemometers at one height, and a vane. Removing "
            "it from a lone one needs its boom's direction and length, and the tower's width."
        )
    ]


def _before_and_after(analysis: Analysis, level: Level) -> _Blocks:
    height, cups = level.height, level.cups
    measured = analysis.measured.isel(anemometer=cups)
    if measured.sizes["anemometer"] < 2 or not pair_ratios(measured).size:
        return
    limits: list[tuple[float, float]] = []

    def on_one_scale(mast: xr.Dataset, ax: "Axes") -> None:
        """Left to itself, the second axis would magnify what little remains."""
        plot.pair_ratio(mast, ax=ax)
        limits.append(ax.get_ylim())
        ax.set_ylim(min(low for low, _ in limits), max(high for _, high in limits))

    state = "as given, already corrected" if "shadow_factor" in measured else "as measured"
    yield draw(
        partial(on_one_scale, measured),
        f"Speed ratio of the cups at {height:g} m {state}, above {SHADOW_MIN_SPEED:g} m/s. "
        "A dip is the first cup's wake, and a peak the second's.",
    )
    if analysis.mast is not analysis.measured:
        yield draw(
            partial(on_one_scale, analysis.mast.isel(anemometer=cups)),
            f"The ratio at {height:g} m after the shadow correction; it is 1 where the cups agree. "
            + "The fit may have seen these records; the table has held-out errors."
            * (analysis.fit is not None),
        )


def _shear(analysis: Analysis, summary: Summary) -> _Blocks:
    def profile_and_rotor(ax: "Axes") -> None:
        plot.profile(analysis.profile, analysis.hub, ax=ax)
        if span := summary["rotor_span"]:
            ax.axhspan(span["lower_tip"], span["upper_tip"], color="0.92", zorder=0, label="Rotor")
            ax.set_ylim(0, max(ax.get_ylim()[1], span["upper_tip"]))
            ax.legend(frameon=False, loc="lower right")

    yield tables.levels(summary)
    yield draw(
        profile_and_rotor,
        "Mean speed in m/s by height, over the records that all levels share. It may therefore "
        "differ from the table's means and from the answer.",
    )
    if analysis.study is None:
        yield Needs("The shear needs anemometers at two heights that measured together.")
        return
    (low, high), least = summary["study"]["levels"], summary["study"]["min_speed"]
    yield draw(
        partial(plot.alpha_by_hour, analysis.study),
        f"Mean α between {low:g} and {high:g} m by hour, where both read above {least:g} m/s.",
    )
    title = "Shear by month, hour, speed and direction"
    yield Folded(title, tables.breakdowns(analysis.study), is_printed=False)


def _comparison(analysis: Analysis, summary: Summary) -> _Blocks:
    if analysis.comparison is None:
        yield Needs(
            "Comparing methods needs anemometers at three heights that measured together: the top "
            "one is hidden, and predicted from those below."
        )
        return
    hidden = f"{summary['back_test']['hidden_height']:g} m"
    yield (
        f"The level at {hidden} is hidden, and each method predicts it from those below. ME is "
        "the mean error, MAE the mean absolute error and RMSE the root mean square error."
    )
    yield tables.comparison(summary["back_test"], chosen=summary["method"])
    yield (
        "The table is in the order of MAE. Left to itself, windkern takes the least RMSE + |ME|, "
        "and never fixed_alpha or fixed_roughness: they assume a shear that was not measured."
    )
    yield draw(
        partial(plot.method_errors, analysis.comparison, "mean_speed_error"),
        f"Error of the mean speed at {hidden} in %, with its 90% interval.",
    )
    yield draw(
        partial(plot.method_errors_by, analysis.comparison, "hour"),
        f"Mean error at {hidden} in m/s by hour, for the five best methods.",
    )


def _climate(analysis: Analysis, summary: Summary) -> _Blocks:
    climate, hub = analysis.climate, f"{summary['hub_height']:g} m"
    if climate is None:
        yield Needs("The wind climate needs speeds at the hub.")
        return
    yield tables.climate(summary)._replace(title="")
    yield draw(
        partial(plot.speed_distribution, climate),
        f"Share of the time by speed at {hub}, in bins of 1 m/s, and the Weibull fit.",
    )
    yield draw(
        partial(speed_by_month, analysis.energy),
        f"Mean speed at {hub} in m/s by calendar month.",
    )
    lacks = []
    if "sector_share" in climate and climate["sector_share"].count():
        caption = f"Wind rose at {hub}: the share of the time that the wind comes from each sector."
        yield draw(partial(plot.wind_rose, climate), caption, projection="polar")
    else:
        lacks.append(Needs("The wind rose needs a vane."))
    if "turbulence_intensity" in climate:
        caption = "Turbulence intensity by speed, as measured, against the IEC 61400-1 categories."
        yield draw(partial(plot.turbulence, climate), caption)
    else:
        lacks.append(Needs("Turbulence needs the standard deviation of speed in each record."))
    yield from lacks


def _rotor(_analysis: Analysis, summary: Summary) -> _Blocks:
    table = tables.rotor(summary)
    yield table if table.rows else Needs(table.note)


def _energy(analysis: Analysis, summary: Summary) -> _Blocks:
    yield draw(
        partial(turbine_curve, analysis.curve),
        f"The power curve of {summary['turbine']} in kW, at {analysis.curve.air_density:g} kg/m³.",
    )
    yield draw(
        partial(power_by_month, analysis.energy), f"Mean power in kW by calendar month, {GROSS}."
    )
    yield tables.energy_by_month(summary)
    if analysis.uncertainty is None:
        yield Needs("P50 and P90 need a Monte Carlo run. Give a number of draws above 0.")
        return
    exceeded, inputs = tables.uncertainty(summary["uncertainty"])
    yield exceeded
    yield draw(
        partial(plot.exceedance, analysis.uncertainty),
        f"Probability that the annual energy in MWh, {GROSS}, exceeds each value.",
    )
    yield draw(
        partial(plot.tornado, analysis.uncertainty),
        f"Change of the annual energy in MWh, {GROSS}, with one input drawn at a time.",
    )
    yield tables.with_meanings(inputs)


def _provenance(_analysis: Analysis, summary: Summary) -> _Blocks:
    yield (
        "The same files, options and version give this result again. summary.json has the "
        "figures unrounded, and result.nc the series and the shear tables."
    )
    yield tables.arguments(summary)
    steps, files = tables.settings(summary), tables.input_files(summary)
    yield Folded(steps.title, [steps._replace(title="")])
    if len(files.rows) > _MOST_OPEN_FILES:
        yield Folded(files.title, [files._replace(title="")])
    else:
        yield files if files.rows else files.note


#: By title, in the order of the page.
SECTIONS: dict[str, Callable[[Analysis, Summary], _Blocks]] = {
    "Data and availability": _data,
    "Tower shadow": _shadow,
    "Shear": _shear,
    "Method comparison": _comparison,
    "Wind climate": _climate,
    "Rotor": _rotor,
    "Energy and uncertainty": _energy,
    "Settings and inputs": _provenance,
}
