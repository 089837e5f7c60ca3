"""A power curve as a table, with a column of speeds and one of power."""

import re
from pathlib import Path

import numpy as np

from windkern._arrays.power import STANDARD_AIR_DENSITY, PowerCurve
from windkern._io.curves.points import LARGEST_TURBINE_KW
from windkern._io.curves.rows import (
    POWER_NAME,
    SPEED_NAME,
    find_table,
    refuse_header_of_numbers,
    refuse_unread_rows,
)
from windkern._io.tables.table import Row, Table, is_number
from windkern._model.errors import ReadError, listed, warn
from windkern._model.units import is_unit, to_standard


def read_delimited_curve(path: Path, text: str) -> PowerCurve:
    """The curve in m/s and kW, unless the header names other units. It ends at the cut-out."""
    table, text = find_table(path, text)
    width = table.cells.shape[1]
    rows = [
        (row + [""] * width)[:width]
        for row in table.layout.heading[-2:]
        if sum(map(bool, row)) > 1 and not is_number(row[0])  # "2 MW turbine" names no column
    ]
    headers = [" ".join(cells) for cells in zip(*rows, strict=True)] or [""] * width
    columns = _columns(table, headers)
    speed, power = (table.numbers(column)[0] for column in columns)
    refuse_unread_rows(table, text, columns)
    is_point = ~np.isnan(speed)
    speed, power = speed[is_point], power[is_point]
    speed_unit, power_unit = (
        _unit(headers[columns[0]], "speed"),
        _unit(headers[columns[1]], "power"),
    )
    speed = to_standard(speed, speed_unit, "speed", f"{path}: the speed", error=ReadError)
    refuse_header_of_numbers(path, table.lines[is_point][0], speed, power)
    order = np.argsort(speed, kind="stable")
    if power_unit is None and (power > LARGEST_TURBINE_KW).any():
        power_unit = "W"
        warn(
            "serious",
            "curve_unit_assumed",
            f"{path} states no unit. Its power is too high for kW, so it is taken as watts. "
            "Name the column 'Power [W]' to confirm that.",
        )
    power = to_standard(power[order], power_unit, "power", f"{path}: the power", error=ReadError)
    curve = PowerCurve(
        speed[order], power, name=path.stem, air_density=_density(*(headers[n] for n in columns))
    )
    _check_size(path, curve, power_unit)
    return curve


def _columns(table: Table, headers: Row) -> tuple[int, int]:
    """The column of speeds and that of power."""
    filled = [n for n in range(len(headers)) if not np.isnan(table.numbers(n)[0]).all()]
    not_power = r"coef|thrust|\bc[pt]\b|(?<!air )density|^air density|sound"
    speeds = [n for n in filled if SPEED_NAME.search(headers[n])]
    powers = [
        n
        for n in filled
        if POWER_NAME.search(headers[n]) and not re.search(not_power, headers[n], re.I)
    ]
    speeds = [n for n in speeds if n not in powers]
    if len(speeds) == len(powers) == 1:
        return speeds[0], powers[0]
    if len(filled) == 2 and not re.search(not_power, " ".join(headers), re.I):
        is_reversed = speeds == filled[1:] or powers == filled[:1]
        return (filled[1], filled[0]) if is_reversed else (filled[0], filled[1])
    raise ReadError(
        f"{table.path}: it is unclear which columns hold the curve "
        f"({listed(filter(None, headers))}). Name them 'Speed [m/s]' and 'Power [kW]'."
    )


def _density(speed_header: str, header: str) -> float:
    """Makers head a column of power with its air density, with the unit or as a bare number."""
    found = re.search(r"(?<![\d.,])(0[.,]9\d*|1[.,][0-3]\d*)(?=\s*[(\[]?kg)", header, re.I)
    if not found and re.search(r"density|kg/m", header, re.I):  # the number is in a row below
        found = re.search(r"(?<![\d.,])(0[.,]9\d*|1[.,][0-3]\d*)\s*$", header)
    if not found and (SPEED_NAME.search(speed_header) or "density" in speed_header.lower()):
        found = re.fullmatch(r"\s*(0[.,]9\d*|1[.,][0-3]\d*)\s*", header)
    return float(found[1].replace(",", ".")) if found else STANDARD_AIR_DENSITY


def _unit(header: str, kind: str) -> str | None:
    if bracketed := re.findall(r"[(\[]([^()\[\]]+)[)\]]", header):
        return str(next((text for text in bracketed if is_unit(text, kind)), bracketed[-1]))
    return next((word for word in re.split(r"[\s_]+", header) if is_unit(word, kind)), None)


def _check_size(path: Path, curve: PowerCurve, unit: str | None) -> None:
    """A wrong unit of power would put the energy out by a factor of 1,000."""
    if curve.rated_power > LARGEST_TURBINE_KW:
        raise ReadError(
            f"{path}: the power reaches {curve.rated_power:,.0f} kW, more than any turbine gives. "
            "If the column is in watts, name it 'Power [W]'."
        )
    if ((curve.power[1:] > 0) & (curve.power[1:] < curve.power[:-1] / 200)).any():
        raise ReadError(
            f"{path}: the power falls a thousandfold from one line to the next. "
            "Write the numbers without a separator for thousands."
        )
    if unit is None and curve.rated_power < 30:
        warn(
            "serious",
            "curve_unit_assumed",
            f"{path} states no unit, so its highest power is taken as {curve.rated_power:g} kW. "
            "If the column is in megawatts, name it 'Power [MW]'.",
        )
