"""A chart as SVG, for a page."""

from collections.abc import Callable, Iterator, Sequence
from html import escape
from typing import Any

import numpy as np

from mvpp.report.chart import FONT, INK, Area, Box, Cells, Chart, Dots, Line, Text, unbroken
from mvpp.report.colours import GRID, HIGHLIGHT, RULE, darken
from mvpp.report.layout import (
    BOLD,
    LINE,
    LONGEST_UPRIGHT,
    PAD,
    Layout,
    Place,
    lay_out,
    shortened,
    text_width,
    wrapped,
)

_SMALL, _SMALLEST = 11, 10
_DASHES = ' stroke-dasharray="4 3"'
_HIGHLIGHTED = f'font-weight="bold" fill="{HIGHLIGHT}"'
_KEY = 22  # the length of a line in the legend


def chart_svg(chart: Chart, most_width: float, is_users: Callable[[str], bool]) -> str:
    """One that needs no style sheet. Names for which `is_users` holds are highlighted."""
    layout = lay_out(chart, most_width)
    width = max(layout.width, min(1.25 * text_width(chart.title), most_width))
    title = wrapped(chart.title, width / 1.25)
    parts = [
        _text(width / 2, LINE * (row + 0.6), text, f'font-size="{FONT + 1}" font-weight="bold"')
        for row, text in enumerate(title)
    ]
    top = LINE * len(title) + PAD
    if chart.legend:
        parts += _legend(chart.legend, width / 2, top + LINE / 2, is_users)
        top += LINE
    parts.append(f'<g transform="translate({(width - layout.width) / 2:.0f} {top:.0f})">')
    for place in layout.places:
        parts += _Frame(place, layout, is_users).parts()
    size = f"{width:.0f} {top + layout.height:.0f}"
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {size}" width="{width:.0f}" '
        f'style="--width: {width:.0f}px" '
        f'role="img" aria-label="{escape(chart.title)}" font-family="system-ui, sans-serif" '
        f'font-size="{FONT}" fill="{INK}" text-anchor="middle">{"".join(parts)}</g></svg>'
    )


def _text(x: float, y: float, text: str, look: str = "", *, tip: str = "") -> str:
    """Centred on `y`. A `tip` shows where the pointer rests on it."""
    content = escape(text) + (f"<title>{escape(tip)}</title>" if tip else "")
    return f'<text x="{x:.1f}" y="{y:.1f}" dy=".35em" {look}>{content}</text>'


def _upright(x: float, y: float) -> str:
    return f'transform="rotate(-90 {x:.1f} {y:.1f})"'


def _stroke(path: str, colour: str, width: float = 1, look: str = "") -> str:
    return f'<path d="{path}" fill="none" stroke="{escape(colour)}" stroke-width="{width}"{look}/>'


def _legend(
    lines: Sequence[Line], centre: float, y: float, is_users: Callable[[str], bool]
) -> Iterator[str]:
    widths = [
        _KEY + 4 * PAD + text_width(line.label) * (BOLD if is_users(line.label) else 1)
        for line in lines
    ]
    x = centre - sum(widths) / 2
    for line, width in zip(lines, widths, strict=True):
        dashes = _DASHES if line.dashed else ""
        yield _stroke(f"M{x:.1f} {y:.1f}h{_KEY}", line.colour, line.width, dashes)
        look = _HIGHLIGHTED if is_users(line.label) else ""
        yield _text(x + _KEY + PAD, y, line.label, f'text-anchor="start" {look}')
        x += width


