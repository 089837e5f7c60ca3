"""Campbell Scientific's TOA5: a line on the logger, then names, units and statistics."""

import re

import numpy as np

from windkern._io.core.recording import Channel, Notes, Recording
from windkern._io.formats.description import Format
from windkern._io.tables.heading import Heading
from windkern._io.tables.names import interpret
from windkern._io.tables.table import Row
from windkern._model.clock import TIME_METHOD
from windkern._model.errors import listed
from windkern._model.units import is_unit

# The outputs of the WindVector instruction, where S is no boom and U is the vector's length.
_VECTOR = {"s": "Avg", "u": "vector", "d1": "Avg", "du": "Avg", "sd1": "Std", "sdu": "Std"}
# Extremes, their times, the values sampled at an extreme, totals, and other statistics.
_NO_MEANS = {"max", "min", "tmx", "tmn", "smm", "tot", "med", "cov", "hst", "mom", "fft"}
_PROCESSES = {"avg", "std", "smp", "wvc", *_NO_MEANS}
# The wiring panel, the thermocouples' reference junction and the logger's box are not the air.
_LOGGER_TEMPERATURE = re.compile(
    r"(?<![a-z])(p|pnl|panel|ref|log|logger|cr\d+x?|encl?|box|cpu)_?(temp|tmp)"
    r"|(?<![a-z])t(e?mp)?_?(pnl|panel|ref|logger)(?![a-z])",
    re.IGNORECASE,
)
_AT_EXTREME = re.compile(r"_smm(?![a-z])|at_?(max|min|gust|peak)", re.IGNORECASE)
# A program may sample a mean that it has computed itself, or that a sensor has sent.
_NAMED_AS_MEAN = re.compile(r"avg|mean|average", re.IGNORECASE)


def _processes(heading: Heading) -> Row:
    """The instruction that stored each column, in lower case."""
    rows = ([cell.lower() for cell in row] for row in reversed(heading.beside))
    return next((row for row in rows if _PROCESSES & {*row}), [""] * len(heading.names))


def _plain_names(heading: Heading) -> Row:
    units = heading.beside[0] if heading.beside else [""] * len(heading.names)
    units[:] = ["deg" if unit.lower() == "degs" else unit for unit in units]
    spelled, seen = [], set()
    for name, unit, process in zip(heading.names, units, _processes(heading), strict=True):
        if process in _NO_MEANS or _LOGGER_TEMPERATURE.search(name) or _AT_EXTREME.search(name):
            name = ""
        elif found := re.fullmatch(r"(.*)_(s|u|d1|du|sd1|sdu)_wvt", name, re.IGNORECASE):
            name = f"{found[1]} {_VECTOR[found[2].lower()]}"
        elif found := re.fullmatch(r"(.*)_wvc\(\d\)", name, re.IGNORECASE):
            # Unnamed, they come as speed, perhaps the vector's length, direction and its spread.
            is_angle = is_unit(unit, "angle")
            second = ("Std" if is_angle else "vector") if (found[1], is_angle) in seen else "Avg"
            name = f"{'direction' * is_angle} {found[1]} {second}"
            seen.add((found[1], is_angle))
        spelled.append(name)
    return spelled


def _samples(heading: Heading) -> set[str]:
    """The names of the columns that hold one reading at the time of the stamp."""
    columns = zip(heading.names, _processes(heading), strict=True)
    return {name for name, kind in columns if kind == "smp" and not _NAMED_AS_MEAN.search(name)}


def _spell_out(heading: Heading) -> Row:
    """Samples of the wind give way to any mean of it, and those of the air to one beside them."""
    spelled, samples = _plain_names(heading), _samples(heading)
    if not samples:
        return spelled
    kinds = []
    for meaning, process in zip(map(interpret, spelled), _processes(heading), strict=True):
        variable = "" if process == "std" else meaning.variable or ""
        kinds.append((variable, None if "wind" in variable else meaning.place.get("height")))
    columns = list(zip(heading.names, spelled, kinds, strict=True))
    means = {kind for name, _, kind in columns if name not in samples and kind[0]}
    means = {kind for kind in means if not kind[0].endswith("_std")}
    return ["" if name in samples and kind in means else plain for name, plain, kind in columns]


def _amend(recording: Recording, heading: Heading, notes: Notes) -> None:
    _without_false_north(recording, heading, notes)
    samples = _samples(heading)
    wind = [c for c in recording.channels if c.variable in ("wind_speed", "wind_from_direction")]
    if sampled := [channel.name for channel in wind if channel.name in samples]:
        notes.add(f"These are single samples, as the table has no mean of them: {listed(sampled)}.")
    if any(channel.variable == "wind_speed" and channel.name in samples for channel in wind):
        # An instant has no period whose start its stamp could be moved to.
        recording.attrs[TIME_METHOD], recording.stamps = "point", "start"


def _without_false_north(recording: Recording, heading: Heading, notes: Notes) -> None:
    """WindVector stores 0 for the direction and its spread if a sample was NAN, and in a calm."""
    processes = dict(zip(heading.names, _processes(heading), strict=True))
    spreads = {
        c.sensor_name: c for c in recording.channels if c.variable == "wind_from_direction_std"
    }
    speed: Channel | None = None
    for channel in recording.channels:
        is_vector = processes.get(channel.name) == "wvc" or "_wv" in channel.name.lower()
        # The instruction stores its speed just before its direction.
        if not is_vector or channel.variable == "wind_speed":
            speed = channel if is_vector else None
        if channel.variable != "wind_from_direction":
            continue
        unknown, spread = np.zeros(channel.values.size, bool), spreads.get(channel.name)
        if spread:
            unknown = spread.values == 0
        elif speed:
            unknown = ~(speed.values > 0)
        if (unknown := unknown & (channel.values == 0)).any():
            notes.add(
                f"{recording.path.name}: {unknown.sum():,} directions of {channel.name} are 0 with "
                f"{'a spread of 0' if spread else 'no speed'}, which is the logger's mark for "
                "none; they count as missing."
            )
            for marked in filter(None, (channel, spread)):
                marked.values = np.where(unknown, np.nan, marked.values)


# The logger stamps a record when it stores it.
TOA5 = Format("Campbell TOA5", r"toa5\b", stamps="end", spell_out=_spell_out, amend=_amend)
