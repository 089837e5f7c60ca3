"""A quantity that changes by jumps, such as a gain or a vane's north mark."""

from dataclasses import dataclass, field

import numpy as np

from windkern._arrays.circular import circular_difference
from windkern._model.clock import Times
from windkern._types import Floats


@dataclass
class Steps:
    """A quantity that jumps at given times; ``values`` has one more entry than ``times``."""

    times: Times = field(default_factory=lambda: np.empty(0, "M8[ns]"))
    values: Floats = field(default_factory=lambda: np.zeros(1))

    def at(self, time: Times, dtype: np.dtype) -> Floats:
        """The value for each stamp, or one for all."""
        if (self.values == self.values[0]).all():
            return np.array(self.values[0], dtype)
        return self.values.astype(dtype)[np.searchsorted(self.times, time, side="right")]

    @property
    def angles(self) -> Floats:
        """The jumps of a quantity in degrees, from −180 to 180."""
        return np.asarray(circular_difference(self.values[1:], self.values[:-1]))

    def plus(self, other: "Steps") -> "Steps":
        """The sum, which jumps whenever either does."""
        times = np.union1d(self.times, other.times)
        first, second = (
            steps.values[np.append(0, np.searchsorted(steps.times, times, side="right"))]
            for steps in (self, other)
        )
        return Steps(times, first + second)
