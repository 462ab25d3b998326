"""Where a chart's panels stand at a given width, and which of them carry names and labels."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from mvpp.report.chart import FONT, Chart, Panel

LINE = 1.25 * FONT
PAD = 5
BOLD = 1.15  # how much wider a highlighted name is
LONGEST_UPRIGHT = 280  # of a name below its column
_GAP, _MOST_STRETCH, _MOST_FOR_NAMES = 16, 3, 0.5
_NARROW_SIGNS, _WIDE_SIGNS = set(" ijlftrI().,:;-'"), set("mwMW%+")


@dataclass(frozen=True)
class Place:
    """A panel's frame. `x_ticks` are `upright` where they would touch if they lay flat."""

    panel: Panel
    row: int
    column: int
    left: float
    top: float
    width: float
    title: Sequence[str]
    x_ticks: dict[float, str]
    y_ticks: dict[float, str]
    upright: bool
    has_y_labels: bool
    x_label: Sequence[str]

    @property
    def x_tick_height(self) -> float:
        if self.upright:
            return PAD + BOLD * min(max(map(text_width, self.x_ticks.values())), LONGEST_UPRIGHT)
        return PAD + FONT if self.x_ticks else 0


@dataclass(frozen=True)
class Layout:
    """`name_width` is the room for the names of rows."""

    places: Sequence[Place]
    width: float
    height: float
    name_width: float


def text_width(text: str) -> float:
    """Enough for DejaVu Sans, the widest of the usual fonts."""
    return FONT * sum(map(_sign_width, text))


def shortened(text: str, width: float) -> str:
    while text_width(text) > width and len(text) > 3:
        middle = len(text) // 2  # names tend to differ at their ends
        text = f"{text[: middle - 1]}…{text[middle + 1 :]}"
    return text


def wrapped(text: str, width: float) -> list[str]:
    if text_width(text) <= width:
        return text.splitlines()
    length = max(int(len(text) * width / text_width(text)), 4)
    name, bracket, remark = text.partition(" (")
    if bracket and max(len(name), len(remark) + 1) <= length < len(text):
        return [name, f"({remark}"]
    return textwrap.wrap(text, length)


def lay_out(chart: Chart, most_width: float) -> Layout:
    """Rows of equally many panels. It is wider than `most_width` only if one panel must be."""
    panels = chart.panels
    names = max(text_width(text) for panel in panels for text in ["", *_y_ticks(panel).values()])
    names = min(BOLD * names, _MOST_FOR_NAMES * most_width)
    margin = names + PAD + (LINE + PAD if any(panel.y.label for panel in panels) else 0)
    is_shared = all(panel.y == panels[0].y for panel in panels)
    outer, inner = (margin, 0.0) if is_shared else (0.0, margin)
    fitting = max(int((most_width - outer) // (chart.panel_width + inner + _GAP)), 1)
    rows = -(-len(panels) // fitting)
    columns = -(-len(panels) // rows)
    width = min((most_width - outer) / columns - inner - _GAP, _MOST_STRETCH * chart.panel_width)
    width = max(width, chart.panel_width)
    step = inner + width + _GAP
    places: list[Place] = []
    top: float = -PAD
    for row in range(rows):
        of_row = panels[row * columns : (row + 1) * columns]
        titles = [wrapped(panel.title, width + _GAP / 2) for panel in of_row]
        top += 2 * PAD + LINE * max(map(len, titles))
        for column, (panel, title) in enumerate(zip(of_row, titles, strict=True)):
            x_ticks, upright = _x_ticks(panel, width)
            is_lowest = len(places) + columns >= len(panels)
            needs_label = is_lowest or columns == 1 or panel.x.label != panels[-1].x.label
            places.append(
                Place(
                    *(panel, row, column, margin + column * step, top, width, title),
                    x_ticks=x_ticks,
                    y_ticks=_y_ticks(panel),
                    upright=upright,
                    has_y_labels=column == 0 or not is_shared,
                    x_label=wrapped(panel.x.label, width + _GAP / 2) if needs_label else [],
                )
            )
        top += PAD + max(
            place.panel.height + place.x_tick_height + LINE * len(place.x_label)
            for place in places[-len(of_row) :]
        )
    return Layout(places, outer + columns * step, top, names)


def _sign_width(sign: str) -> float:
    if sign in _WIDE_SIGNS or sign >= "\u2e80":  # from there on are the scripts of East Asia
        return 1.0
    if sign in _NARROW_SIGNS:
        return 0.38
    return 0.72 if sign.isupper() else 0.63


def _y_ticks(panel: Panel) -> dict[float, str]:
    return panel.y.labelled_ticks(int(panel.height // (2 * LINE)))


def _x_ticks(panel: Panel, width: float) -> tuple[dict[float, str], bool]:
    """As many numbers as lie flat, or all names; and whether they must stand upright."""
    for most in range(min(int(width // (3 * FONT)), 9) or 1, 0, -1):
        ticks = panel.x.labelled_ticks(most)
        if len(ticks) < 2:
            return ticks, False
        first, second, *_ = ticks
        spacing = width * abs((second - first) / (panel.x.end - panel.x.start))
        if max(map(text_width, ticks.values())) + PAD <= spacing:
            return ticks, False
    return ticks, True
