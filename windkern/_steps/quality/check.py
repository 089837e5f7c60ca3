"""Runs the tests in turn, so that what one has found does not mislead the next."""

import functools
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.tallies import any_outside
from windkern._model.attributes import FLAG_TYPE, Flag, record_step
from windkern._model.clock import time_step
from windkern._model.errors import ArgumentError, require_number, require_positive
from windkern._model.layouts import READINGS, as_mast, blanked, good_readings, is_chunked
from windkern._steps.core.chunks import Chunks, Halo, Variables
from windkern._steps.core.sensors import Mask, Vanes, levels_of, possible
from windkern._steps.core.trees import for_each_mast
from windkern._steps.quality import icing
from windkern._steps.quality.disagreement import disagreeing_cups, disagreeing_vanes
from windkern._steps.quality.spells import DAY, USUAL_STEP_SECONDS, Spells
from windkern._steps.quality.spikes import spiking_cups
from windkern._steps.quality.stuck import (
    WholeRuns,
    count_runs,
    reach_of_counting,
    stuck_cups,
    stuck_vanes,
)
from windkern._types import Floats

# How far a flag depends on other records: a month of wake history, and the spells chained to it.
# At a step of days it is the tests' least numbers of records that reach further.
_REACH_DAYS, _REACH_RECORDS = 45, 64


@for_each_mast
def check_quality(
    mast: xr.Dataset,
    *,
    max_speed: float | None = 75.0,
    max_spike: float | None = 5.0,
    stuck_hours: float | None = 1.0,
    icing_temperature: float | None = 275.15,
    thaw_hours: float = 1.0,
    max_cup_difference: float | None = 0.15,
    max_vane_difference: float | None = 60.0,
    vane_min_speed: float = 3.5,
) -> xr.Dataset:
    """Return the mast with ``wind_speed_flag`` and ``wind_from_direction_flag``, bits of `Flag`.

    The readings stay as they are, and so do flags that were set before; flagged readings are no
    evidence against others. A NaN reading gets no flag, and neither does a true calm or a cup in
    a wake. A threshold of None switches its test off. docs/quality.md has the rules in full.
    A chunked mast stays lazy.

    Parameters
    ----------
    mast
        Best after `apply_cleaning`, if there is a log.
    max_speed
        ``OUT_OF_RANGE``: a speed outside 0 to this many m/s, or a direction outside 0 to 360°.
    max_spike
        ``SPIKE``: one speed over this many m/s above both its neighbours, or below both, that the
        next cup does not share. It grows as the cube root of a time step over ten minutes.
    stuck_hours
        ``STUCK``: one value for this long and four records at least, or for longer where the
        logger's resolution makes repeats common. Also a cup at rest in a wind of 4 m/s.
    icing_temperature
        ``ICED``: at this many K or less, a cup or vane without spread, or a slow cup beside a
        running one, until it recovers. Without a thermometer the other tests stand in.
    thaw_hours
        ``ICED`` goes on for this long after the recovery, and starts half as long before the ice.
    max_cup_difference
        ``CUPS_DISAGREE``: for an hour, outside its wake, a cup reads this share less than a
        partner above 4 m/s. The slow cup is flagged, or the fast one if a third cup shows that.
    max_vane_difference, vane_min_speed
        ``VANES_DISAGREE``: all live vanes of a record in which two differ by over this many
        degrees while the lowest level reads this many m/s or more (Lubitz 2006). Stuck and iced
        vanes are taken out first.

    Examples
    --------
    >>> from windkern import simulate_mast
    >>> mast = simulate_mast(days=2, gap_share=0)
    >>> mast["wind_speed"][0, :10] = 7.0
    >>> int((check_quality(mast)["wind_speed_flag"] == Flag.STUCK).sum())
    10
    """
    if (thaw_hours := require_number("thaw_hours", thaw_hours, "hours")) < 0:
        raise ArgumentError(f"thaw_hours is {thaw_hours:g}. Give 0 hours or more.")
    limits = _Limits(
        _threshold("max_speed", max_speed, "m/s"),
        _threshold("max_spike", max_spike, "m/s"),
        _threshold("stuck_hours", stuck_hours, "hours"),
        _threshold("icing_temperature", icing_temperature, "K", icing.COLDEST, icing.HOTTEST),
        thaw_hours,
        _threshold("max_cup_difference", max_cup_difference, "as a share", 0, 1),
        _threshold("max_vane_difference", max_vane_difference, "degrees"),
        require_positive("vane_min_speed", vane_min_speed, "m/s"),
    )
    mast, whole_runs = as_mast(mast), []
    screen = functools.partial(_screen, limits)
    if is_chunked(mast) and limits.stuck_hours is not None:
        reach = Halo(reach_of_counting(time_step(mast) or USUAL_STEP_SECONDS))
        whole_runs.append(Chunks(mast, screen, reach).lazy_total(_count_runs))
    halo = Halo(_REACH_RECORDS, _REACH_DAYS * DAY + 4 * (limits.stuck_hours or 0) + 2 * thaw_hours)
    flags = Chunks(mast, screen, halo).map(functools.partial(_flags, limits), *whole_runs)
    return record_step(mast.assign(flags), "check_quality", **limits._asdict())


class _Limits(NamedTuple):
    max_speed: float | None
    max_spike: float | None
    stuck_hours: float | None
    icing_temperature: float | None
    thaw_hours: float
    max_cup_difference: float | None
    max_vane_difference: float | None
    vane_min_speed: float


