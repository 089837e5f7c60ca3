"""Matplotlib figures as PNG files, without a window or pyplot's global state."""

import io
import warnings
from collections.abc import Callable, Sequence

_INCHES_WIDE, _INCHES_HIGH = 6.4, 3.8


def as_png(plots: Sequence[Callable[..., object]]) -> bytes:
    """Call each plot with its own ``ax``, one below the other."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(_INCHES_WIDE, _INCHES_HIGH * len(plots)), layout="constrained")
    for row, plot in enumerate(plots, 1):
        plot(ax=figure.add_subplot(len(plots), 1, row))
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")  # the tables have the names
        figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
    return image.getvalue()
