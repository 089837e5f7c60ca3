"""What the draws say: values that are exceeded, and which inputs matter."""

from typing import Any

import numpy as np

from windkern._types import Floats

EXCEEDANCES = np.array([50, 75, 90, 99])
_RESAMPLES = 200


def exceeded(values: Floats, percent: Any = EXCEEDANCES) -> tuple[Floats, Floats]:
    """The values exceeded with these probabilities, and their standard errors of sampling.

    The error is that of independent draws; stratified ones do better.
    """
    below = 1 - np.asarray(percent) / 100
    step = np.sqrt(below * (1 - below) / values.size)
    low, middle, high = np.quantile(values, np.clip([below - step, below, below + step], 0, 1))
    return middle, (high - low) / 2


def sobol_indices(first: Floats, second: Floats, mixed: Floats, seed: int) -> dict[str, Floats]:
    """Saltelli's estimates by group with 90% intervals; ``mixed[group]`` has its second draws."""
    from scipy import stats

    twice = mixed if len(mixed) > 1 else np.tile(mixed, (2, 1))  # SciPy fails on a single input

    def indices(rows: Any) -> Floats:
        outputs = {
            "f_A": first[None, rows],
            "f_B": second[None, rows],
            "f_AB": twice[:, None, rows],
        }
        found = stats.sobol_indices(func=outputs, n=first.size)
        return np.reshape([found.first_order, found.total_order], (2, -1))[:, : len(mixed)]

    random = np.random.default_rng(seed)
    resampled = [indices(random.integers(first.size, size=first.size)) for _ in range(_RESAMPLES)]
    figures = indices(np.arange(first.size)), *np.quantile(resampled, [0.05, 0.95], axis=0)
    return {
        name + end: values[row]
        for row, name in enumerate(("first_order_index", "total_index"))
        for end, values in zip(("", "_lower", "_upper"), figures, strict=True)
    }
