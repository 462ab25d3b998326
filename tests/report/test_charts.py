"""Charts as a page and as matplotlib draw them, read back against their own axes."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.cbook import boxplot_stats

from mvpp.report import style
from mvpp.report.boxplot import boxplot
from mvpp.report.chart import Axis, Cells, Chart, Line, Panel, Text, joined, unbroken
from mvpp.report.colours import HIGHLIGHT
from mvpp.report.plotting import to_figure
from mvpp.report.svg import chart_svg

VALUES = {
    "first": np.random.default_rng(0).standard_t(3, 200) + 2,
    "second": np.random.default_rng(1).exponential(2, 200) - 3,
}


def chart_of(values):
    return boxplot({"Score": values}, dict.fromkeys(values, "#0072B2"), title="T", quantity="gain")


def drawn(chart, width=1040, is_users=lambda text: False):
    return ElementTree.fromstring(re.sub(' xmlns=".*?"', "", chart_svg(chart, width, is_users)))


def numbers(path):
    return [float(text) for text in re.findall(r"-?[\d.]+", path.get("d"))]


@pytest.mark.parametrize("width", [368, 1040])
def test_a_box_on_a_page_stands_at_its_values_and_beside_its_name(width):
    svg = drawn(chart_of(VALUES), width)
    texts = {text.text.replace("−", "-"): text for text in svg.iter("text")}
    ticks = [(float(t.get("x")), int(name)) for name, t in texts.items() if name[-1].isdigit()]
    scale = np.polyfit(*zip(*ticks, strict=True), 1)
    for (name, values), box in zip(VALUES.items(), svg.findall(".//*[@class='box']"), strict=True):
        whiskers, body, median, mean = map(numbers, box.iter("path"))
        pixels = [whiskers[0], body[0], median[0], body[2], whiskers[2], mean[0] + 3]
        (truth,) = boxplot_stats(values)
        expected = [truth[key] for key in ("whislo", "q1", "med", "q3", "whishi", "mean")]
        assert np.polyval(scale, pixels) == pytest.approx(expected, abs=0.01)
        assert whiskers[1] == float(texts[name].get("y"))
    assert float(texts["first"].get("y")) < float(texts["second"].get("y"))


def test_a_box_in_matplotlib_stands_at_its_values_and_beside_its_name():
    (ax,) = to_figure(chart_of(VALUES)).axes
    rows = {text.get_text(): text.get_position()[1] for text in ax.get_yticklabels()}
    for (name, values), patch in zip(VALUES.items(), ax.patches, strict=True):
        assert patch.get_bbox().intervalx == pytest.approx(np.quantile(values, [0.25, 0.75]))
        assert patch.get_center()[1] == pytest.approx(rows[name])
    assert ax.yaxis_inverted()


def test_a_cell_stands_in_its_row_and_column():
    cells = Cells([["#ffffff"] * 3, ["#ffffff", "#ffffff", "#123456"]])
    panel = Panel("", Axis.of_columns(["a", "b", "c"]), Axis.of_rows(["d", "e"]), [cells], 40)
    svg = drawn(Chart("T", [panel], 100), is_users=lambda text: text == "e")
    x, y, width, height, _ = numbers(svg.find(".//*[@fill='#123456']"))
    texts = {text.text: text for text in svg.iter("text")}
    assert x + width / 2 == pytest.approx(float(texts["c"].get("x")), abs=0.2)
    assert y + height / 2 == pytest.approx(float(texts["e"].get("y")), abs=0.2)
    assert [name for name, text in texts.items() if text.get("fill") == HIGHLIGHT] == ["e"]


def test_a_row_far_behind_does_not_squeeze_the_others_and_has_its_mean_written():
    values = {str(row): VALUES["first"] for row in range(4)} | {"far": [-499.0, -501.0, np.nan]}
    (panel,) = chart_of(values).panels
    assert panel.x.start > -10
    assert [mark.text for mark in panel.marks if isinstance(mark, Text)] == ["◂ −500"]


@pytest.mark.parametrize("values", [{}, {"a": []}, {"a": [0.0]}, {"a": [np.inf, 1e-300, 1e-290]}])
def test_a_boxplot_of_next_to_nothing_is_drawn(values):
    assert not re.search("nan|inf", chart_svg(chart_of(values), 368, lambda text: False))


@given(st.floats(-3, 0), st.floats(0.01, 3), st.integers(-30, 30), st.integers(0, 9))
def test_an_axis_has_two_ticks_or_more_that_say_where_they_are(low, high, power, most):
    axis = Axis(low * 10.0**power, high * 10.0**power)
    ticks = axis.labelled_ticks(most)
    assert len(ticks) >= 2
    for tick, text in ticks.items():
        assert float(text.replace("−", "-")) == pytest.approx(tick, rel=1e-9, abs=0)
        assert -1e-9 <= (tick - axis.start) / (axis.end - axis.start) <= 1 + 1e-9


def test_a_line_is_interrupted_between_its_pieces():
    pieces = [[[0, 1], [2, 3]], [[4, 5], [6, 7], [8, 9]]]
    assert [piece.tolist() for piece in unbroken(Line(*joined(pieces)))] == pieces


def test_long_names_leave_room_for_the_panels_and_stay_highlighted():
    names = ["a method that goes on and on " * 4 + ending for ending in ("first", "second")]
    cells = Cells([["#ffffff"] * 2] * 2)
    panel = Panel("x" * 60, Axis.of_columns(names), Axis.of_rows(names), [cells], 44)
    figure = to_figure(Chart("T", [panel], 150), is_users=lambda text: text != names[0])
    with style.theme():
        style.for_print(figure, "svg")
    (ax,) = figure.axes
    assert ax.get_position().width > 0.4 and figure.get_figheight() < 4
    assert ax.title.get_color() == HIGHLIGHT
    for first, second in (ax.get_xticklabels(), ax.get_yticklabels()):
        assert first.get_text().endswith("first") and first.get_color() != HIGHLIGHT
        assert second.get_text().endswith("second") and second.get_color() == HIGHLIGHT


def test_a_letter_that_the_font_lacks_is_written_as_its_code():
    chart = chart_of({"Köln": [1.0, 2.0], "東": [2.0, 3.0]})
    (ax,) = to_figure(chart, is_users=lambda text: text == "東").axes
    names = {text.get_text(): text.get_color() == HIGHLIGHT for text in ax.get_yticklabels()}
    assert names == {"Köln": False, "[U+6771]": True}


def test_both_legends_highlight_the_users_line():
    lines = [Line([0, 1], [0, 1], label=label) for label in ("GCA", "mine")]
    chart = Chart("T", [Panel("", Axis(0, 1), Axis(0, 1), lines, 60)], 100)
    (legend,) = to_figure(chart, "mine".__eq__).legends
    assert [text.get_color() == HIGHLIGHT for text in legend.get_texts()] == [False, True]
    svg = drawn(chart, is_users="mine".__eq__)
    assert [text.text for text in svg.iter("text") if text.get("fill") == HIGHLIGHT] == ["mine"]
