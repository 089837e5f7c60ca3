"""Running means over windows whose lengths vary, as they do where a series has gaps."""

from windkern._types import Floats, Integers
from windkern.kernels._compile import Loop


@Loop
def window_means_loop(
    values: Floats, starts: Integers, ends: Integers, out_running: Floats, out: Floats
) -> None:
    """The mean of each ``values[start:end]`` without its NaN; NaN if nothing is left.

    ``out_running[n]`` takes the sum and the count of the first n values.
    """
    total = count = out_running[0, 0] = out_running[0, 1] = 0.0
    for i in range(values.size):
        present = values[i] == values[i]
        total += values[i] if present else 0.0
        count += present
        out_running[i + 1, 0], out_running[i + 1, 1] = total, count
    for i in range(out.size):
        total = out_running[ends[i], 0] - out_running[starts[i], 0]
        count = out_running[ends[i], 1] - out_running[starts[i], 1]
        out[i] = total / count
