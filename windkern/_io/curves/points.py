"""What the curve readers share. They raise `ArgumentError`, to which the caller adds the file."""

import difflib
import math
import re
from collections.abc import Collection

import numpy as np

from windkern._arrays.power import PowerCurve
from windkern._io.tables.table import is_number
from windkern._model.errors import ArgumentError, listed, warn

LARGEST_TURBINE_KW = 30_000
# No rotor draws more than this from each m² that it sweeps, and none is built for less.
_KW_PER_SQUARE_METRE = (0.01, 5.0)


def number(name: str, text: str | None) -> float:
    """A finite number with either decimal mark."""
    if text is not None and is_number(text):
        value = float(text.replace(",", ".").replace("−", "-"))
        if math.isfinite(value):
            return value
    found = "missing" if not text else f"'{text.strip():.40}'"
    raise ArgumentError(f"{name} is {found}. Give a plain number.")


def checked(curve: PowerCurve) -> PowerCurve:
    """Refuse a curve whose unit of power is out by a factor of 1,000."""
    highest = float(curve.power.max())
    fits = 0.01 <= highest <= LARGEST_TURBINE_KW
    if diameter := curve.rotor_diameter:
        low, high = (limit * math.pi / 4 * diameter * diameter for limit in _KW_PER_SQUARE_METRE)
        fits = fits and low <= highest <= high
    if not fits:
        rotor = f"a rotor of {diameter:g} m" if diameter else "any turbine"
        raise ArgumentError(
            f"the highest power is {highest:g} kW, which does not fit {rotor}. Check the units."
        )
    return curve


def running_between(curve: PowerCurve, cut_in: float, cut_out: float) -> PowerCurve:
    """The curve from cut-in to cut-out, in m/s. Its last power holds up to the cut-out."""
    first = max(cut_in, curve.speed[0])
    if not first < cut_out <= 100:
        raise ArgumentError(
            f"the turbine starts at {first:g} and stops at {cut_out:g} m/s. Mend these speeds."
        )
    if cut_out > curve.speed[-1] and curve.power[-1] > 0:
        warn(
            "check",
            "curve_held_to_cut_out",
            f"The table of {curve.name} ends at {curve.speed[-1]:g} m/s. Its last power is held "
            f"up to the cut-out at {cut_out:g} m/s.",
        )
    speed = np.array(
        [first, *curve.speed[(curve.speed > first) & (curve.speed < cut_out)], cut_out]
    )
    return PowerCurve(
        speed,
        np.interp(speed, curve.speed, curve.power),
        name=curve.name,
        rotor_diameter=curve.rotor_diameter,
        air_density=curve.air_density,
    )


def pick(wanted: str | None, names: Collection[str], kind: str) -> str:
    """The name that is meant, whatever its letter case and punctuation."""
    if wanted in names:
        return str(wanted)
    same = [name for name in names if _plain(name) == _plain(wanted or "")]
    if len(same) == 1:
        return same[0]
    if wanted is None:
        raise ArgumentError(
            f"it holds {len(names):,} curves. Choose a {kind} with turbine= or as PATH:NAME, "
            f"from: {listed(names, 100)}."
        )
    close = [name for name in names if _plain(wanted) in _plain(name)]
    close = close or difflib.get_close_matches(wanted[:100].upper(), list(names)[:10_000], 8, 0.5)
    offer = f"Close to it: {listed(close, 12)}" if close else f"Choose from: {listed(names, 100)}"
    raise ArgumentError(f"it has no curve for the {kind} '{wanted:.60}'. {offer}.")


def _plain(name: str) -> str:
    return re.sub(r"[\s/\\_-]", "", name).casefold()
