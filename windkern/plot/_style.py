"""What all figures share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from windkern._model.errors import ArgumentError

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LINE_STYLES = ("-", "--", ":")


def line_style(number: int) -> dict[str, Any]:
    """The colour of the n-th line, and its dashes once the colours have run out."""
    dashes = LINE_STYLES[number // len(COLOURS) % len(LINE_STYLES)]
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": dashes}


def legend_above(ax: "Axes", lines: "Sequence[Artist]", names: list[str]) -> None:
    """Set afterwards, a name may start with "_", and "$" does not start a formula."""
    if lines:
        legend = ax.legend(
            lines,
            ["-"] * len(lines),
            frameon=False,
            fontsize="small",
            ncols=2 if max(map(len, names)) <= 24 else 1,  # or it would squeeze the axes
            loc="lower left",
            bbox_to_anchor=(0, 1),
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, parse_math=False, usetex=False)


def prepare(ax: "Axes | None", x_label: str, y_label: str) -> "Axes":
    """The given axes or new ones, labelled and in the common style."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.grid(color="0.9")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def require_result(result: object, variable: str, source: str) -> None:
    """Refuse a dataset that is not from the step which the figure shows."""
    if not isinstance(result, xr.Dataset) or variable not in result:
        raise ArgumentError(f"This figure needs '{variable}'. Give the result of {source}.")
