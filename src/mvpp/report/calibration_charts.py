"""Charts of calibration: histograms as densities on (0, 1), and curves beside a diagonal."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from mvpp._core.arrays import Array
from mvpp.report.chart import Area, Axis, Chart, Line, Mark, Panel, Text, joined
from mvpp.report.colours import PALETTE, RULE, lighten
from mvpp.verification import Histogram

_TICKS = (0, 0.5, 1)
_ROW_HEIGHT, _FILLED = 56, 0.9  # a histogram among many, and the share of that which it fills
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])


def histogram_panels(histograms: Mapping[str, Histogram], *, title: str, quantity: str) -> Chart:
    """A panel for each, on one scale."""
    top, panels = _common_top(histograms.values()), []
    x, y = Axis(0, 1, quantity, ticks=_TICKS), Axis(0, top, "density")
    for name, histogram in histograms.items():
        marks = [*_marks([_outlines(histogram)]), Text(0.5, 0.9 * top, _index(histogram))]
        panels.append(Panel(name, x, y, marks, 130))
    return Chart(title, panels, panel_width=150)


def histogram_grid(
    rows: Mapping[str, Mapping[str, Histogram]], columns: Sequence[str], *, title: str
) -> Chart:
    """Many histograms with their reliability indices, each row on its own vertical scale."""
    tops, panels = [_common_top(row.values()) for row in rows.values()], []
    x, y = Axis(-0.01, 1.01, ticks=()), Axis.of_rows(list(rows))
    for column in columns:
        frames, outlines, indices = [], [], []
        for row, (by_column, top) in enumerate(zip(rows.values(), tops, strict=True)):
            if (histogram := by_column.get(column)) is not None:
                origin, size = np.array([0, row + _FILLED / 2]), np.array([1, -_FILLED])
                frames.append(origin + size * _SQUARE)
                outlines.append([origin + size / [1, top] * each for each in _outlines(histogram)])
                indices.append(Text(0.5, row - 0.31, _index(histogram)))
        marks = [Line(*joined(frames), RULE, 1), *_marks(outlines), *indices]
        panels.append(Panel(column, x, y, marks, _ROW_HEIGHT * len(rows), framed=False))
    return Chart(title, panels, panel_width=75)


def diagonal_panels(
    marks: Mapping[str, Sequence[Mark]], title: str, labels: tuple[str, str], top: float = 1.0
) -> Chart:
    """A small panel with a diagonal for each name; x runs from 0 to 1, and y from 0 to `top`."""
    x = Axis(-0.05, 1.05, labels[0], ticks=_TICKS)
    y = Axis(-0.05 * top, 1.05 * top, labels[1], ticks=np.arange(0, top + 0.01, 0.5).tolist())
    diagonal = Line([0, 1], [0, 1], width=0.8, dashed=True)
    panels = [Panel(name, x, y, [diagonal, *own], 120) for name, own in marks.items()]
    return Chart(title, panels, panel_width=115)


def _common_top(histograms: Iterable[Histogram]) -> float:
    """A height for all of `histograms` and their bands, with room for a line of text."""
    return 1.4 * max([1.5, *(max(each.density.max(), each.band()[1].max()) for each in histograms)])


def _index(histogram: Histogram) -> str:
    return f"RI {histogram.reliability_index:.2f}"


def _outlines(histogram: Histogram) -> list[Array]:
    """The points of the bars, of the 95 % consistency band, of the bars' tops, and of level 1."""
    lower, upper = (_steps(histogram.edges, limit) for limit in histogram.band())
    tops = _steps(histogram.edges, histogram.density)
    bars, band = np.vstack([tops, (1, 0), (0, 0)]), np.vstack([upper, lower[::-1]])
    return [bars, band, tops, np.array([(0.0, 1), (1, 1)])]


def _marks(outlines: Sequence[Sequence[Array]]) -> list[Mark]:
    bars, bands, tops, levels = map(joined, zip(*outlines, strict=True))
    return [
        Area(*bars, lighten(PALETTE[0], 0.45)),
        Area(*bands, "#555555", opacity=0.25),
        Line(*tops, PALETTE[0], width=1),
        Line(*levels, width=0.8, dashed=True),
    ]


def _steps(edges: Array, heights: Array) -> Array:
    return np.column_stack([edges.repeat(2)[1:-1], heights.repeat(2)])
