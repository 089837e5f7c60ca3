"""The rows of the speed table that time one array function. All inputs are simulated."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import baselines
import job_baselines
import numpy as np
from timing import faster_row, race

import windkern as wk
from windkern._arrays.shadow import factor_pattern
from windkern.kernels import _air, _blend, _gaussian, _power, _rotor, _shadow, _shear, _trend

TOWER, BOOM, DISTANCE = wk.Tower(1.0, 0.6), 90.0, 3.0
SMALL, LARGE = 500_000, 20_000_000


class Row(NamedTuple):
    """One piece of work. The baselines must give the same result within the tolerance."""

    work: str
    ours: Callable[[], object]
    baselines: dict[str, Callable[[], object]]
    tolerance: float
    turns: int = 15


def records(size: int, dtype: type) -> tuple[np.ndarray, ...]:
    """Two speeds with 1% of gaps, and a direction that wanders most in light wind."""
    random = np.random.default_rng(1)
    speed = 8 * random.weibull(2, size) + 0.2
    upper = speed * random.uniform(0.95, 1.25, size)
    direction = np.cumsum(random.standard_t(3, size) * 20 / speed) % 360
    spread = np.minimum(random.lognormal(0, 0.3, size) * (4 + 20 / speed), 80)
    speed[random.random(size) < 0.01] = np.nan
    return tuple(array.astype(dtype) for array in (speed, upper, direction, spread))


def extrapolation(size: int, dtype: type) -> Row:
    arguments = *records(size, dtype)[:2], 40.0, 60.0, 100.0
    others = {
        "NumPy": lambda: baselines.extrapolate_numpy(*arguments),
        "numexpr": lambda: baselines.extrapolate_numexpr(*arguments),
        "JAX": baselines.extrapolate_jax(*arguments),
    }
    work = f"`extrapolate_two_levels`, {dtype.__name__}, {size / 1e6:g} M"
    turns = 31 if size == SMALL else 7
    return Row(work, lambda: wk.extrapolate_two_levels(*arguments), others, 1e-4, turns)


def blend() -> Row:
    arguments = *records(SMALL, np.float32)[:3], 45.0, 200.0
    numpy = {"NumPy": lambda: baselines.blend_numpy(*arguments)}
    return Row("`blend_pair`, float32, 0.5 M", lambda: wk.blend_pair(*arguments), numpy, 1e-4, 31)


def field() -> Row:
    random = np.random.default_rng(2)
    radius, angle = random.uniform(3, 20, SMALL), random.uniform(0, 2 * np.pi, SMALL)
    x, y = (np.float32(radius * part(angle)) for part in (np.cos, np.sin))
    numpy = {"NumPy": lambda: baselines.velocity_field_numpy(x, y, 1.0, 0.6)}
    work = "`velocity_field`, float32, 0.5 M"
    return Row(work, lambda: wk.velocity_field(x, y, TOWER), numpy, tolerance=1e-5)


def method_a() -> Row:
    _, _, direction, spread = records(SMALL, np.float32)
    table = factor_pattern(TOWER.parameters, DISTANCE).table(direction.dtype)
    others = {
        "NumPy": lambda: job_baselines.look_up(table, direction - BOOM, spread),
        "SciPy": lambda: baselines.gaussian_map_coordinates(table, direction - BOOM, spread),
    }

    def ours():
        return wk.shadow_factor(direction, TOWER, BOOM, DISTANCE, direction_std=spread)

    return Row("method A, float32, 0.5 M", ours, others, tolerance=1e-4, turns=7)


def trend(letter: str, averaging: str) -> Row:
    """NumPy gets the fewest nodes with which its largest error is no larger than windkern's."""
    _, _, direction, spread = records(SMALL, np.float32)
    spread = spread if averaging == "combined" else None
    table = factor_pattern(TOWER.parameters, DISTANCE).table(direction.dtype)

    def ours():
        options = {"direction_std": spread, "averaging": averaging}
        return wk.shadow_factor(direction, TOWER, BOOM, DISTANCE, **options)[2:-2]

    def numpy(nodes):
        return baselines.trend_numpy(table, direction, BOOM, spread, nodes)

    exact = numpy(512)
    error = np.abs(ours() - exact).max()
    nodes = next(n for n in range(4, 512, 2) if np.abs(numpy(n) - exact).max() <= error)
    work = f"method {letter}, float32, 0.5 M (error {error:.0e})"
    return Row(work, ours, {f"NumPy with {nodes} nodes": lambda: numpy(nodes)}, 3e-3, turns=5)


