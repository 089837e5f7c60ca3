"""Campbell Scientific's TOA5: a line on the logger, then names, units and statistics."""

import re

import numpy as np

from windkern._io.core.recording import Notes, Recording
from windkern._io.formats.description import Format
from windkern._io.tables.heading import Heading
from windkern._io.tables.table import Row
from windkern._model.units import is_unit

# The outputs of the WindVector instruction, where S is no boom and U is the vector's length.
_VECTOR = {"s": "Avg", "u": "vector", "d1": "Avg", "du": "Avg", "sd1": "Std", "sdu": "Std"}


def _spell_out(heading: Heading) -> Row:
    units = heading.beside[0] if heading.beside else [""] * len(heading.names)
    spelled, seen = [], set()
    for name, unit in zip(heading.names, units, strict=True):
        if found := re.fullmatch(r"(.*)_(s|u|d1|du|sd1|sdu)_wvt", name, re.IGNORECASE):
            name = f"{found[1]} {_VECTOR[found[2].lower()]}"
        elif found := re.fullmatch(r"(.*)_wvc\(\d\)", name, re.IGNORECASE):
            # Unnamed, they come as speed, perhaps the vector's length, direction and its spread.
            is_angle = is_unit(unit, "angle")
            second = ("Std" if is_angle else "vector") if (found[1], is_angle) in seen else "Avg"
            name = f"{'direction' * is_angle} {found[1]} {second}"
            seen.add((found[1], is_angle))
        spelled.append(name)
    return spelled


def _without_false_north(recording: Recording, notes: Notes) -> None:
    """WindVector stores 0 for the direction and its spread if a sample was NAN, and in a calm."""
    vanes = {c.name: c for c in recording.channels if c.variable == "wind_from_direction"}
    for spread in (c for c in recording.channels if c.variable == "wind_from_direction_std"):
        vane = vanes.get(spread.sensor_name)
        if vane and (unknown := (vane.values == 0) & (spread.values == 0)).any():
            notes.add(
                f"{recording.path.name}: {unknown.sum():,} directions of {vane.name} are 0 with a "
                "spread of 0, which is the logger's mark for none; they count as missing."
            )
            for channel in (vane, spread):
                channel.values = np.where(unknown, np.nan, channel.values)


# The logger stamps a record when it stores it.
TOA5 = Format(
    "Campbell TOA5", r"toa5\b", stamps="end", spell_out=_spell_out, amend=_without_false_north
)
