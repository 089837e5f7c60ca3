"""Lays out a wind rose."""

import math

from windkern._report.markup import Content, Markup, element
from windkern._report.svg.marks import segments, stroke
from windkern._report.svg.text import INK, LINE_HEIGHT, SMALL_FONT_SIZE, text
from windkern.plot._chart import Rose

# From the rim to the middle of a spoke's two lines of text.
_LABEL_DISTANCE, _LABEL_LINE = 20, 14
_GRID = "#d0d5da"


def draw_rose(rose: Rose, width: float, height: float) -> Content:
    """The shapes, with north on top."""
    x, y = width / 2, (height - LINE_HEIGHT - 2) / 2
    radius = y - _LABEL_DISTANCE - _LABEL_LINE - 1

    def point(direction: float, distance: float) -> tuple[float, float]:
        angle = math.radians(direction)
        return x + distance * math.sin(angle), y - distance * math.cos(angle)

    def ring(share: float, colour: str) -> Markup:
        return element(
            "circle", cx=x, cy=y, r=radius * share / rose.rim, fill="none", stroke=colour
        )

    def wedge(direction: float, share: float) -> str:
        half, length = rose.width * 180 / rose.shares.size, radius * share / rose.rim
        start, end = ("{:.1f} {:.1f}".format(*point(direction + s, length)) for s in (-half, half))
        return f"M{x} {y}L{start}A{length:.1f} {length:.1f} 0 {half > 90:d} 1 {end}Z"

    def spoke(direction: float, lines: list[str]) -> Content:
        across, down = point(direction, radius + _LABEL_DISTANCE)
        first = down - (len(lines) - 1) * _LABEL_LINE / 2
        return [
            stroke(segments(x, y, *point(direction, radius)), _GRID, 0.75),
            [
                text(line, across, first + n * _LABEL_LINE, size=SMALL_FONT_SIZE)
                for n, line in enumerate(lines)
            ],
        ]

    def ring_label(share: float) -> Markup:
        """A white edge keeps it legible over a bar."""
        across, down = point(rose.ring_direction, radius * share / rose.rim)
        label = text(f"{share:.0%}", across, down, size=SMALL_FONT_SIZE)
        return element(
            "g", label, stroke="#fff", stroke_width=3, stroke_linejoin="round", paint_order="stroke"
        )

    return [
        [spoke(direction, lines) for direction, lines in rose.spokes.items()],
        [ring(share, _GRID) for share in rose.rings],
        ring(rose.rim, INK),
        element("path", d="".join(map(wedge, rose.directions, rose.shares)), fill=rose.color),
        [ring_label(share) for share in rose.rings],
        text(rose.label, x, height - LINE_HEIGHT / 2),
    ]
