"""Drawing calibration: PIT and rank histograms as densities on (0, 1), and reliability curves."""

from collections.abc import Iterable, Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from mvpp._core.arrays import Array
from mvpp.report.style import COLUMN, PAGE, PALETTE, SMALL, lighten, new_figure
from mvpp.verification import Histogram

_CELL = np.array([0.94, 0.88])  # the share of its cell that a histogram in a grid takes
_MOST_COLUMNS = 6


def draw_band(ax: Axes, histogram: Histogram) -> None:
    """The 95 % consistency band in grey, and a dashed line at the calibrated density of 1."""
    lower, upper = histogram.band(0.95)
    look: dict[str, Any] = {"color": "#555555", "alpha": 0.25, "linewidth": 0, "zorder": 1.5}
    ax.stairs(upper, histogram.edges, baseline=lower, fill=True, **look)
    ax.plot([0, 1], [1, 1], color="#333333", linewidth=0.6, linestyle="--", zorder=1.6)
    ax.set_xlim(0, 1)
    ax.grid(visible=False)


def draw_outline(ax: Axes, histogram: Histogram, *, colour: str, **line: Any) -> None:
    """The tops of the bars as one line, so that several histograms can share an axes."""
    line = {"linewidth": 1.2, "zorder": 2} | line
    ax.stairs(histogram.density, histogram.edges, baseline=None, color=colour, **line)


def draw_histogram(ax: Axes, histogram: Histogram, *, colour: str = PALETTE[0]) -> None:
    """Filled bars behind their consistency band."""
    ax.stairs(histogram.density, histogram.edges, fill=True, color=lighten(colour, 0.45))
    draw_outline(ax, histogram, colour=colour, linewidth=0.8)
    draw_band(ax, histogram)


def common_top(histograms: Iterable[Histogram]) -> float:
    """A height for all of `histograms` and their bands, with room for a line of text."""
    return 1.3 * max([1.5, *(max(each.density.max(), each.band()[1].max()) for each in histograms)])


def draw_grid(
    ax: Axes, rows: Mapping[str, Mapping[str, Histogram]], columns: Sequence[str]
) -> None:
    """Many histograms with their reliability indices, each row on its own vertical scale.

    They share one axes, since a hundred axes would take seconds to draw.
    """
    frames, bars, bands, tops, levels = [], [], [], [], []
    for row, by_column in enumerate(rows.values()):
        top = common_top(by_column.values())
        for name, histogram in by_column.items():
            centre, edges = np.array([columns.index(name), -row]), histogram.edges
            origin, size = centre - _CELL / 2, _CELL / [1, top]
            lower, upper = (_steps(edges, limit) for limit in histogram.band())
            steps = _steps(edges, histogram.density)
            frames.append(origin + _CELL * [(0, 0), (1, 0), (1, 1), (0, 1)])
            bars.append(origin + size * np.vstack([steps, (1, 0), (0, 0)]))
            bands.append(origin + size * np.vstack([upper, lower[::-1]]))
            tops.append(origin + size * steps)
            levels.append(origin + size * [(0, 1), (1, 1)])
            text = f"RI {histogram.reliability_index:.2f}"
            ax.text(centre[0], centre[1] + 0.41, text, ha="center", va="top", fontsize=SMALL)
    ax.add_collection(PolyCollection(frames, facecolor="none", edgecolor="#cccccc"))
    ax.add_collection(PolyCollection(bars, facecolor=lighten(PALETTE[0], 0.45), linewidth=0))
    ax.add_collection(PolyCollection(bands, facecolor="#555555", alpha=0.25, linewidth=0))
    ax.add_collection(LineCollection(tops, color=PALETTE[0], linewidth=0.8))
    ax.add_collection(LineCollection(levels, color="#333333", linewidth=0.6, linestyle="--"))
    ax.set_xticks(range(len(columns)), columns)
    ax.set_yticks(-np.arange(len(rows)), list(rows))
    ax.set(xlim=(-0.5, len(columns) - 0.5), ylim=(0.5 - len(rows), 0.5), frame_on=False)
    ax.tick_params(labeltop=True, labelbottom=False, length=0)
    ax.grid(visible=False)


def diagonal_panels(
    names: Sequence[str], title: str, labels: tuple[str, str], top: float = 1.0
) -> tuple[Figure, list[Axes]]:
    """A small panel with a diagonal for each name; x runs from 0 to 1, and y from 0 to `top`."""
    rows = -(-len(names) // _MOST_COLUMNS)
    columns = -(-len(names) // rows)
    width = PAGE if columns > 2 else COLUMN
    side = (width - 0.5) / columns
    titles = [fill(name, int(15 * side), break_on_hyphens=False) for name in names]
    above = 0.1 + 0.12 * max(len(text.splitlines()) for text in titles)
    tall = min(0.88 * side, 1.5)
    height = rows * (tall + above) + 0.4
    figure = new_figure(width, height, title=title)
    figure.set_layout_engine("none")  # it would take seconds for thirty panels
    room = {"left": 0.45 / width, "right": 0.98, "bottom": 0.4 / height, "top": 1 - above / height}
    grid, panels = figure.add_gridspec(rows, columns, wspace=0.14, hspace=above / tall, **room), []
    for panel, name in enumerate(titles):
        ax = figure.add_subplot(grid[panel], xlim=(-0.05, 1.05), ylim=(-0.05 * top, 1.05 * top))
        ax.set_title(name, fontsize=SMALL, pad=3)
        ticks = [0, 0.5, 1] if panel + columns >= len(names) else []
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.set_yticks([] if panel % columns else np.arange(0, top + 0.01, 0.5))
        ax.grid(visible=False)
        ax.plot([0, 1], [0, 1], color="#333333", linewidth=0.6, linestyle="--")
        panels.append(ax)
    figure.supxlabel(labels[0], y=0.03 / height)
    figure.supylabel(labels[1], x=0.02 / width)
    return figure, panels


def _steps(edges: Array, heights: Array) -> Array:
    return np.column_stack([edges.repeat(2)[1:-1], heights.repeat(2)])
