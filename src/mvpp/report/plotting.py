"""A chart as a matplotlib figure, at the width of one or both of a journal's columns."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from mvpp.report import style
from mvpp.report.chart import FONT, INK, Area, Box, Cells, Chart, Dots, Line, Mark, Text, unbroken
from mvpp.report.colours import darken
from mvpp.report.layout import LINE, Place, lay_out

_POINTS = style.SMALL / FONT  # in a pixel
_INCHES = _POINTS / 72
_LEAST_SHARE = 0.5  # of its height, for a panel without names


def to_figure(chart: Chart) -> Figure:
    """With an axes for each panel, in their order."""
    width, layout = style.COLUMN, lay_out(chart, style.COLUMN / _INCHES)
    if layout.places[-1].row > 0 or round(layout.width) > round(width / _INCHES):
        width, layout = style.PAGE, lay_out(chart, style.PAGE / _INCHES)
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
            _label(ax, place)
        if keys := [_line(line) for line in chart.legend]:
            figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    return figure


def _label(ax: Axes, place: Place) -> None:
    panel = place.panel
    ax.set_title("\n".join(place.title), fontsize=style.SMALL)
    ax.set_xticks(list(place.x_ticks), place.x_ticks.values(), rotation=90 if place.upright else 0)
    ax.set_xlabel("\n".join(place.x_label), fontsize=style.SMALL)
    ax.set_yticks(list(place.y_ticks), place.y_ticks.values() if place.has_y_labels else [])
    if place.has_y_labels:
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
        label=line.label,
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
