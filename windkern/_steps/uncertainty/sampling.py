"""Draws of the inputs: random, Latin hypercube or Sobol, and correlated by a Gaussian copula."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from windkern._model.errors import ArgumentError, listed, require_number
from windkern._steps.uncertainty.inputs import Variable
from windkern._types import Floats

SAMPLINGS = ("sobol", "latin_hypercube", "random")
_ROWS, _EDGE = 1024, 2.0**-40


def correlation_matrix(variables: list[Variable], entries: Any) -> Floats:
    """From entries of two labels and a coefficient. An input's name stands for all its members."""
    matrix = np.eye(len(variables))
    for entry in entries if isinstance(entries, list | tuple) else [entries]:
        if not isinstance(entry, list | tuple) or len(entry) != 3:
            raise ArgumentError(
                f"A correlation is {entry!r:.60}. Give a list of entries such as "
                '["gain", "gain", 0.5].'
            )
        first, second = (_columns(variables, label) for label in entry[:2])
        coefficient = require_number("A correlation's coefficient", entry[2])
        matrix[np.ix_(first, second)] = matrix[np.ix_(second, first)] = coefficient
    np.fill_diagonal(matrix, 1)
    if np.linalg.eigvalsh(matrix)[0] < -1e-9:
        raise ArgumentError("The correlations contradict each other or exceed 1. Weaken them.")
    return matrix


def _columns(variables: list[Variable], label: object) -> list[int]:
    columns = [
        n for n, variable in enumerate(variables) if label in (variable.name, variable.label)
    ]
    if not columns or label == "period":
        names = dict.fromkeys(v.name for v in variables if v.name != "period")
        raise ArgumentError(
            f"{label!r:.60} cannot be correlated. Choose from: {listed(names, 13)}."
        )
    return columns


def independent_groups(variables: list[Variable], correlation: Floats) -> dict[str, list[int]]:
    """The columns of each input. Inputs that are correlated act as one, named "a + b"."""
    from scipy.sparse.csgraph import connected_components

    names = np.array([variable.name for variable in variables])
    count, group = connected_components((correlation != 0) | (names[:, None] == names))
    return {
        " + ".join(dict.fromkeys(names[group == n].tolist())): np.flatnonzero(group == n).tolist()
        for n in range(count)
    }


def draw(
    variables: Sequence[Variable],
    correlation: Floats,
    draws: int,
    sampling: str,
    seed: int,
    sets: int,
) -> Floats:
    """Values as ``[set, draw, variable]``. The first set is the same for one set as for two."""
    from scipy.special import ndtr, ndtri

    values = _uniform(len(variables), draws, sampling, seed, sets)
    linked = np.flatnonzero(np.count_nonzero(correlation, axis=1) > 1)
    strengths, axes = np.linalg.eigh(correlation[np.ix_(linked, linked)])
    root = axes * np.sqrt(np.maximum(strengths, 0)) @ axes.T
    for start in range(0, draws, _ROWS):
        part = values[:, start : start + _ROWS]
        np.clip(part, _EDGE, 1 - _EDGE, out=part)  # 0 would be an infinite normal deviate
        part[..., linked] = ndtr(ndtri(part[..., linked]) @ root)
        for column, variable in enumerate(variables):
            part[..., column] = variable.check(variable.quantiles(part[..., column]))
    return values


def _uniform(columns: int, draws: int, sampling: str, seed: int, sets: int) -> Floats:
    """Filled a part at a time, so that no temporary is as large as the result."""
    from scipy.stats import qmc

    values, random = np.empty((sets, draws, columns)), np.random.default_rng(seed)
    if sampling == "latin_hypercube":
        for which, column in np.ndindex(sets, columns):
            values[which, :, column] = qmc.LatinHypercube(1, rng=random).random(draws)[:, 0]
        return values
    engine = qmc.Sobol(2 * columns, rng=random)
    for start in range(0, draws, _ROWS):
        count = min(_ROWS, draws - start)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")  # any number may be drawn
            part = (
                engine.random(count) if sampling == "sobol" else random.random((count, 2 * columns))
            )
        values[:, start : start + count] = part.reshape(count, 2, columns).swapaxes(0, 1)[:sets]
    return values
