"""Tells the user when kernels are compiled, and sees to it that this happens once."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numba.core import event

from windkern._cli import terminal
from windkern._pipeline.analysis import analyse
from windkern._steps.energy.rotor import rotor_equivalent_speed
from windkern._steps.quality.check import check_quality
from windkern._steps.shadow.diagnostics import pair_ratios
from windkern._steps.shadow.profile import to_profile
from windkern._steps.simulation.mast import simulate_mast
from windkern.kernels._compile import can_cache

# A few kernels of a rarer type do not mean an empty cache, and the rehearsal would only cost time.
_MOST_STRAGGLERS = 5


class _Notice(event.Listener):  # type: ignore[misc]
    #: The kernels that were compiled, without those that they call.
    kernels = 0
    _depth = 0

    def on_start(self, _event: Any) -> None:
        self._depth += 1
        if self._depth > 1:
            return
        self.kernels += 1
        if self.kernels == 1:
            later = (
                "Later runs start at once."
                if can_cache()
                else "No cache folder is writable; set NUMBA_CACHE_DIR to one to keep the result."
            )
            text = f"compiling the kernels for this computer takes under a minute. {later}"
            terminal.tell("First run", text, "bold")

    def on_end(self, _event: Any) -> None:
        self._depth -= 1


@contextlib.contextmanager
def compiling_once() -> Iterator[None]:
    """If the work compiles anything, say so. A first run then compiles what other masts need."""
    notice = _Notice()
    with event.install_listener("numba:compile", notice):
        yield
    if notice.kernels > _MOST_STRAGGLERS and can_cache():
        _rehearse()


def _with_faults(mast: xr.Dataset) -> xr.Dataset:
    """A sound mast leaves most quality tests with nothing to do."""
    faulty = mast.copy(deep=True).assign(
        air_temperature=("time", np.full(mast.sizes["time"], 270.0))
    )
    faulty["wind_speed"][0, :500] = 0
    faulty["wind_speed"][0, 500:2000] *= 0.5
    faulty["wind_from_direction"][0, :500] = 0
    return faulty


def _rehearse() -> None:
    for dtype in (np.float32, np.float64):
        mast = simulate_mast(days=45, heights=[40, 60, 70], dtype=dtype)
        mast["wind_from_direction_std"][:, :20] = 0
        untreated = mast.drop_vars(["tower_width", "tower_drag_coefficient", "sensor_distance"])
        pair_ratios(mast)
        rotor_equivalent_speed(to_profile(mast), 55, 32)
        check_quality(_with_faults(mast))
        analyse(mast, 100, "V80").summary()
        analyse(mast, 50, "V80", alpha=0.2, shadow="tower")
        analyse(untreated, 90, "V80", roughness=0.1, shadow="none")
