"""The last passes of the shadow correction: a cup's response to speed, and the division."""

import numpy as np

from windkern._types import Booleans, Floats
from windkern.kernels._compile import BLOCK, Loop
from windkern.kernels._power import block_power
from windkern.kernels._primitives import clamp, like


@Loop
def response_loop(speeds: Floats, response: Floats, speed: Floats, out: Floats) -> None:
    """Linear between the points and level beyond them. A NaN speed takes the first."""
    held = np.empty(BLOCK, out.dtype)
    for start in range(0, out.size, BLOCK):
        block = speed[start : start + BLOCK]
        for i in range(block.size):
            held[i] = clamp(block[i], speeds[0], speeds[-1])
        block_power(speeds, response, held[: block.size], out[start : start + BLOCK])


@Loop
def divide_loop(speed: Floats, factor: Floats, out_speed: Floats, out_factor: Floats) -> None:
    """Divide by the factor, which is 1 where it is unknown."""
    for i in range(speed.size):
        out_factor[i] = factor[i] if factor[i] == factor[i] else like(factor[i], 1)
        out_speed[i] = speed[i] / out_factor[i]


@Loop
def count_corrections_loop(
    light_speed: float, speed: Floats, factor: Floats, assumed: Booleans
) -> tuple[int, int, int, int]:
    """The readings without a factor; and of the others the assumed, the light, and all."""
    readings = guessed = light = done = 0
    for i in range(speed.size):
        is_done = (speed[i] == speed[i]) & (factor[i] == factor[i])
        readings += speed[i] == speed[i]
        guessed += is_done & assumed[i]
        light += is_done & (speed[i] <= like(speed[i], light_speed))
        done += is_done
    return readings - done, guessed, light, done
