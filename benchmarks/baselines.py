"""What a skilled user would write without windkern: no `%`, no `**`, few temporary arrays."""

import math
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from scipy import ndimage


def extrapolate_numpy(speed_1, speed_2, height_1, height_2, to_height):
    alpha = speed_2 / speed_1
    np.log(alpha, out=alpha)
    alpha *= 1 / math.log(height_2 / height_1)
    speed = alpha * math.log(to_height / height_2)
    np.exp(speed, out=speed)
    speed *= speed_2
    return speed, alpha


def extrapolate_numexpr(speed_1, speed_2, height_1, height_2, to_height):
    import numexpr

    number = speed_1.dtype.type
    names = {"u1": speed_1, "u2": speed_2, "a": number(1 / math.log(height_2 / height_1))}
    alpha = numexpr.evaluate("log(u2 / u1) * a", names)
    names = {"u2": speed_2, "alpha": alpha, "b": number(math.log(to_height / height_2))}
    return numexpr.evaluate("u2 * exp(alpha * b)", names), alpha


def extrapolate_jax(speed_1, speed_2, height_1, height_2, to_height):
    """Return the call to time. The arrays are handed to JAX beforehand, which favours JAX."""
    import jax

    jax.config.update("jax_enable_x64", True)

    @jax.jit
    def fused(u1, u2):
        alpha = jax.numpy.log(u2 / u1) * (1 / math.log(height_2 / height_1))
        return u2 * jax.numpy.exp(alpha * math.log(to_height / height_2)), alpha

    arrays = jax.device_put((speed_1, speed_2))
    return lambda: jax.block_until_ready(fused(*arrays))


@numba.njit(nogil=True)
def _copy_both(first, second, out_first, out_second):
    for i in range(first.size):
        out_first[i], out_second[i] = second[i], first[i]


def move_bytes(first, second):
    """Read two arrays and write two new ones on all threads: the machine's limit for such work."""
    arrays = first, second, np.empty_like(first), np.empty_like(second)
    threads = numba.config.NUMBA_NUM_THREADS
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(_copy_both, *(np.array_split(array, threads) for array in arrays)))


def blend_numpy(speed_1, speed_2, direction, boom_1, boom_2):
    """Without float `%` and an unpredictable `where`, which would make it three times slower."""
    arc = (boom_2 - boom_1) % 360
    angle = direction - boom_1
    angle -= 360 * np.floor(angle * (1 / 360))
    share = np.minimum(angle * (1 / arc), (360 - angle) * (1 / (360 - arc)))
    weight = np.square(np.sin(share * (np.pi / 2)))
    blended = speed_1 + weight * (speed_2 - speed_1)
    np.copyto(blended, speed_2, where=np.isnan(speed_1))
    np.copyto(blended, speed_1, where=np.isnan(speed_2))
    return blended


def velocity_field_numpy(x, y, width, drag_coefficient):
    drag, y2, behind = drag_coefficient * width, y * y, x - width
    source = (0.53 * drag / (2 * np.pi)) / (x * x + y2)
    sink = (0.27 * drag / (2 * np.pi)) / (behind * behind + y2)
    along, across = 1 + source * x - sink * behind, (source - sink) * y
    variance = (0.173**2 * drag) * np.abs(x)
    wake = np.exp(np.maximum(-0.5 * y2 / variance, -60)) / np.sqrt(variance)
    wake *= x > 0
    return np.sqrt(along * along + across * across) - drag / (2 * math.sqrt(2 * np.pi)) * wake


def table_coordinates(table, angle, spread):
    turns = angle * (1 / 360)
    row = (table.shape[0] - 1) * spread / (spread + 8)
    return row, (turns - np.floor(turns)) * (table.shape[1] - 1)


def gaussian_map_coordinates(table, angle, spread):
    coordinates = table_coordinates(table, angle, spread)
    return ndimage.map_coordinates(table, coordinates, order=1, mode="nearest")


def trend_numpy(table, direction, boom, spread, nodes):
    """Methods B (no spread) and C by Gauss-Legendre, in blocks that stay in the cache."""
    t, weights = np.polynomial.legendre.leggauss(nodes)
    dtype = direction.dtype
    basis = (np.vander(t / 2, 5) @ np.linalg.inv(np.vander(np.arange(-2, 3)))).T.astype(dtype)
    radians = np.radians(direction - boom)
    sine, cosine = (
        np.lib.stride_tricks.sliding_window_view(f(radians), 5) for f in (np.sin, np.cos)
    )
    columns, flat = table.shape[1], table.ravel()
    result = np.empty(len(sine), dtype)
    for start in range(0, len(sine), length := 32768 // nodes):
        block = slice(start, start + length)
        position = np.arctan2(sine[block].copy() @ basis, cosine[block].copy() @ basis)
        position *= 1 / (2 * np.pi)
        position -= np.floor(position)
        position *= columns - 1
        place = np.minimum(position.astype(np.intp), columns - 2)
        position -= place
        if spread is None:
            values = lerp(flat, place, position)
        else:
            row = table_coordinates(table, 0, spread[2:-2][block, None])[0]
            place += row.astype(np.intp) * columns
            values = lerp(flat, place, position)
            values += (row - np.floor(row)) * (lerp(flat, place + columns, position) - values)
        result[block] = values @ (weights / 2).astype(dtype)
    return result


def lerp(flat, place, share):
    left = flat.take(place)
    return left + share * (flat[1:].take(place) - left)
