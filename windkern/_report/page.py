"""The report: one HTML file that needs no network."""

import base64
import calendar
import functools
from collections.abc import Callable
from importlib import resources
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from windkern._pipeline.analysis import Analysis
from windkern._report import tables
from windkern._report.figures import as_png
from windkern._steps.diagnostics import pair_ratios
from windkern._steps.sensors import levels_of
from windkern.plot import alpha_by_hour, availability, pair_ratio, profile, shadow_fit


class _Figure(NamedTuple):
    caption: str
    #: A PNG in base 64; None if the data does not allow it, and then the caption says why.
    image: str | None = None


def render(analysis: Analysis, summary: tables.Summary) -> str:
    """The page. Every text is escaped, since names come from users' files."""
    import jinja2

    template = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    study = analysis.study
    return environment.from_string(template).render(
        summary=summary,
        answer=tables.answer(summary),
        method=tables.method(summary),
        period=tables.period(summary),
        sensors=tables.sensors(summary, with_flags=True),
        availability=tables.availability(summary),
        availability_figure=_availability_figure(analysis, summary),
        levels=tables.levels(summary),
        shadow_tables=tables.shadow(summary),
        breakdowns=[] if study is None else _breakdowns(study),
        profile_figure=_draw(
            functools.partial(profile, analysis.profile, analysis.hub),
            "Mean speed by height, over the records that all levels share.",
        ),
        alpha_figure=_alpha_figure(analysis, summary),
        pair_figures=_pair_figures(analysis),
    )


def _availability_figure(analysis: Analysis, summary: tables.Summary) -> _Figure:
    return _draw(
        functools.partial(availability, analysis.mast),
        "Share of good readings by sensor and month. Absent and flagged records count against it.",
        inches_high=min(max(1.2 + 0.18 * len(summary["sensors"]), 2.4), 12),
    )


def _alpha_figure(analysis: Analysis, summary: tables.Summary) -> _Figure:
    if analysis.study is None:
        return _Figure("α by hour needs anemometers at two heights.")
    (low, high), least = summary["study"]["levels"], summary["study"]["min_speed"]
    return _draw(
        functools.partial(alpha_by_hour, analysis.study),
        f"Mean α between {low:g} and {high:g} m by hour, where both read above {least:g} m/s.",
    )


def _pair_figures(analysis: Analysis) -> list[_Figure]:
    if pair_ratios(analysis.measured).size == 0:
        return [_Figure("The pair ratio needs two anemometers at one height, and a vane.")]
    if analysis.fit is not None and analysis.mast is not analysis.measured:
        return [
            _draw(
                functools.partial(
                    shadow_fit, analysis.measured.isel(anemometer=level.cups), analysis.fit
                ),
                f"Speed ratio at {level.height:g} m by direction, above 4 m/s: as measured, as "
                "modelled, and after the correction. A dip is the first cup's wake.",
            )
            for level in levels_of(analysis.measured)
            if level.cups.size > 1
        ]
    was_corrected = "shadow_factor" in analysis.measured
    masts = {"after the shadow correction" if was_corrected else "as measured": analysis.measured}
    if analysis.mast is not analysis.measured:
        masts["after the shadow correction"] = analysis.mast
    return [
        _draw(
            functools.partial(pair_ratio, mast),
            f"Speed ratio of each pair by direction, {state}, above 4 m/s. "
            "A dip is the first cup's wake, and a peak the second's.",
        )
        for state, mast in masts.items()
    ]


def _draw(draw: Callable[..., Any], caption: str, inches_high: float = 3.8) -> _Figure:
    return _Figure(caption, base64.b64encode(as_png([draw], inches_high)).decode())


def _breakdowns(study: xr.Dataset) -> list[tables.Table]:
    """α, and the errors at the top level, by month, hour, speed and direction."""
    top = study.isel(height=-1)
    groupings: dict[str, tuple[str, Callable[[Any], str]]] = {
        "month": ("month", lambda month: calendar.month_abbr[month]),
        "hour": ("hour", "{:02}:00".format),
        "speed": ("speed_bin", lambda middle: f"{middle - 0.5:g} to {middle + 0.5:g} m/s"),
        "sector": ("sector", "{:g}°".format),
    }
    forms = {
        "alpha_count": "{:,}",
        "mean_alpha": "{:.3f}",
        "mean_error": "{:+.2f}",
        "mean_absolute_error": "{:.2f}",
    }
    height = f"{float(top['height']):g} m"
    found = []
    for name, (dim, label) in groupings.items():
        columns = {form: top[f"{key}_by_{name}"].values for key, form in forms.items()}
        rows = [
            [
                label(value),
                *("–" if np.isnan(c[n]) else form.format(c[n]) for form, c in columns.items()),
            ]
            for n, value in enumerate(top[dim].values.tolist())
            if top[f"alpha_count_by_{name}"].values[n] or name == "month"
        ]
        header = [
            name.capitalize(),
            "Records",
            "Mean α",
            f"ME at {height}, m/s",
            f"MAE at {height}, m/s",
        ]
        found.append(tables.Table(f"By {name}", header, rows))
    return found
