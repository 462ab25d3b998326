"""A figure as plain data, which `svg` draws for a page and `plotting` with matplotlib.

Matplotlib takes about a second for each figure, and cannot fit one to a phone. Sizes are in a
page's pixels, of which text has `FONT`. Colours are written as "#rrggbb".
"""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, is_dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

FONT = 12
ROW = 17  # the height of a row that holds a name
INK = "#222222"


@dataclass(frozen=True)
class Line:
    """It is interrupted at a NaN. One with a `label` is in the legend."""

    x: ArrayLike
    y: ArrayLike
    colour: str = INK
    width: float = 1.2
    dashed: bool = False
    label: str = ""


@dataclass(frozen=True)
class Area:
    """Polygons, with a NaN between one and the next."""

    x: ArrayLike
    y: ArrayLike
    colour: str
    opacity: float = 1.0


@dataclass(frozen=True)
class Dots:
    """`size` is the diameter of all, or of each."""

    x: ArrayLike
    y: ArrayLike
    colour: str
    size: ArrayLike = 8.0


@dataclass(frozen=True)
class Text:
    x: float
    y: float
    text: str
    align: Literal["left", "center", "right"] = "center"
    colour: str = INK


@dataclass(frozen=True)
class Box:
    """A box that lies along its `row`, with whiskers to `low` and `high` and a diamond."""

    row: int
    low: float
    first_quartile: float
    median: float
    third_quartile: float
    high: float
    mean: float
    colour: str

    THICKNESS = 0.68  # of a row


@dataclass(frozen=True)
class Cells:
    """A heat map: the colour at x = j and y = i is `colours[i][j]`."""

    colours: Sequence[Sequence[str]]


Mark = Line | Area | Dots | Text | Box | Cells


@dataclass(frozen=True)
class Axis:
    """It runs from `start`, on the left or at the bottom, to `end`.

    `names` stand at 0, 1, ... An axis without them has its `ticks`, by default round numbers.
    """

    start: float
    end: float
    label: str = ""
    names: Sequence[str] = ()
    ticks: Sequence[float] | None = None

    @classmethod
    def of_rows(cls, names: Sequence[str]) -> "Axis":
        """The first name is at the top."""
        return cls(len(names) - 0.5, -0.5, names=list(names))

    @classmethod
    def of_columns(cls, names: Sequence[str], label: str = "") -> "Axis":
        return cls(-0.5, len(names) - 0.5, label, list(names))

    def labelled_ticks(self, most: int) -> dict[float, str]:
        if self.names:
            return dict(enumerate(self.names))
        ticks = self.ticks
        if ticks is None:
            low, high = sorted((self.start, self.end))
            ticks = _round_numbers(low, high, max(most, 2))
        return {tick: f"{tick:z.10g}".replace("-", "−") for tick in ticks}


@dataclass(frozen=True)
class Panel:
    """Later marks cover earlier ones. One that is not `framed` has no grid either."""

    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    height: float
    framed: bool = True


@dataclass(frozen=True)
class Chart:
    """As many panels stand side by side as leave each of them `panel_width`."""

    title: str
    panels: Sequence[Panel]
    panel_width: float

    @classmethod
    def from_json(cls, text: str) -> "Chart":
        chart: Chart = json.loads(text, object_hook=_from_plain)
        return chart

    def to_json(self) -> str:
        return json.dumps(self, default=_as_plain)

    @property
    def is_boxplot(self) -> bool:
        return any(isinstance(mark, Box) for panel in self.panels for mark in panel.marks)

    @property
    def names(self) -> set[str]:
        """All texts that may name a method."""
        named = (text for p in self.panels for text in (p.title, *p.x.names, *p.y.names))
        return {*named, *(line.label for line in self.legend)}

    @property
    def legend(self) -> list[Line]:
        lines = (mark for panel in self.panels for mark in panel.marks if isinstance(mark, Line))
        return list({line.label: line for line in lines if line.label}.values())


def vertical(x: float, across: Axis) -> Line:
    return Line([x, x], [across.start, across.end], "#444444")


def joined(pieces: Sequence[ArrayLike]) -> tuple[ArrayLike, ArrayLike]:
    """The x and y of one `Line` or `Area`, from pieces that are each `(point, 2)`."""
    gap = np.full((1, 2), np.nan)
    x, y = np.vstack([part for piece in pieces for part in (piece, gap)] or [gap]).T
    return x, y


def unbroken(mark: Line | Area) -> list[np.ndarray]:
    """The inverse of `joined`."""
    points = np.column_stack([mark.x, mark.y]).astype(float)
    is_gap = ~np.isfinite(points).all(axis=1)
    pieces = np.split(points[~is_gap], np.cumsum(~is_gap)[is_gap])
    return [piece for piece in pieces if len(piece)]


def _as_plain(value: Any) -> Any:
    if is_dataclass(value):
        return {"part": type(value).__name__, **vars(value)}
    return np.asarray(value).tolist()


def _from_plain(fields: dict[str, Any]) -> Any:
    parts = {part.__name__: part for part in (Chart, Panel, Axis, *get_args(Mark))}
    return parts[fields.pop("part")](**fields)


def _round_numbers(low: float, high: float, most: int) -> list[float]:
    rough = (high - low) / most
    power = 10.0 ** math.floor(math.log10(rough))
    step = power * next(factor for factor in (1, 2, 5, 10) if factor * power >= rough)
    ticks = [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return ticks if len(ticks) > 1 else _round_numbers(low, high, most + 1)
