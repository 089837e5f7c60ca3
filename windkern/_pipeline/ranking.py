"""Sorts warnings by how much they bear on the answer.

A warning is plain text, so it is known by a phrase of it. One that is not known here is shown as
a thing to check: a new or reworded warning is never folded away.
"""

from collections.abc import Iterable

#: The answer may be wrong by more than its stated range. The gravest comes first.
SERIOUS = (
    "above that of any wind farm",
    "would touch the ground",
    "yet both are blended",
    "states no unit",
    "If it is another mast",
    "may hold records that were not read",
    "Months are missing",
    "too short to show how the weather varies",
    "of the records, yet gives",
    "of the period's records have a speed at the hub",
    "Errors grow quickly",
    "lies far from the levels",
    "were extrapolated with an α beyond",
    "and gives no power ",
    "Tower shadow was not removed",
    "shadow stays in them",
    "The pressure differs by",
    "it never reaches 1 m/s",
)
#: Dealt with, in a way that hardly moves the answer.
MINOR = (
    "so it changes nothing",
    "The wind rose",
    "records with wind have no air density",
    "for the air density. Give it in the metadata",
    "rows have no valid time stamp",
    "records have no time and were left out",
    "cells that are no numbers",
    "its last line is cut short",
    "which the shadow model takes as missing",
)


def rank_warnings(warnings: Iterable[str]) -> dict[str, list[str]]:
    """The warnings as "serious", "check" and "minor"."""
    graded: list[tuple[int, str]] = []
    ranked: dict[str, list[str]] = {"serious": [], "check": [], "minor": []}
    for warning in warnings:
        if places := [n for n, phrase in enumerate(SERIOUS) if phrase in warning]:
            graded.append((places[0], warning))
        else:
            is_minor = any(phrase in warning for phrase in MINOR)
            ranked["minor" if is_minor else "check"].append(warning)
    return ranked | {"serious": [warning for _, warning in sorted(graded)]}
