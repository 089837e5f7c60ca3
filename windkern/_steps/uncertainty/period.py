"""The records' weights in the annual figures, and their resampling in blocks."""

import numpy as np
import xarray as xr

from windkern._model.clock import local_time, month_index, time_step
from windkern._steps.core.sensors import Mask
from windkern._steps.energy.annual import MONTHS, month_weights
from windkern._types import Floats

_SPELL_SECONDS = 365 * 86400 / 48


class Period:
    """Each season's records are cut into equal spells of about a week, which outlasts the weather.

    A block is the part of a spell within one calendar month, so its records weigh alike.
    """

    def __init__(self, hub: xr.Dataset, valid: Mask, *, in_blocks: bool) -> None:
        time = local_time(hub)[valid]
        month = month_index(time)
        season, spell = (month + 1) % 12 // 3, np.zeros_like(month)
        # By the calendar, a few records beside a gap or an end would stand for a whole week.
        for own in (np.flatnonzero(season == n) for n in range(4) if in_blocks):
            spells = round(own.size * (time_step(hub) or 0) / _SPELL_SECONDS)
            spell[own] = np.arange(own.size) * min(spells, own.size) // max(own.size, 1)
        key = spell * MONTHS.size + month
        #: The block of each valid record.
        _, first, self.block, records = np.unique(key, True, True, True)
        by_month = np.bincount(month, minlength=MONTHS.size)
        #: The weight of each of a block's records; over all records they add up to 1.
        self._weight = month_weights(by_month, hub)[month[first]] / by_month[month[first]]
        self._share, self._season = self._weight * records, season[first]
        self._spell = spell[first]

    @property
    def fixed_share(self) -> float:
        """The weight of the seasons with a single spell, which every draw takes as it is."""
        return float(self._share[~np.isin(self._season, self._season[self._spell > 0])].sum())

    def weights(self, draws: int, chance: Floats | None) -> Floats:
        """``[draw, block]``. Each season keeps its weight, and draws among its own spells.

        ``chance`` is one uniform number for each draw, which seeds its choice; NaN takes the
        period as it was measured.
        """
        weights = np.tile(self._weight, (draws, 1))
        if chance is None or np.isnan(chance).all():
            return weights
        for season in np.unique(self._season):
            blocks = np.flatnonzero(self._season == season)
            spells = int(self._spell[blocks].max()) + 1
            # With one pick fewer than spells, the variance of a mean comes out unbiased. Of two
            # or three, that would leave no draw in the middle, and P50 far from the energy.
            picks = _scrambled(chance, blocks[: spells - (spells > 3)]) % np.uint64(spells)
            flat = picks.astype(np.intp) + spells * np.arange(draws)[:, None]
            times = np.bincount(flat.ravel(), minlength=draws * spells).reshape(draws, -1)
            times = times[:, self._spell[blocks]]
            drawn = (times * self._share[blocks]).sum(axis=1, keepdims=True)
            weights[:, blocks] *= times * self._share[blocks].sum() / drawn
        return weights


def _scrambled(chance: Floats, counters: np.ndarray) -> np.ndarray:
    """SplitMix64: random bits as a function of the draw alone, whichever batch holds it."""
    state = (chance * 2**53).astype(np.uint64)[:, None] + (counters + 1).astype(
        np.uint64
    ) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(state ^ (state >> np.uint64(31)))
