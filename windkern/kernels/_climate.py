"""The sums behind a Weibull fit, for each of several groups of records, such as sectors."""

from windkern._types import Floats, Integers
from windkern.kernels._compile import Loop


@Loop
def moments_loop(
    speed: Floats, density: Floats, weight: Floats, group: Integers, out: Floats
) -> None:
    """``out[group]`` gains the records, their weight, and the weighted u, u³ and ρ u³."""
    for i in range(speed.size):
        if speed[i] == speed[i] and group[i] >= 0:
            cube = weight[i] * speed[i] * speed[i] * speed[i]
            out[group[i], 0] += 1
            out[group[i], 1] += weight[i]
            out[group[i], 2] += weight[i] * speed[i]
            out[group[i], 3] += cube
            out[group[i], 4] += cube * density[i]


@Loop
def around_mean_loop(
    speed: Floats, weight: Floats, group: Integers, mean: Floats, out: Floats
) -> None:
    """Look at the speeds up to the group's mean in ``out[group, 0]``, and above it in ``[.., 1]``.

    Each side gains the least distance from the mean, which starts infinite; the weight of the
    records at that distance; and the weight of all its records.
    """
    for i in range(speed.size):
        if speed[i] == speed[i] and group[i] >= 0:
            n, offset = group[i], speed[i] - mean[group[i]]
            side = int(offset > 0)
            out[n, side, 2] += weight[i]
            if abs(offset) < out[n, side, 0]:
                out[n, side, 0], out[n, side, 1] = abs(offset), weight[i]
            elif abs(offset) == out[n, side, 0]:
                out[n, side, 1] += weight[i]
