"""The records' weights in the annual figures, and their resampling in blocks."""

import numpy as np
import xarray as xr

from windkern._model.clock import local_time, month_index
from windkern._steps.energy import MONTHS, month_weights
from windkern._steps.sensors import Mask
from windkern.kernels._compile import Floats


class Period:
    """A block is a quarter of a month, about a week, which outlasts a spell of weather."""

    def __init__(self, hub: xr.Dataset, valid: Mask, *, in_blocks: bool) -> None:
        time = local_time(hub)[valid]
        month, months = month_index(time), time.astype("M8[M]")
        day = (time.astype("M8[D]") - months).astype(np.int64)
        key = 4 * months.astype(np.int64) + day // 8 if in_blocks else month
        #: The block of each valid record.
        _, first, self.block, records = np.unique(key, True, True, True)
        by_month = np.bincount(month, minlength=MONTHS.size)
        #: The weight of each of a block's records; over all records they add up to 1.
        self._weight = month_weights(by_month, hub)[month[first]] / by_month[month[first]]
        self._share, self._season = self._weight * records, (month[first] + 1) % 12 // 3

    def weights(self, draws: int, chance: Floats | None) -> Floats:
        """``[draw, block]``. Each season keeps its weight, and draws among its own blocks.

        ``chance`` is one uniform number for each draw, which seeds its choice; NaN takes the
        period as it was measured.
        """
        weights = np.tile(self._weight, (draws, 1))
        if chance is None or np.isnan(chance).all():
            return weights
        for season in np.unique(self._season):
            blocks = np.flatnonzero(self._season == season)
            # With one pick fewer than blocks, the variance of a mean comes out unbiased.
            picks = _scrambled(chance, blocks[: max(blocks.size - 1, 1)]) % np.uint64(blocks.size)
            flat = picks.astype(np.intp) + blocks.size * np.arange(draws)[:, None]
            times = np.bincount(flat.ravel(), minlength=draws * blocks.size).reshape(draws, -1)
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
