"""Questions about whole rows of readings, each answered in one pass and without a copy."""

import numpy as np

from windkern._arrays.bins import BinnedSums
from windkern._arrays.threads import run_in_blocks
from windkern._types import Floats
from windkern.kernels._tallies import LANES, count_outside_loop, total_loop


def any_outside(values: Floats, low: float, high: float) -> bool:
    """Tell whether a value lies below ``low`` or above ``high``."""
    flat, counts = np.ravel(values), []
    run_in_blocks(
        lambda block: counts.append(count_outside_loop(float(low), float(high), flat[block])),
        flat.size,
        nanoseconds=0.1,
    )
    return any(counts)


def row_totals(rows: Floats, companions: Floats | None = None) -> BinnedSums:
    """The sum and number of each row's values, leaving out those that are NaN in either array."""
    companions = rows if companions is None else np.broadcast_to(companions, rows.shape)
    lanes, records = np.zeros((len(rows), LANES)), np.zeros(len(rows), np.int64)
    for n, pair in enumerate(zip(rows, companions, strict=True)):
        records[n] = total_loop(*map(np.ascontiguousarray, pair), lanes[n])
    return BinnedSums(lanes.sum(axis=1), records)


def common_totals(rows: Floats) -> BinnedSums:
    """The sum and number of each row's values, over the records that all rows have."""
    # A minimum passes NaN on. Two rows can simply be each other's companions.
    return row_totals(rows, rows[::-1] if len(rows) <= 2 else np.minimum.reduce(rows))
