"""The boxplot with which a page opens."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mvpp._core.arrays import Array
from mvpp.report.chart import ROW, Area, Axis, Box, Chart, Mark, Panel, Text, vertical
from mvpp.report.colours import lighten, method_colours

BOXES = (
    "A box spans the quartiles and has a line at the median, and its diamond is the mean. Outliers "
    "are not drawn, and a mean off the scale is written at its edge."
)


def boxplot(
    panels: Mapping[str, Mapping[str, ArrayLike]],
    colours: Mapping[str, str],
    *,
    title: str,
    quantity: str,
    band: float = 0.0,
    units: Mapping[str, float] | None = None,
) -> Chart:
    """A row for each name in `colours`, in that order, and a panel for each title in `panels`.

    Within ± `band` a panel is grey. `units` are those of `unsqueezed_range`, by title.
    """
    if not colours or not panels:
        blank, remark = Axis(0, 1, ticks=()), Text(0.5, 0.5, "No values")
        return Chart(title, [Panel("", blank, blank, [remark], 3 * ROW)], panel_width=150)
    names, rows = list(colours), Axis.of_rows(list(colours))
    height, drawn = max(ROW, min(2 * ROW, 240 / len(names))) * len(names), []
    for heading, by_name in panels.items():
        finite = {name: _finite(by_name[name]) for name in names if name in by_name}
        boxes = [
            _box(names.index(name), values, lighten(colours[name], 0.15))
            for name, values in finite.items()
            if len(values)
        ]
        spans = [(box.low, box.high, box.mean) for box in boxes] or [(0, 0, 0)]
        left, right = unsqueezed_range(np.array(spans), unit=(units or {}).get(heading, 0))
        if boxes:  # readers look for the first row, however far ahead it is
            right = max(right, 1.1 * boxes[0].third_quartile, 1.1 * boxes[0].mean)
        left, right = min(left, -1.2 * band), max(right, 1.2 * band)
        marks: list[Mark] = []
        if band:
            ends = [rows.start, rows.start, rows.end, rows.end]
            marks.append(Area([-band, band, band, -band], ends, "#d4d4d4", 0.7))
        marks += [vertical(0, rows), *boxes]
        for box in boxes:
            marks += off_scale(box.mean, box.row, left, right)
        drawn.append(Panel(heading, Axis(left, right, quantity), rows, marks, height))
    return Chart(title, drawn, panel_width=120)


def colours_by_label(labels: Mapping[str, str]) -> dict[str, str]:
    """Each method's colour, in the order of `labels`, which are by the methods' names."""
    colours = method_colours(labels)
    return {label: colours[name] for name, label in labels.items()}


def off_scale(value: float, row: int, left: float, right: float) -> Sequence[Text]:
    """The value, written at the edge beyond which it lies; nothing if it is on the scale."""
    number = f"{value:.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}"
    number = number.replace("-", "−")
    if value < left:
        return [Text(left, row, f"◂ {number}", "left")]
    if value > right:
        return [Text(right, row, f"{number} ▸", "right")]
    return []


def unsqueezed_range(points: Array, *, unit: float) -> tuple[float, float]:
    """An axis range for the rows of `points`, less those so far out as to squeeze the rest.

    `unit` is the size of the score itself, against which rounding errors are told from gains.
    """
    points = np.where(np.isfinite(points), points, 0)
    reach = np.abs(points).max(axis=1)
    visible = reach[reach > 1e-8 * unit]
    if not len(visible):
        return -1.0, 1.0
    near = points[reach <= 4 * np.quantile(visible, 0.75, method="lower")]
    low, high = min(near.min(), 0), max(near.max(), 0)
    return low - 0.1 * (high - low), high + 0.1 * (high - low)


def _finite(values: ArrayLike) -> Array:
    values = np.asarray(values, dtype=float)
    return values[np.isfinite(values)]


def _box(row: int, values: Array, colour: str) -> Box:
    """Whiskers reach the furthest values within 1.5 interquartile ranges of the box."""
    first, median, third = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
    reach = 1.5 * (third - first)
    near = values[(values >= first - reach) & (values <= third + reach)]
    low, high = near.min(initial=first), near.max(initial=third)
    return Box(row, float(low), first, median, third, float(high), float(values.mean()), colour)
