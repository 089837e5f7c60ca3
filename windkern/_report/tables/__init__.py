"""The summary as tables of text, shared by the report and the terminal."""

from windkern._report.tables.cells import GROSS, Summary, Table
from windkern._report.tables.mast import availability, columns, period, sensor_kinds, sensors
from windkern._report.tables.provenance import arguments, input_files, settings
from windkern._report.tables.results import (
    answer,
    climate,
    energy_by_month,
    method,
    rotor,
    uncertainty,
    with_meanings,
)
from windkern._report.tables.shear import breakdowns, comparison, levels, shadow

__all__ = [
    "GROSS",
    "Summary",
    "Table",
    "answer",
    "arguments",
    "availability",
    "breakdowns",
    "climate",
    "columns",
    "comparison",
    "energy_by_month",
    "input_files",
    "levels",
    "method",
    "period",
    "rotor",
    "sensor_kinds",
    "sensors",
    "settings",
    "shadow",
    "uncertainty",
    "with_meanings",
]
