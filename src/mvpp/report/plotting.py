"""A chart as a matplotlib figure, at the width of one or both of a journal's columns."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import XAxis, YAxis
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from mvpp.report import style
from mvpp.report.chart import (
    FONT,
    INK,
    Area,
    Axis,
    Box,
    Cells,
    Chart,
    Dots,
    Line,
    Mark,
    Text,
    unbroken,
)
from mvpp.report.colours import darken
from mvpp.report.layout import BOLD, LINE, LONGEST_UPRIGHT, Layout, Place, lay_out, shortened

_POINTS = style.SMALL / FONT  # in a pixel
_INCHES = _POINTS / 72
_LEAST_SHARE = 0.5  # of its height, for a panel without names


def to_figure(chart: Chart, is_users: Callable[[str], bool] = lambda text: False) -> Figure:
    """With an axes for each panel, in their order. Names for which `is_users` holds stand out."""
    users = {_printable(name) for name in chart.names if is_users(name)}
    chart = _with_printable_names(chart)
    width, layout = _fitted(chart)
    rows = {place.row: 0.0 for place in layout.places}
    for place in layout.places:
        rows[place.row] = max(rows[place.row], place.panel.height)
    columns = 1 + max(place.column for place in layout.places)
    height = layout.height + LINE * (2 if chart.legend else 0.5)
    # To fit a page the panels shrink, but no further than until the names of their rows touch.
    tightest = max(FONT * len(p.y.names) / p.height or _LEAST_SHARE for p in chart.panels)
    height = max(
        min(height, style.PAGE_HEIGHT / _INCHES), height - (1 - tightest) * sum(rows.values())
    )
    with style.theme():
        figure = style.new_figure(width, height * _INCHES, title=chart.title)
        grid = figure.add_gridspec(len(rows), columns, height_ratios=list(rows.values()))
        for place in layout.places:
            ax = figure.add_subplot(grid[place.row, place.column])
            for order, mark in enumerate(place.panel.marks):
                _draw(ax, mark, 2 + order / len(place.panel.marks))
            _label(ax, place, layout.name_width, users)
        if keys := [_line(line) for line in chart.legend]:
            legend = figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
            for text in legend.get_texts():
                if text.get_text() in users:
                    text.set(**style.HIGHLIGHTED)
    return figure


def _fitted(chart: Chart) -> tuple[float, Layout]:
    """One column, if that holds all panels in a row and cuts no name shorter; or else both."""
    narrow, wide = (lay_out(chart, width / _INCHES) for width in (style.COLUMN, style.PAGE))
    fits = narrow.places[-1].row == 0 and round(narrow.width) <= round(style.COLUMN / _INCHES)
    if fits and narrow.name_width == wide.name_width:
        return style.COLUMN, narrow
    return style.PAGE, wide


def _printable(text: str) -> str:
    """As in LaTeX, a letter that the font lacks is written as its code point."""
    font = get_font(findfont(style.TYPEFACE))
    return "".join(
        sign if sign == "\n" or font.get_char_index(ord(sign)) else f"[U+{ord(sign):04X}]"
        for sign in text
    )


def _with_printable_names(chart: Chart) -> Chart:
    def printable(axis: Axis) -> Axis:
        return replace(axis, names=list(map(_printable, axis.names)))

    panels = [
        replace(panel, title=_printable(panel.title), x=printable(panel.x), y=printable(panel.y))
        for panel in chart.panels
    ]
    return replace(chart, title=_printable(chart.title), panels=panels)


def _name_ticks(
    axis: XAxis | YAxis, ticks: Mapping[float, str], room: float, users: Collection[str]
) -> None:
    room += 1  # or rounding could cut the longest name, for which the room was made
    shown = [shortened(text, room / BOLD if text in users else room) for text in ticks.values()]
    for tick, text in zip(axis.set_ticks(list(ticks), shown), ticks.values(), strict=True):
        if text in users:
            tick.label1.set(**style.HIGHLIGHTED)


def _label(ax: Axes, place: Place, name_width: float, users: Collection[str]) -> None:
    panel = place.panel
    title = ax.set_title("\n".join(place.title), fontsize=style.SMALL)
    if panel.title in users:
        title.set(**style.HIGHLIGHTED)
    _name_ticks(ax.xaxis, place.x_ticks, BOLD * LONGEST_UPRIGHT, users)
    ax.tick_params("x", labelrotation=90 if place.upright else 0)
    ax.set_xlabel("\n".join(place.x_label), fontsize=style.SMALL)
    ax.set_yticks(list(place.y_ticks), [])
    if place.has_y_labels:
        _name_ticks(ax.yaxis, place.y_ticks, name_width, users)
        ax.set_ylabel(panel.y.label, fontsize=style.SMALL)
    ax.set(xlim=(panel.x.start, panel.x.end), ylim=(panel.y.start, panel.y.end))
    ax.set_frame_on(panel.framed)
    ax.grid(visible=panel.framed)


def _line(line: Line) -> Line2D:
    return Line2D(
        np.asarray(line.x),
        np.asarray(line.y),
        color=line.colour,
        linewidth=line.width * _POINTS,
        linestyle="--" if line.dashed else "-",
        solid_capstyle="butt",
        label=_printable(line.label),
    )


def _draw(ax: Axes, mark: Mark, zorder: float) -> None:
    match mark:
        case Line():
            ax.add_line(_line(mark)).set_zorder(zorder)
        case Area():
            polygons = PolyCollection(unbroken(mark), facecolor=mark.colour, linewidth=0)
            ax.add_collection(polygons).set(alpha=mark.opacity, zorder=zorder)
        case Dots():
            areas = (_POINTS * np.asarray(mark.size)) ** 2
            dots = ax.scatter(mark.x, mark.y, areas, color=mark.colour)
            dots.set(edgecolor=INK, linewidth=0.4, zorder=zorder)
        case Text():
            text = ax.text(mark.x, mark.y, mark.text, ha=mark.align, va="center_baseline")
            text.set(color=mark.colour, fontsize=style.SMALL, zorder=zorder, in_layout=False)
            if mark.align != "center":  # at an edge, where it may lie on a whisker
                text.set_bbox({"color": "white", "pad": 0})
        case Box():
            _box(ax, mark, zorder)
        case Cells():
            colours = np.array([to_rgba_array(list(row)) for row in mark.colours])
            y, x = (np.arange(size + 1) - 0.5 for size in colours.shape[:2])
            ax.pcolormesh(x, y, colours, edgecolor="white", linewidth=0.5, zorder=zorder)


def _box(ax: Axes, box: Box, zorder: float) -> None:
    edge, bottom = darken(box.colour), box.row - box.THICKNESS / 2
    whiskers = [box.low, box.first_quartile, np.nan, box.third_quartile, box.high]
    length = box.third_quartile - box.first_quartile
    body = Rectangle((box.first_quartile, bottom), length, box.THICKNESS)
    ax.add_patch(body).set(facecolor=box.colour, edgecolor=edge, linewidth=0.6, zorder=zorder)
    _draw(ax, Line(whiskers, [box.row] * 5, edge, 1), zorder)
    _draw(ax, Line([box.median] * 2, [bottom, bottom + box.THICKNESS], edge, 2), zorder)
    ax.plot(box.mean, box.row, "D", color="white", mec=INK, mew=0.5, ms=2.5, zorder=zorder)
