"""Which of a mast's sensors are dead or long at fault, from sums that add up across chunks."""

import itertools
from typing import NamedTuple

import numpy as np
import xarray as xr

from windkern._arrays.bins import BinnedSums
from windkern._arrays.tallies import common_totals
from windkern._arrays.threads import side_by_side
from windkern._model.attributes import Flag
from windkern._model.errors import InsufficientDataError, listed, warn
from windkern._model.layouts import MEANS, READINGS
from windkern._steps.core.readings import Readings
from windkern._steps.core.sensors import FLAGGED, GLANCE, Activity, Mask, levels_of, rows_of
from windkern._steps.core.timeline import Timeline
from windkern._types import Floats, Integers

_LONG_FAULT_DAYS, _NOTABLE_FLAGGED_SHARE, _LEAST_FLAGGED = 3, 0.2, 24
# A reading counts for the first of these that it has.
_FAULTS = {
    Flag.STUCK: "stuck or dead",
    Flag.ICED: "iced",
    Flag.CUPS_DISAGREE: "at odds with its partner (check the units of both)",
}
_ENOUGH_TO_COMPARE, _LEAST_AGREEMENT = 144, 0.85


class Health(NamedTuple):
    """The state of the sensors over some records."""

    cups: Activity
    #: By variable other than the speed, whether each sensor has a good reading.
    others: dict[str, Mask]
    #: By flagged variable, the days of ``[sensor, fault]``.
    faults: dict[str, Floats]
    #: By flagged variable, ``[sensor, 2]``: its readings with any flag but a log's, and all.
    flagged: dict[str, Integers]
    #: For each level, its cups' speeds over the records that all of them have.
    common: tuple[BinnedSums, ...]

    @classmethod
    def of(cls, readings: Readings) -> "Health":
        """From a mast, or from a piece of it."""
        mast, speed = readings.dataset, readings.speed
        others = (name for name in MEANS if name in mast and name != "wind_speed")
        by_level = [rows_of(speed, level.cups) for level in readings.levels]
        return cls(
            Activity.of(speed),
            {name: np.array([_has_reading(row) for row in readings.good(name)]) for name in others},
            {
                name: _days_of_faults(mast[f"{name}_flag"].values, readings.timeline)
                for name in FLAGGED
                if f"{name}_flag" in mast
            },
            {name: _count_flagged(mast, name) for name in FLAGGED if f"{name}_flag" in mast},
            tuple(side_by_side(common_totals, by_level, speed.shape[1])),
        )

    def report(self, mast: xr.Dataset) -> None:
        """Refuse a mast without a live cup, and warn of sensors that need a second look."""
        names = mast["anemometer"].values
        if not self.cups.live.any():
            raise InsufficientDataError(
                f"No anemometer has a good reading ({listed(names)}): all are "
                "missing or flagged. Check the file and its units with `windkern info`."
            )
        dead, live = [], {"wind_speed": self.cups.live, **self.others}
        for name in (name for name in FLAGGED if name in live):
            for row, sensor in enumerate(mast[READINGS[name].sensor].values):
                if not live[name][row]:
                    dead.append(sensor)
                elif name in self.faults:
                    _report_faults(sensor, self.faults[name][row], *self.flagged[name][row])
        _report_dead(dead)

    def unequal_cups(self, mast: xr.Dataset) -> list[str]:
        """No wake parts two means by 15%, but a wrong unit or a mistaken column does."""
        messages = []
        for level, common in zip(levels_of(mast), self.common, strict=True):
            names, means = mast["anemometer"].values[level.cups], common.mean
            is_known = self.cups.live[level.cups].all() and common.records[0] >= _ENOUGH_TO_COMPARE
            if is_known and means.min() < _LEAST_AGREEMENT * means.max():
                messages.append(
                    f"{names[means.argmin()]} averages {means.min():.1f} m/s and "
                    f"{names[means.argmax()]}, at the same height, {means.max():.1f} m/s, yet both "
                    "are blended. Check their units, and that both are mean speeds of one mast."
                )
        return messages


def _has_reading(values: Floats) -> bool:
    return not (np.isnan(values[::GLANCE]).all() and np.isnan(values).all())


def _days_of_faults(flags: Integers, timeline: Timeline) -> Floats:
    seconds = [
        np.array([_count_faults(row[records]) for row in flags]) * length
        for records, length in timeline.periods.stretches(timeline.time)
    ]
    return np.asarray(np.sum(seconds, axis=0) / 86400)


def _count_flagged(mast: xr.Dataset, name: str) -> Integers:
    rows = zip(mast[f"{name}_flag"].values, mast[name].values, strict=True)
    by_tests = ~Flag.CLEANING_LOG.value
    return np.array([[np.count_nonzero(f & by_tests), np.count_nonzero(v == v)] for f, v in rows])


def _count_faults(flags: Integers) -> list[int]:
    counted, counts = 0, [0]
    for flag in _FAULTS:
        counted |= flag.value
        counts.append(int(np.count_nonzero(flags & counted)))
    return [later - earlier for earlier, later in itertools.pairwise(counts)]


def _report_dead(dead: list[str]) -> None:
    if len(dead) == 1:
        warn(
            "check",
            "dead_sensor",
            f"{dead[0]} is dead: it has no good reading, so the work goes on without it.",
        )
    elif dead:
        warn(
            "check",
            "dead_sensor",
            f"{dead[0]} is dead, and likewise {listed(dead[1:], 40)}: they have no good reading, "
            "so the work goes on without them.",
        )


def _report_faults(sensor: str, days_by_fault: Floats, flagged: int, readings: int) -> None:
    faults = [
        f"{fault} for {days:,.0f} days"
        for fault, days in zip(_FAULTS.values(), days_by_fault, strict=True)
        if days >= _LONG_FAULT_DAYS
    ]
    if faults:
        warn(
            "check",
            "long_fault",
            f"{sensor} is {' and '.join(faults)}; those readings are left out.",
        )
    elif flagged > max(_NOTABLE_FLAGGED_SHARE * readings, _LEAST_FLAGGED):
        warn(
            "check",
            "many_readings_flagged",
            f"{flagged / readings:.0%} of the readings of {sensor} are flagged, and left out. "
            "Check its unit and its alignment, and those of the sensors that it is compared with.",
        )