class _Frame:
    """One panel, in pixels from its upper left corner."""

    def __init__(self, place: Place, layout: Layout, is_users: Callable[[str], bool]) -> None:
        self.place, self.panel, self.is_users = place, place.panel, is_users
        self.width, self.height = place.width, place.panel.height
        self.name_width = layout.name_width

    def x(self, value: Any) -> Any:
        axis = self.panel.x
        return self.width * (value - axis.start) / (axis.end - axis.start)

    def y(self, value: Any) -> Any:
        axis = self.panel.y
        return self.height * (axis.end - value) / (axis.end - axis.start)

    def parts(self) -> Iterator[str]:
        size = f'width="{self.width:.1f}" height="{self.height:.1f}"'
        yield f'<g transform="translate({self.place.left:.0f} {self.place.top:.0f})">'
        if self.panel.framed:
            grid = [f"M{self.x(tick):.1f} 0V{self.height:.1f}" for tick in self.place.x_ticks]
            grid += [f"M0 {self.y(tick):.1f}H{self.width:.1f}" for tick in self.place.y_ticks]
            yield _stroke("".join(grid), GRID)
            yield f'<rect {size} fill="none" stroke="{RULE}"/>'
        yield f"<svg {size}>"  # which cuts off what lies outside
        yield from self._marks()
        yield "</svg>"
        for row, text in enumerate(reversed(self.place.title)):
            look = self._highlight(self.panel.title)
            yield _text(self.width / 2, -LINE * (row + 0.6), text, look)
        yield from self._x_labels()
        if self.place.has_y_labels:
            yield from self._y_labels()
        yield "</g>"

    def _highlight(self, text: str) -> str:
        return _HIGHLIGHTED if self.is_users(text) else ""

    def _x_labels(self) -> Iterator[str]:
        place, y = self.place, self.height + PAD
        for tick, text in place.x_ticks.items():
            x, look = self.x(tick), self._highlight(text)
            if place.upright:
                size = min(FONT, self.width / len(place.x_ticks))
                look += f' font-size="{size:.1f}" text-anchor="end" {_upright(x, y)}'
                short = shortened(text, LONGEST_UPRIGHT)
                yield _text(x, y, short, look, tip="" if short == text else text)
            else:
                yield _text(x, y + FONT / 2, text, look)
        for row, text in enumerate(place.x_label):
            yield _text(
                self.width / 2, self.height + place.x_tick_height + LINE * (row + 0.6), text
            )

    def _y_labels(self) -> Iterator[str]:
        for tick, text in self.place.y_ticks.items():
            room = self.name_width / BOLD if self.is_users(text) else self.name_width
            short = shortened(text, room * FONT / _SMALLEST)
            size = min(FONT, FONT * room / max(text_width(short), 1))
            look = f'text-anchor="end" font-size="{size:.3g}" {self._highlight(text)}'
            yield _text(-PAD, self.y(tick), short, look, tip="" if short == text else text)
        if self.panel.y.label:
            x, y = -self.name_width - 2 * PAD - LINE / 2, self.height / 2
            yield _text(x, y, self.panel.y.label, _upright(x, y))

    def _marks(self) -> Iterator[str]:
        for mark in self.panel.marks:
            match mark:
                case Line():
                    dashes = _DASHES if mark.dashed else ""
                    yield _stroke(self._path(mark), mark.colour, mark.width, dashes)
                case Area():
                    look = f'fill="{escape(mark.colour)}" opacity="{mark.opacity}"'
                    yield f'<path d="{self._path(mark)}" {look}/>'
                case Dots():
                    yield from self._dots(mark)
                case Text():
                    yield self._written(mark)
                case Box():
                    yield self._box(mark)
                case Cells():
                    yield from self._cells(mark)

    def _path(self, mark: Line | Area) -> str:
        pieces = (
            zip(self.x(piece[:, 0]).tolist(), self.y(piece[:, 1]).tolist(), strict=True)
            for piece in unbroken(mark)
        )
        return "".join("M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in piece) for piece in pieces)

    def _dots(self, dots: Dots) -> Iterator[str]:
        look = f'fill="{escape(dots.colour)}" stroke="{INK}" stroke-width=".7"'
        for x, y, size in np.broadcast(dots.x, dots.y, dots.size):
            if np.isfinite(x + y):
                centre = f'cx="{self.x(x):.1f}" cy="{self.y(y):.1f}"'
                yield f'<circle {centre} r="{size / 2:.1f}" {look}/>'

    def _written(self, mark: Text) -> str:
        size: float = _SMALL
        if columns := len(self.panel.x.names):
            size = min(size, FONT * (self.width / columns - 1) / max(text_width(mark.text), 1))
        look = f'font-size="{size:.1f}" fill="{escape(mark.colour)}"'
        x, y = self.x(mark.x), self.y(mark.y)
        if mark.align == "center":
            return _text(x, y, mark.text, look)
        # At an edge, where it may lie on a box.
        width = size / FONT * text_width(mark.text) + PAD
        left = x + 1 if mark.align == "left" else x - 1 - width
        plate = f'<path d="M{left:.1f} {y - 7:.1f}h{width:.1f}v14H{left:.1f}z" fill="#ffffff"/>'
        return plate + _text(left + width / 2, y, mark.text, look)

    def _box(self, box: Box) -> str:
        values = (box.low, box.first_quartile, box.median, box.third_quartile, box.high, box.mean)
        low, first, median, third, high, mean = np.clip(
            self.x(np.array(values)), -self.width, 2 * self.width
        )
        y, half = self.y(box.row), abs(self.y(box.THICKNESS / 2) - self.y(0))
        top, bottom = f"{y - half:.1f}", f"{y + half:.1f}"
        tip = (
            f"{self.panel.y.names[box.row]}: median {box.median:.3g}, mean {box.mean:.3g}, "
            f"quartiles {box.first_quartile:.3g} and {box.third_quartile:.3g}"
        )
        return (
            f'<g class="box" stroke="{darken(box.colour)}"><title>{escape(tip)}</title>'
            f'<path d="M{low:.1f} {y:.1f}H{high:.1f}"/>'
            f'<path d="M{first:.1f} {top}H{third:.1f}V{bottom}H{first:.1f}z" '
            f'fill="{escape(box.colour)}"/>'
            f'<path d="M{median:.1f} {top}V{bottom}" stroke-width="2"/>'
            f'<path d="M{mean - 3:.1f} {y:.1f}l3 3 3-3-3-3z" fill="#ffffff" stroke="{INK}"/></g>'
        )

    def _cells(self, cells: Cells) -> Iterator[str]:
        width, height = abs(self.x(1) - self.x(0)) - 1, abs(self.y(1) - self.y(0)) - 1
        shape = f"h{width:.1f}v{height:.1f}h{-width:.1f}z"
        by_colour: dict[str, list[str]] = {}
        for row, colours in enumerate(cells.colours):
            for column, colour in enumerate(colours):
                corner = f"M{self.x(column) - width / 2:.1f} {self.y(row) - height / 2:.1f}"
                by_colour.setdefault(colour, []).append(corner + shape)
        for colour, paths in by_colour.items():
            yield f'<path d="{"".join(paths)}" fill="{escape(colour)}"/>'
