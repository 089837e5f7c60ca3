"""Carries a batch of draws to the hub's mean speed and power, by the shortcut or the kernel."""

import functools

import numpy as np

from windkern._arrays.scaling import SortedSpeeds, corners, pieces_of
from windkern._arrays.threads import run_in_blocks
from windkern._steps.core.sensors import Vanes, levels_of, usable, without_stopped_cups
from windkern._steps.uncertainty.case import Case, Draws
from windkern._steps.uncertainty.inputs import NEUTRAL
from windkern._steps.uncertainty.levels import LevelTables, distinct_rows
from windkern._steps.uncertainty.period import Period
from windkern._steps.uncertainty.routes import Routes
from windkern._steps.uncertainty.shadow import cup_shadows
from windkern._types import Floats, Integers
from windkern.kernels._chain import SEGMENT, chain_loop

_PART = 16


class Chain:
    """What all draws share. Each path is prepared when a draw first needs it."""

    def __init__(self, case: Case, *, in_blocks: bool) -> None:
        self._case, self._valid = case, ~np.isnan(case.hub["wind_speed"].values[0])
        self._routes, self._period = (
            Routes(case, self._valid),
            Period(case.hub, self._valid, in_blocks=in_blocks),
        )
        #: The share of the year whose weather was to be resampled, and is too short for it.
        self.unsampled_share = self._period.fixed_share if in_blocks else 0.0
        self._density_gain = np.cbrt(case.density[self._valid] / case.curve.air_density)
        modes = max(shadow.modes.stop for shadow in cup_shadows(case))
        cups = case.mast.sizes["anemometer"]
        members = {"height": case.heights.size, "tower": modes, "vane_offset": 1}
        #: What each input is where it is not drawn.
        self.nominal = {
            name: np.full(members.get(name, cups), value) for name, value in NEUTRAL.items()
        }
        others = {
            "common_gain": 1,
            "extrapolation_error": 0,
            "power_scale": 1,
            "air_density": case.mean_density,
        }
        self.nominal |= {name: np.array([value], float) for name, value in others.items()}

    def __call__(self, draws: Draws) -> Floats:
        """``[draw, 2]``: mean speed in m/s and mean power in kW, weighted by calendar month."""
        count = len(draws["gain"])
        weights = self._period.weights(count, draws["period"][:, 0] if "period" in draws else None)
        air = np.cbrt(draws["air_density"] / self._case.mean_density)
        only_rescales = all((draws[name] == value).all() for name, value in NEUTRAL.items())
        found = (self._shortcut if only_rescales else self._fused)(draws, weights, air)
        found[:, 1] *= draws["power_scale"][:, 0]
        return found

    @functools.cached_property
    def _strata(self) -> list[tuple[int, int, float, SortedSpeeds]]:
        """Group, block, sum of speeds, and speeds at the curve's density, of records alike."""
        speed = self._case.hub["wind_speed"].values[0, self._valid].astype(np.float64)
        order, starts = self._runs(self._routes.scale_class[self._routes.group])
        return [
            (
                int(self._routes.group[own[0]]),
                int(self._period.block[own[0]]),
                float(speed[own].sum()),
                SortedSpeeds(speed[own] * self._density_gain[own]),
            )
            for own in np.split(order, starts[1:])
        ]

    def _runs(self, kind: Integers) -> tuple[Integers, Integers]:
        """The order that joins the records of one kind and block, and where each run starts."""
        run = distinct_rows([kind, self._period.block])[0]
        order = np.argsort(run, kind="stable")
        return order, np.flatnonzero(np.diff(run[order], prepend=-1))

    def _shortcut(
        self, draws: Draws, weights: Floats, air: Floats, *, only_adrift: bool = False
    ) -> Floats:
        scale, pieces = self._routes.rescaling(draws), pieces_of(self._case.curve)
        found = np.zeros((len(scale), 2))
        for group, block, total, speeds in self._strata:
            if only_adrift and not self._routes.is_adrift[group]:
                continue
            found[:, 0] += weights[:, block] * total * scale[:, group]
            found[:, 1] += (
                weights[:, block] * speeds.sums(pieces, scale[:, group] * air[:, 0]).power
            )
        return found

    @functools.cached_property
    def _prepared(self) -> tuple[dict[int, LevelTables], tuple[np.ndarray, ...]]:
        """The tables of the levels in use, and the kernel's arguments that no draw changes."""
        case, routes = self._case, self._routes
        order, starts = self._runs(routes.group)
        records = np.flatnonzero(self._valid)[order]
        speed = without_stopped_cups(usable(case.mast, "wind_speed"))
        vanes, shadows = Vanes.of(case.mast), cup_shadows(case)
        levels = [level for level in levels_of(case.mast) if level.height in case.heights]
        in_use = sorted({*np.flatnonzero(routes.used.any(axis=0)).tolist(), *routes.shear_levels})
        tables = {n: LevelTables(case, levels[n], speed, vanes, shadows, records) for n in in_use}

        ends = [*starts[1:], order.size]
        firsts = np.concatenate(
            [np.arange(a, b, SEGMENT) for a, b in zip(starts, ends, strict=True)]
        )
        group, block = routes.group[order[firsts]], self._period.block[order[firsts]]
        segments = [firsts, np.append(firsts[1:], order.size), group, block, routes.in_logs[group]]
        return tables, (
            np.ascontiguousarray(np.concatenate([table.readings for table in tables.values()])),
            np.array([table.cells for table in tables.values()]),
            np.array([routes.alpha[order], self._density_gain[order]], np.float32),
            np.ascontiguousarray(np.transpose(segments)[~routes.is_adrift[group]], np.int64),
            np.cumsum([0, *(table.cups.size for table in tables.values())]),
            corners(case.curve).astype(np.float32),
        )

    def _fused(self, draws: Draws, block_weights: Floats, air: Floats) -> Floats:
        tables, shared = self._prepared
        found = np.zeros((len(air), 2))
        cups = np.concatenate([table.cups for table in tables.values()])

        # Fixed parts keep every rounding the same on any number of threads.
        def run(parts: slice) -> None:
            for number in range(parts.start, parts.stop):
                part = slice(number * _PART, (number + 1) * _PART)
                own = {name: values[part] for name, values in draws.items()}
                by_level = {n: table.coefficients(own) for n, table in tables.items()}
                changes = [
                    tables[n].mean_change(own, by_level[n]) for n in self._routes.shear_levels
                ]
                laws = self._routes.laws(own, np.transpose(changes))
                by_draw = (
                    _stacked(list(by_level.values())),
                    np.stack([own["gain"][:, cups], own["offset"][:, cups]], axis=2),
                    laws.weights[..., list(tables)],
                    np.stack(np.broadcast_arrays(laws.span, laws.scale, air[part]), axis=2),
                )
                narrow = (np.ascontiguousarray(array, np.float32) for array in by_draw)
                chain_loop(*shared, *narrow, block_weights[part], found[part])

        run_in_blocks(run, -(-len(air) // _PART), _PART * shared[0].size)
        if self._routes.is_adrift.any():
            found += self._shortcut(draws, block_weights, air, only_adrift=True)
        return found


def _stacked(coefficients: list[Floats]) -> Floats:
    """The levels' tables along the cups, padded to the one with the most cells."""
    cells = max(table.shape[2] for table in coefficients)
    pads = [((0, 0), (0, 0), (0, cells - table.shape[2])) for table in coefficients]
    return np.concatenate(
        [np.pad(t, pad) for t, pad in zip(coefficients, pads, strict=True)], axis=1
    )
