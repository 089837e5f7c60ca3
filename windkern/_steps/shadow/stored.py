"""A fit as a Dataset, and back."""

from typing import Any

import numpy as np
import xarray as xr

from windkern._model.attributes import FLAG_TYPE, ShadowSource
from windkern._model.errors import ArgumentError, listed
from windkern._model.layouts import with_names_as_index
from windkern._steps.shadow.bins import DIRECTIONS
from windkern._steps.shadow.level import CupFit, Score
from windkern._steps.shadow.model import SPEEDS, CupModel, Shape
from windkern._steps.shadow.steps import Steps
from windkern._steps.shadow.vanes import VaneModel

APPLIED = (ShadowSource.FITTED, ShadowSource.BORROWED, ShadowSource.GIVEN_TOWER)


def to_dataset(mast: xr.Dataset, fits: list[CupFit], vanes: VaneModel) -> xr.Dataset:
    """One fit for each anemometer of the mast."""
    models, stated = [fit.model for fit in fits], mast["boom_direction"].values
    changes = [steps.times for model in models for steps in (model.turn, model.drift)]
    changes += [turn.times for turn in vanes.turns.values()]
    epochs = np.unique(
        np.concatenate([mast["time"].values[:1].astype("M8[D]").astype("M8[ns]"), *changes])
    )

    def by_epoch(steps: Steps) -> Any:
        return np.broadcast_to(steps.at(epochs, np.dtype(float)), epochs.shape)

    by_cup: dict[str, Any] = {
        "source": np.array([fit.source for fit in fits], FLAG_TYPE),
        "applied": np.array([fit.source in APPLIED for fit in fits], np.int8),
        "stated_boom_direction": stated,
        "wake_depth": [fit.dip.depth for fit in fits],
        "borrowed_height": [fit.borrowed_height for fit in fits],
    }
    for n, name in enumerate(Shape._fields):
        by_cup[name] = [float(model.shape[n]) for model in models]
        by_cup[f"{name}_uncertainty"] = [float(np.linalg.norm(fit.errors[n])) for fit in fits]
    by_cup["boom_direction"] = np.where(
        np.isnan(by_cup["boom_direction"]), stated, by_cup["boom_direction"]
    )
    by_cup |= dict(
        zip(Score._fields, map(list, zip(*(fit.score for fit in fits), strict=True)), strict=True)
    )
    modes = max(fit.errors.shape[1] for fit in fits)
    errors = [np.pad(fit.errors, ((0, 0), (0, modes - fit.errors.shape[1]))) for fit in fits]
    turns = [by_epoch(vanes.turns.get(name, Steps())) for name in vanes.names]
    return xr.Dataset(
        {
            **{name: ("anemometer", values) for name, values in by_cup.items()},
            "parameter_error": (("anemometer", "parameter", "mode"), errors),
            "residual": (("anemometer", "direction"), [model.residual for model in models]),
            "speed_response": (("anemometer", "speed"), np.exp([m.response for m in models])),
            "boom_turn": (("anemometer", "epoch"), [by_epoch(model.turn) for model in models]),
            "gain_change": (("anemometer", "epoch"), np.exp([by_epoch(m.drift) for m in models])),
            "vane_offset": (("vane", "direction"), vanes.offset),
            **({"vane_turn": (("vane", "epoch"), turns)} if vanes.turns else {}),
            "spread_inflation": (("vane", "direction"), vanes.inflation),
            "vane_record_count": ("vane", vanes.records.astype(np.int64)),
            "typical_spread": vanes.typical_spread,
        },
        {
            "anemometer": mast["anemometer"].values,
            "anemometer_height": ("anemometer", mast["anemometer_height"].values),
            "vane": vanes.names,
            "vane_height": ("vane", vanes.heights),
            "parameter": list(Shape._fields),
            "direction": DIRECTIONS,
            "speed": SPEEDS,
            "epoch": epochs,
        },
    )


def as_fit(fit: xr.Dataset) -> xr.Dataset:
    """Check that a dataset is a whole fit."""
    fit = with_names_as_index(fit)
    needed = {*Shape._fields, "applied", "residual", "speed_response", "boom_turn", "gain_change"}
    needed |= {"vane_offset", "spread_inflation", "vane_record_count", "typical_spread"}
    needed |= {"parameter_error", "source"}
    needed |= {"anemometer_height", "vane_height"}
    if missing := sorted(needed - fit.variables.keys()):
        raise ArgumentError(
            f"fit lacks {listed(missing, 3)}. Give the result of windkern.fit_shadow."
        )
    grids = {"direction": DIRECTIONS, "speed": SPEEDS}
    if not all(fit.sizes.get(n) for n in ("anemometer", "vane", "epoch")) or not all(
        np.array_equal(fit[n], g) for n, g in grids.items()
    ):
        raise ArgumentError(
            "fit has been cut or resampled. Give it as windkern.fit_shadow made it."
        )
    return fit


def cup_models(fit: xr.Dataset) -> list[CupModel]:
    """The model of each anemometer of a fit."""

    def by_cup(name: str) -> Any:
        return fit.variables[name].transpose("anemometer", ...).values

    shapes = np.array([by_cup(name) for name in Shape._fields], float).T.tolist()
    curves = map(by_cup, ("residual", "speed_response", "boom_turn", "gain_change"))
    changes = fit["epoch"].values[1:]
    return [
        CupModel(
            Shape(*shape),
            residual,
            np.log(response),
            Steps(changes, turn),
            Steps(changes, np.log(gain)),
        )
        for shape, residual, response, turn, gain in zip(shapes, *curves, strict=True)
    ]


def vane_model(fit: xr.Dataset) -> VaneModel:
    """What a fit knows of the vanes."""
    curves = (
        fit[name].transpose("vane", ...).values for name in ("vane_offset", "spread_inflation")
    )
    offset, inflation = curves
    heights, records = fit["vane_height"].values, fit["vane_record_count"].values.astype(float)
    names, turns = fit["vane"].values.tolist(), {}
    if "vane_turn" in fit:
        by_vane = zip(names, fit["vane_turn"].transpose("vane", ...).values, strict=True)
        turns = {name: Steps(fit["epoch"].values[1:], turn) for name, turn in by_vane if turn.any()}
    typical_spread = float(fit["typical_spread"])
    return VaneModel(names, heights, records, offset, inflation, typical_spread, turns)
