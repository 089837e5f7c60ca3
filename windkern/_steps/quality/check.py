"""Runs the tests in turn, so that what one has found does not mislead the next."""

import numpy as np
import xarray as xr

from windkern._model.attributes import Flag, record_step
from windkern._model.errors import ArgumentError, require_number, require_positive
from windkern._model.layouts import READINGS, as_mast, good_readings
from windkern._steps.quality import icing
from windkern._steps.quality.disagreement import disagreeing_cups, disagreeing_vanes
from windkern._steps.quality.spells import Spells
from windkern._steps.quality.spikes import spiking_cups
from windkern._steps.quality.stuck import stuck_cups, stuck_vanes
from windkern._steps.sensors import Mask, Vanes, levels_of, raise_flag
from windkern.kernels._compile import Floats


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
    max_speed = _threshold("max_speed", max_speed, "m/s")
    max_spike = _threshold("max_spike", max_spike, "m/s")
    stuck_hours = _threshold("stuck_hours", stuck_hours, "hours")
    icing_temperature = _threshold(
        "icing_temperature", icing_temperature, "K", icing.COLDEST, icing.HOTTEST
    )
    max_cup_difference = _threshold("max_cup_difference", max_cup_difference, "as a share", 0, 1)
    max_vane_difference = _threshold("max_vane_difference", max_vane_difference, "degrees")
    vane_min_speed = require_positive("vane_min_speed", vane_min_speed, "m/s")
    if (thaw_hours := require_number("thaw_hours", thaw_hours, "hours")) < 0:
        raise ArgumentError(f"thaw_hours is {thaw_hours:g}. Give 0 hours or more.")

    mast = as_mast(mast)
    spells = Spells(mast)
    cups = _Sensors(mast, "wind_speed", max_speed, icing_temperature)
    highest_direction = None if max_speed is None else 360
    vanes = _Sensors(mast, "wind_from_direction", highest_direction, icing_temperature)
    if max_spike is not None:
        cups.flag(Flag.SPIKE, spiking_cups(cups.good, cups.heights, spells, max_spike))
    # A frozen sensor is stuck too, and the icing tests need to see it.
    all_cups, all_vanes = cups.readings(), vanes.readings()
    if stuck_hours is not None:
        cups.flag(Flag.STUCK, stuck_cups(cups.good, cups.heights, spells, stuck_hours))
        stuck = stuck_vanes(vanes.good, vanes.heights, cups.good, cups.heights, spells, stuck_hours)
        vanes.flag(Flag.STUCK, stuck)
    directions = Vanes(mast.drop_vars("wind_from_direction_std", errors="ignore"))
    # Both tests for slow cups start from these, or the weeks that each consults would add up.
    running, iced = cups.good, np.zeros_like(cups.cold)
    if cups.cold.any() or vanes.cold.any():
        iced = icing.iced_cups(all_cups, running, directions, spells, thaw_hours)
        cups.flag(Flag.ICED, iced)
        vanes.flag(Flag.ICED, icing.iced_vanes(all_vanes, all_cups, iced, spells, thaw_hours))
    if max_cup_difference is not None:
        faulty = disagreeing_cups(
            running, cups.heights, directions, spells, max_cup_difference, cups.cold | iced
        )
        cups.flag(Flag.CUPS_DISAGREE, faulty & ~iced)
    if max_vane_difference is not None:
        faulty = disagreeing_vanes(
            vanes.good, cups.good, levels_of(mast), max_vane_difference, vane_min_speed
        )
        vanes.flag(Flag.VANES_DISAGREE, faulty)
    return record_step(
        mast,
        "check_quality",
        max_speed=max_speed,
        max_spike=max_spike,
        stuck_hours=stuck_hours,
        icing_temperature=icing_temperature,
        thaw_hours=thaw_hours,
        max_cup_difference=max_cup_difference,
        max_vane_difference=max_vane_difference,
        vane_min_speed=vane_min_speed,
    )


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
            logged = mast[name].values
            impossible = np.isinf(logged) if highest is None else (logged < 0) | (logged > highest)
            self.flag(Flag.OUT_OF_RANGE, impossible)
        self.cold = icing.cold_at(mast, self.heights, cold_limit)

    def flag(self, flag: Flag, where: Mask) -> None:
        if self._name in self._mast:
            raise_flag(self._mast, self._name, flag, where)
        if where.any():
            self.good = np.where(where, np.nan, self.good)

    def readings(self) -> icing.Readings:
        name = f"{self._name}_std"
        has_spread = name in self._mast and self._name in self._mast
        spread = self._mast[name].values if has_spread else np.broadcast_to(np.nan, self.good.shape)
        # A negative spread is a code for none.
        spread = np.where(spread < 0, np.nan, spread) if (spread < 0).any() else spread
        return icing.Readings(self.good, spread, self.heights, self.cold)