class _Screened(NamedTuple):
    """A piece of the mast after the tests that need no fact of the whole record."""

    mast: xr.Dataset
    spells: Spells
    cups: "_Sensors"
    vanes: "_Sensors"


def _screen(limits: _Limits, mast: xr.Dataset) -> _Screened:
    spells = Spells(mast)
    cups = _Sensors(mast, "wind_speed", limits.max_speed, limits.icing_temperature)
    highest_direction = None if limits.max_speed is None else 360
    vanes = _Sensors(mast, "wind_from_direction", highest_direction, limits.icing_temperature)
    if limits.max_spike is not None:
        cups.flag(Flag.SPIKE, spiking_cups(cups.good, cups.heights, spells, limits.max_spike))
    return _Screened(mast, spells, cups, vanes)


def _count_runs(piece: _Screened, own: slice) -> tuple[WholeRuns, ...]:
    return tuple(count_runs(kind.good, piece.spells, own) for kind in (piece.cups, piece.vanes))


def _flags(
    limits: _Limits, piece: _Screened, own: slice, runs: tuple[WholeRuns, ...] | None = None
) -> Variables:
    mast, spells, cups, vanes = piece
    # A frozen sensor is stuck too, and the icing tests need to see it.
    with_stuck = cups.good, vanes.good
    if (hours := limits.stuck_hours) is not None:
        of_cups, of_vanes = runs or (None, None)
        cups.flag(Flag.STUCK, stuck_cups(cups.good, cups.heights, spells, hours, of_cups))
        stuck = stuck_vanes(
            vanes.good, vanes.heights, cups.good, cups.heights, spells, hours, of_vanes
        )
        vanes.flag(Flag.STUCK, stuck)
    directions = Vanes(possible(vanes.good, "wind_from_direction"), vanes.heights)
    # Both tests for slow cups start from these, or the weeks that each consults would add up.
    running, iced, thaw = cups.good, None, limits.thaw_hours
    if cups.cold.any() or vanes.cold.any():
        all_cups, all_vanes = cups.readings(with_stuck[0]), vanes.readings(with_stuck[1])
        iced = icing.iced_cups(all_cups, running, directions, spells, thaw)
        cups.flag(Flag.ICED, iced)
        vanes.flag(Flag.ICED, icing.iced_vanes(all_vanes, all_cups, iced, spells, thaw))
    if (share := limits.max_cup_difference) is not None:
        icy = cups.cold if iced is None else cups.cold | iced
        faulty = disagreeing_cups(running, cups.heights, directions, spells, share, icy)
        cups.flag(Flag.CUPS_DISAGREE, faulty if iced is None else faulty & ~iced)
    if (angle := limits.max_vane_difference) is not None:
        levels = levels_of(mast)
        faulty = disagreeing_vanes(vanes.good, cups.good, levels, angle, limits.vane_min_speed)
        vanes.flag(Flag.VANES_DISAGREE, faulty)
    return cups.flag_variable | vanes.flag_variable


def _threshold(
    name: str, value: float | None, unit: str, low: float = 0, high: float = np.inf
) -> float | None:
    if value is None:
        return None
    if not low < (number := require_number(name, value)) < high:
        span = f"above {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
        raise ArgumentError(
            f"{name} is {number:g}. Give a value {span} {unit}, or None to switch the test off."
        )
    return number


class _Sensors:
    """The cups or the vanes of a mast, whose flags it sets, starting with the range."""

    def __init__(
        self, mast: xr.Dataset, name: str, highest: float | None, cold_limit: float | None
    ) -> None:
        self._mast, self._name = mast, name
        #: The readings that no test has flagged yet. A mast without vanes has no rows.
        self.good: Floats = np.empty((0, mast.sizes["time"]), mast["wind_speed"].dtype)
        self.heights: Floats = np.empty(0)
        if name in mast:
            self.heights = mast[f"{READINGS[name].sensor}_height"].values
            self.good = good_readings(mast, name)
            if name == "wind_speed" and "shadow_factor" in mast:  # faults show in what was logged
                self.good = np.round(self.good * mast["shadow_factor"].values, 4)
            self.good = np.ascontiguousarray(self.good)
        self._flags = np.zeros(self.good.shape, FLAG_TYPE)
        if f"{name}_flag" in mast and name in mast:
            self._flags[:] = mast[f"{name}_flag"].values
        if name in mast:
            logged = mast[name].values
            if highest is None:
                self.flag(Flag.OUT_OF_RANGE, np.isinf(logged))
            elif any_outside(logged, 0, highest):
                self.flag(Flag.OUT_OF_RANGE, (logged < 0) | (logged > highest))
        self.cold = icing.cold_at(mast, self.heights, cold_limit)

    def flag(self, flag: Flag, where: Mask) -> None:
        if where.any():
            np.bitwise_or(self._flags, flag.value, out=self._flags, where=where)
            self.good = blanked(self.good, where)

    @property
    def flag_variable(self) -> Variables:
        if self._name not in self._mast:
            return {}
        return {f"{self._name}_flag": (self._mast[self._name].dims, self._flags)}

    def readings(self, means: Floats) -> icing.Readings:
        name = f"{self._name}_std"
        has_spread = name in self._mast and self._name in self._mast
        spread = self._mast[name].values if has_spread else np.broadcast_to(np.nan, means.shape)
        # A negative spread is a code for none.
        return icing.Readings(means, blanked(spread, spread < 0), self.heights, self.cold)
