"""The exact shortcut for a change that only rescales the speeds: sort once, then search."""

from typing import NamedTuple

import numpy as np

from windkern._arrays.power import PowerCurve, corners
from windkern._arrays.threads import run_in_blocks
from windkern._types import Floats
from windkern.kernels._scaling import scaled_power_loop


def pieces_of(curve: PowerCurve) -> Floats:
    """The curve as half-open pieces for `scaled_power_loop`, each producing throughout or not."""
    speed, power = corners(curve)
    slope = np.append(np.diff(power) / np.diff(speed), 0)
    crossing = np.flatnonzero(power[:-1] * power[1:] < 0)
    zeros = np.append(speed[power == 0], speed[crossing] - power[crossing] / slope[crossing])
    # Cut-out itself, and each point of no power, is a piece of its own.
    starts = np.unique([*speed, *zeros, *np.nextafter([*zeros, speed[-1]], np.inf)])
    segment = np.searchsorted(speed, starts, side="right") - 1
    at_start = power[segment] + slope[segment] * (starts - speed[segment])
    middle = at_start + slope[segment] * np.diff(starts, append=starts[-1]) / 2
    return np.stack([starts, at_start, slope[segment], (middle > 0) & ~np.isin(starts, zeros)], 1)


class Sums(NamedTuple):
    """Over all records, for each scale."""

    #: In kW.
    power: Floats
    #: The number of records with power above 0.
    producing: Floats


class SortedSpeeds:
    """Valid speeds in m/s, ready for any number of positive scales."""

    def __init__(self, speed: Floats) -> None:
        self._speeds = np.sort(speed.astype(np.float64))
        self._running = np.zeros(speed.size + 1)
        np.cumsum(self._speeds, out=self._running[1:])
        self.count, self.total = speed.size, float(self._running[-1])

    def sums(self, pieces: Floats, scale: Floats) -> Sums:
        """Exact, for the curve that `pieces_of` gave. Ascending scales are the quickest."""
        flat = np.ascontiguousarray(scale, np.float64).ravel()
        power, producing = np.empty((2, flat.size))

        def search(part: slice) -> None:
            outputs = power[part], producing[part]
            scaled_power_loop(self._speeds, self._running, pieces, flat[part], *outputs)

        run_in_blocks(search, flat.size, 15 * len(pieces))
        return Sums(power.reshape(np.shape(scale)), producing.reshape(np.shape(scale)))
