"""The way from the levels to the hub, for each group of records and each draw."""

from typing import NamedTuple

import numpy as np

from windkern._model.attributes import Origin
from windkern._model.errors import ArgumentError
from windkern._steps.core.sensors import Mask
from windkern._steps.shear.fixed import FixedAlpha, FixedRoughness
from windkern._steps.shear.mean_profile import MeanProfile
from windkern._steps.shear.method import LEAST_HEIGHT_RATIO, nearest_levels, spaced_levels
from windkern._steps.shear.per_record import PerRecord
from windkern._steps.uncertainty.case import Case, Draws
from windkern._steps.uncertainty.levels import distinct_rows
from windkern._steps.uncertainty.sweep import speed_factor
from windkern._types import Floats


class Laws(NamedTuple):
    """By draw and group: hub speed = scale · exp(α span) · the levels combined by their weights."""

    weights: Floats
    span: Floats
    scale: Floats


class Routes:
    """Groups the valid records by the levels that they rest on, and the law that joins them."""

    def __init__(self, case: Case, valid: Mask) -> None:
        self._case, method = case, case.method
        self._heights, self._hub = (
            case.heights - case.displacement,
            case.hub_height - case.displacement,
        )
        speed = case.profile["wind_speed"].values[:, valid]
        origin = case.hub["wind_speed_origin"].values[0, valid]
        base = _position(case.heights, case.hub["base_height"].values[0, valid])
        lifted = case.profile.assign_coords(height=self._heights)
        partner = _position(self._heights, nearest_levels(lifted, self._hub).partner_height[valid])

        is_between, is_per_record = origin == Origin.INTERPOLATED, isinstance(method, PerRecord)
        is_own = (origin == Origin.EXTRAPOLATED) & is_per_record
        level = np.arange(len(speed))[:, None]
        used = (level == base) | ((level == partner) & (is_between | is_own))
        takes_all = is_per_record and getattr(method, "levels", None) == "all"
        if takes_all:
            used |= is_own & (speed > 0)
        in_logs = is_between & ~(used & (speed == 0)).any(axis=0)
        in_logs |= is_own & (getattr(method, "law", None) == "power")
        hub, is_beyond = case.hub["wind_speed"].values[0, valid], origin >= Origin.EXTRAPOLATED
        start = np.take_along_axis(speed, base[None], axis=0)[0]
        is_adrift = is_beyond & ~((start > 0) & (hub > 0))
        #: Of each valid record. Beyond the levels the speeds set it, whatever a method says.
        self.alpha = np.nan_to_num(case.hub["shear_exponent"].values[0, valid])
        own = np.flatnonzero(is_beyond & ~is_adrift & ~is_own)
        self.alpha[own] = np.log(hub[own] / start[own]) / np.log(
            self._hub / self._heights[base[own]]
        )
        #: The group of each valid record.
        self.group, first = distinct_rows([*used, base, in_logs, origin, is_adrift])
        #: Groups that no α joins to a level, as where a method fills a gap. They only rescale.
        self.is_adrift = is_adrift[first]
        self.used, self.in_logs, self._base = used[:, first].T, in_logs[first], base[first]
        self._is_between, self._is_own = is_between[first], is_own[first]
        self._is_beyond = is_beyond[first]
        #: Groups of one class share the factor of `rescaling`.
        self.scale_class = np.where(self._is_beyond, 2 * self._base + self.is_adrift, -1)

        #: The levels whose mean speeds set the α of records that have none of their own.
        self.shear_levels: list[int] = []
        if is_per_record or isinstance(method, MeanProfile):
            records = np.count_nonzero(speed > 0, axis=1)
            covered = np.flatnonzero(2 * records >= records.max())
            chosen = covered[spaced_levels(self._heights[covered], self._hub)[:2]]
            self.shear_levels = (chosen if is_per_record and not takes_all else covered).tolist()
            self.shear_levels *= len(chosen) > 1
        self._means = np.array([np.nanmean(speed[n], dtype=float) for n in self.shear_levels])

    def rescaling(self, draws: Draws) -> Floats:
        """``[draw, group]``: the factor of the inputs that only rescale the speed."""
        span = np.log(self._hub / self._heights[self._base])
        beyond = np.exp(draws["extrapolation_error"] * span)
        if law := self._fixed_law():
            heights = self._heights[self._base]
            drawn = speed_factor(
                law[0],
                draws.get(law[0], law[1]),
                heights + draws["height"][:, self._base],
                self._hub,
            )
            beyond = beyond * drawn / speed_factor(*law, heights, self._hub)
        return np.asarray(draws["common_gain"] * np.where(self._is_beyond, beyond, 1))

    def laws(self, draws: Draws, mean_changes: Floats) -> Laws:
        """``mean_changes[draw]`` are those of the `shear_levels`."""
        nominal = np.log(self._heights / self._hub)
        drawn = np.log((self._heights + draws["height"]) / self._hub)
        is_above = nominal[:, None] - nominal >= np.log(LEAST_HEIGHT_RATIO)
        if (is_above & (drawn[:, :, None] <= drawn[:, None])).any():
            raise ArgumentError("The distribution of height makes levels swap places. Narrow it.")
        # Levels round the hub may lie closer than their heights are known, so they keep their
        # weights, and the record's α carries the speed over the error of height.
        logs = np.where(self._is_own[:, None], drawn[:, None], nominal)
        at_base = np.take_along_axis(logs, self._base[None, :, None], axis=2)
        is_base = np.arange(nominal.size) == self._base[:, None]
        weights = is_base - at_base * _slope_weights(logs, self.used)
        span = -(weights * drawn[:, None]).sum(axis=2) * ~self._is_own

        scale, is_tabled = self.rescaling(draws), self._is_beyond & ~self._is_own
        if self._fixed_law():
            span = np.where(is_tabled, -at_base[..., 0], span)
        elif self.shear_levels:
            every = np.ones(len(self.shear_levels), bool)
            alphas = [
                (
                    _slope_weights(x[..., self.shear_levels], every) * np.log(self._means * change)
                ).sum(axis=-1)
                for x, change in ((drawn, mean_changes), (nominal, 1))
            ]
            scale = scale * np.exp((alphas[0] - alphas[1])[:, None] * span * is_tabled)
        return Laws(weights, span, scale)

    def _fixed_law(self) -> tuple[str, float] | None:
        method = self._case.method
        if isinstance(method, FixedRoughness):
            return "roughness", method.roughness
        return ("alpha", method.alpha) if isinstance(method, FixedAlpha) else None


def _position(heights: Floats, values: Floats) -> np.ndarray:
    """The level nearest to each height, which may have gone through float32."""
    return np.searchsorted((heights[1:] + heights[:-1]) / 2, values)


def _slope_weights(x: Floats, used: Mask) -> Floats:
    """Their sum with y is the least-squares slope over the used levels; 0 for a single one."""
    centred = (x - (x * used).sum(-1, keepdims=True) / used.sum(-1, keepdims=True)) * used
    square = (centred**2).sum(-1, keepdims=True)
    return np.asarray(centred / np.where(square > 1e-20, square, np.inf))
