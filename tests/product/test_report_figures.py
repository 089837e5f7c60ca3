"""The report's SVG, read back as a reader would: against its own axes and keys."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from windkern._report.svg import as_svg
from windkern.plot._chart import Axis, Band, Bars, Chart, HeatMap, Intervals, Line, Rose, Rule

RED, BLUE, NAN = "#ff0000", "#0000ff", np.nan


def parsed(drawing, name="A figure"):
    return ElementTree.fromstring(as_svg(drawing, name))


def path_of(svg, colour):
    return "".join(
        p.get("d") for p in svg.iter("path") if colour in (p.get("fill"), p.get("stroke"))
    )


def numbers(path):
    return np.array(re.findall(r"-?[\d.]+", path), float)


def axis_labels(svg, anchor):
    """The value of each number along x ("middle") or y ("end"), and the pixel of its centre."""
    labels = [t for t in svg.iter("text") if t.text and t.get("text-anchor") == anchor]
    values = [float(t.text.replace("−", "-").replace(",", "").removesuffix("%")) for t in labels]
    pixels = [float(t.get("x")) if anchor == "middle" else float(t.get("y")) - 4.55 for t in labels]
    return np.array(values), np.array(pixels)


def read_off(svg, anchor, pixels):
    values, places = axis_labels(svg, anchor)
    return values[0] + (pixels - places[0]) * (values[-1] - values[0]) / (places[-1] - places[0])


@given(
    st.lists(st.integers(-1000, 1000), min_size=1, max_size=6),
    st.integers(-6, 4),
    st.sampled_from([0, 1, 5000]),
)
def test_points_lie_at_their_values_on_both_axes(steps, power, offset):
    values = offset + np.array(steps) * 10.0**power
    svg = parsed(Chart(Axis(), Axis(), [Line(values, -values, RED)]))
    x, y = numbers(path_of(svg, RED)).reshape(-1, 2).T
    for anchor, pixels, expected in (("middle", x, values), ("end", y, -values)):
        labels = axis_labels(svg, anchor)[0]
        assert len(set(labels)) == len(labels) >= 2
        assert_allclose(read_off(svg, anchor, pixels), expected, 0, np.ptp(labels) / 300)


def test_fractions_are_shown_in_percent():
    svg = parsed(Chart(Axis(), Axis(start=0, is_percent=True), [Line([1, 2], [0.1, 0.3], RED)]))
    assert_allclose(read_off(svg, "end", numbers(path_of(svg, RED))[1::2]), [10, 30], atol=0.05)


def test_a_gap_breaks_a_line():
    svg = parsed(Chart(Axis(), Axis(), [Line(range(7), [NAN, 1, 2, NAN, 3, 4, np.inf], RED)]))
    assert re.findall("[A-Z]", path_of(svg, RED)) == ["M", "L", "M", "L"]


@pytest.mark.parametrize("is_horizontal", [False, True])
def test_bars_reach_from_zero_to_their_values(is_horizontal):
    svg = parsed(Chart(Axis(), Axis(), [Bars([1, 2], [5, -3], RED, is_horizontal=is_horizontal)]))
    corners = numbers(path_of(svg, RED)).reshape(2, 5)
    x, y = read_off(svg, "middle", corners[:, [0, 2]]), read_off(svg, "end", corners[:, [3, 1]])
    lengths, sides = (x, y) if is_horizontal else (y, x)
    assert_allclose(lengths, [[0, 5], [-3, 0]], atol=0.01)
    assert_allclose(sides, [[0.6, 1.4], [1.6, 2.4]], atol=0.01)


@pytest.mark.parametrize("values", [[], [NAN], [0], [7, 7], [1, np.inf]])
def test_a_chart_with_nothing_to_show_is_still_drawn(values):
    v = np.array(values, float)
    marks = [
        Line(v, v, RED, "line", marker="D"),
        Band(v, v, v, RED, "band"),
        Bars(np.arange(v.size), np.nan_to_num(v, posinf=0), RED, "bars", is_hatched=True),
        Intervals(v, v, v, RED),
        Rule(NAN),
    ]
    for mark in marks:
        for axis in (Axis(), Axis(start=0)):
            assert not re.search("nan|inf", as_svg(Chart(axis, axis, [mark]), ""))


@given(st.text(st.characters(), min_size=1, max_size=200))
def test_any_name_stays_text(name):
    chart = Chart(Axis(), Axis(ticks=[0], names=[name]), [Line([0], [0], RED, name)])
    for drawing in (chart, HeatMap(np.ones((1, 1)), [name], ["2021-01"], "", [0, 1], [RED])):
        svg = parsed(drawing, name)
        assert {part.tag for part in svg.iter()} <= {"svg", "path", "text", "title"}
        if name.isprintable():
            assert svg.get("aria-label") == name
            assert name in svg.itertext()


def test_control_characters_are_replaced():
    svg = parsed(Chart(Axis(), Axis(), [Rule(0, label="a\x00\x1b\x9b\u202e\udcffb")]))
    assert "a\ufffd\ufffd\ufffd\ufffd\ufffdb" in svg.itertext()


def test_many_entries_or_rows_make_a_chart_taller():
    names = [f"cup {n} / cup {n + 1}" for n in range(60)]
    for chart in (
        Chart(Axis(), Axis(), [Rule(0, label=name) for name in names]),
        Chart(Axis(), Axis(ticks=range(60), names=names), [Line([0, 1], [0, 59], RED)]),
    ):
        svg = parsed(chart)
        lines = {float(t.get("y")) for t in svg.iter("text") if t.text in names}
        assert np.diff(sorted(lines)).min() >= 13
        assert max(lines) < numbers(svg.get("viewBox"))[3] - 13
        assert float(svg.find("svg").get("height")) >= 200


def test_a_cell_takes_the_colour_of_its_step_and_nan_takes_none():
    values = np.array([[0, 49.9, 50], [100, NAN, 10]])
    svg = parsed(HeatMap(values, ["a", "b"], ["x", "y", "z"], "", [0, 50, 100], [RED, BLUE]))
    place = {t.text: (float(t.get("x")), float(t.get("y"))) for t in svg.iter("text")}

    def is_painted(colour, row, column):
        x, y = place[column][0], place[row][1]
        boxes = numbers(path_of(svg, colour)).reshape(-1, 5)
        return any(left < x < right and top < y < bottom for left, top, right, bottom, _ in boxes)

    for colour, expected in ((RED, [[1, 1, 0], [0, 0, 1]]), (BLUE, [[0, 0, 1], [1, 0, 0]])):
        assert [[is_painted(colour, row, column) for column in "xyz"] for row in "ab"] == expected


def test_a_rose_runs_clockwise_from_north():
    directions, shares = np.array([0, 90, 180, 270]), np.array([0.1, 0.4, 0.3, 0.2])
    svg = parsed(Rose(directions, shares, RED, "", {}, 0.5, [0.2], 0))
    x, y, radius = (float(svg.find("circle").get(key)) for key in ("cx", "cy", "r"))
    wedges = numbers(path_of(svg, RED)).reshape(4, 11)
    for corner, side in ((wedges[:, 2:4], -40.5), (wedges[:, 9:], 40.5)):
        east, north = corner[:, 0] - x, y - corner[:, 1]
        assert_allclose(0.2 * np.hypot(east, north) / radius, shares, atol=0.001)
        assert_allclose(
            np.degrees(np.arctan2(east, north)) % 360, (directions + side) % 360, atol=0.3
        )
