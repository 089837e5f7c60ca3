"""Lays out a chart: the margins follow from its labels, and the axes take the rest."""

from windkern._report.markup import Content, Markup, element
from windkern._report.svg.legend import draw_legend
from windkern._report.svg.marks import draw_mark, segments, stroke
from windkern._report.svg.scales import Scale, axis_ends, ticks
from windkern._report.svg.text import (
    FONT_SIZE,
    INK,
    LINE_HEIGHT,
    SMALL_FONT_SIZE,
    centred,
    label_stride,
    text,
    text_width,
    widest,
)
from windkern.plot._chart import Chart, Note, Stripe

_TICK, _PAD, _LEAST_AXIS = 4, 8, 200
_GRID = "#e3e6e9"
#: Of the figure's width, the most that the names of rows may take.
NAME_SHARE = 0.42


def draw_chart(chart: Chart, width: float, height: float) -> tuple[Content, float]:
    """The shapes and their height, which is more than that given if legend or rows need it."""
    x_ends, y_ends = axis_ends(chart)
    (x_ticks, x_labels), (y_ticks, y_labels) = ticks(chart.x, x_ends), ticks(chart.y, y_ends)
    room, overhang = min(widest(y_labels), NAME_SHARE * width), widest(x_labels) / 2
    left = max(room + _PAD + (LINE_HEIGHT + _TICK if chart.y.label else 1), overhang)
    right = width - max(overhang, _PAD)
    legend, lines = draw_legend(chart.marks if chart.legend else [], left, width)
    top, below = lines * LINE_HEIGHT + _PAD, 2 * LINE_HEIGHT + _PAD
    rows = (len(y_ticks) + 1) * LINE_HEIGHT * 1.1
    height = max(height, top + max(_LEAST_AXIS, rows) + below)
    bottom = height - below
    x, y = Scale(x_ends, (left, right)), Scale(y_ends, (bottom, top))

    size = SMALL_FONT_SIZE if chart.x.has_small_names else FONT_SIZE
    if len(x_ticks) > 1:
        stride = label_stride(x_labels, abs(float(x(x_ticks[1]) - x(x_ticks[0]))), size)
        first = x_ticks.index(0) % stride if 0 in x_ticks else 0
        x_ticks, x_labels = x_ticks[first::stride], x_labels[first::stride]
    across, up = x(x_ticks), y(y_ticks)
    grid = segments(across, top, across, bottom) * chart.x.has_grid
    grid += segments(left, up, right, up) * chart.y.has_grid
    frame = segments(left, [top, bottom], [left, right], bottom)
    frame += segments(across, bottom, across, bottom + _TICK) + segments(left - _TICK, up, left, up)
    plotted = [
        [draw_mark(mark, x, y) for mark in chart.marks if isinstance(mark, Stripe)],
        stroke(grid, _GRID, 0.75),
        [draw_mark(mark, x, y) for mark in chart.marks if not isinstance(mark, Stripe)],
    ]
    tick_row = bottom + _TICK + LINE_HEIGHT / 2 + 1
    x_middle = centred(chart.x.label, (left + right) / 2, width)
    y_middle = centred(chart.y.label, (top + bottom) / 2, height)
    return [
        legend,
        _clipped(plotted, left, top, right - left, bottom - top),
        stroke(frame, INK, 0.75),
        [text(label, at, tick_row, size=size) for label, at in zip(x_labels, across, strict=True)],
        [
            text(label, left - _PAD, at, "end", room=room)
            for label, at in zip(y_labels, up, strict=True)
        ],
        text(chart.x.label, x_middle, height - LINE_HEIGHT / 2),
        text(chart.y.label, -y_middle, LINE_HEIGHT / 2, transform="rotate(-90)"),
        [_note(note, x, y, width) for note in chart.notes],
    ], height


def _clipped(shapes: Content, x: float, y: float, width: float, height: float) -> Markup:
    """An inner ``svg`` hides what leaves it. A clip path would need an id unique in the page."""
    box = f"{x:.2f} {y:.2f} {width:.2f} {height:.2f}"
    return element("svg", shapes, x=x, y=y, width=width, height=height, viewBox=box)


def _note(note: Note, x: Scale, y: Scale, width: float) -> Markup:
    start = min(float(x(note.x)) + _PAD, width - text_width(note.text))
    return text(note.text, start, float(y(note.y)) - _PAD, "start")