def kernel_rows(quick: bool) -> Iterator[Row]:
    yield extrapolation(SMALL, np.float32)
    if not quick:
        yield extrapolation(LARGE, np.float32)
        yield extrapolation(LARGE, np.float64)
    yield blend()
    yield field()
    yield method_a()
    yield trend("B", "polynomial")
    yield trend("C", "combined")


def measure(row: Row) -> list[str]:
    for name, call in row.baselines.items():
        np.testing.assert_allclose(row.ours(), call(), row.tolerance, row.tolerance, err_msg=name)
    return faster_row(row.work, row.ours, row.baselines, row.turns)


def vector_rows() -> Iterator[list[str]]:
    """Count packed floating-point instructions, and calls to the C maths library."""
    for dtype in (np.float32, np.float64):
        row, grid, one, tower = (
            np.ones(8, dtype),
            np.ones((8, 8), dtype),
            dtype(1),
            TOWER.parameters,
        )
        loops = {
            _shear.extrapolate_two_levels_loop: (row, row, one, one, one, row, row),
            _shear.least_squares_loop: (True, row, grid, row),
            _blend.blend_pair_loop: (row, row, row, one, one, row),
            _blend.blend_booms_loop: (row, row, grid, row),
            _shadow.velocity_field_loop: (tower, row, row, row),
            _gaussian.gaussian_average_loop: (grid, row, one, row, row),
            _trend.trend_average_loop: (grid, grid, (1.0, 1.0, 1.0), row, one, row, row),
            _power.turbine_power_loop: (row, row, row, row),
            _rotor.simon_rotor_speed_loop: (row,) * 9,
            _rotor.rotor_equivalent_loop: (row, grid, row),
            _air.air_density_loop: (row,) * 4,
        }
        for loop, arguments in loops.items():
            code = loop.assembly(*arguments)
            packed = re.findall(r"\bv?(?:add|sub|mul|div|fn?madd\d+|sqrt)p[sd]\b.*%([xyz]mm)", code)
            packed += ["NEON"] * len(re.findall(r"\bf(?:add|sub|mul|div|mla)\b.*\.(?:4s|2d)", code))
            calls = re.findall(r"\b(?:log|exp|pow|sin|cos|atan2|fmod)f?\b(?![.\w\"])", code)
            yield [
                loop.__name__,
                dtype.__name__,
                max(packed, default="none"),
                str(len(packed)),
                str(len(calls)),
            ]


def bandwidth_rows(size: int) -> Iterator[list[str]]:
    """Bytes read and written each second in float32, against a loop that only copies arrays."""
    low, high, direction, spread = records(size, np.float32)
    curve, pair, place = wk.power_curve("V80"), np.stack([low, high]), (TOWER, BOOM, DISTANCE)

    def factor(**options):
        return lambda: wk.shadow_factor(direction, *place, **options)

    # The arrays that each moves, and the call.
    work = {
        "a copy": (4, lambda: baselines.move_bytes(low, high)),
        "`extrapolate_two_levels`": (4, lambda: wk.extrapolate_two_levels(low, high, 40, 60, 100)),
        "`shear_exponent`": (3, lambda: wk.shear_exponent(low, high, 40, 60)),
        "`fit_shear_exponent`": (3, lambda: wk.fit_shear_exponent(pair, [40, 60])),
        "`power_law`": (3, lambda: wk.power_law(low, 40, 100, high)),
        "`blend_pair`": (4, lambda: wk.blend_pair(low, high, direction, 45, 200)),
        "`velocity_field`": (3, lambda: wk.velocity_field(high, spread, TOWER)),
        "method A": (3, factor(direction_std=spread)),
        "method B": (2, factor(averaging="polynomial")),
        "method C": (3, factor(direction_std=spread, averaging="combined")),
        "a power curve": (2, lambda: curve(low)),
    }
    seconds = race({name: call for name, (_, call) in work.items()}, 3, calls=3)
    rates = {name: arrays * low.nbytes / seconds[name] for name, (arrays, _) in work.items()}
    for name, rate in rates.items():
        yield [name, f"{rate / 1e9:.1f}", f"{rate / rates['a copy']:.0%}"]
