"""What the papers' figures have in common."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from mvpp._core.arrays import Array
from mvpp.report import style

FEWEST_IN_A_BOX = 10
POINTS = "Fewer than ten values are drawn as points."


def box_or_points(
    ax: Axes, values: Array, *, position: float, width: float, colour: str, outliers: bool = True
) -> None:
    """A box, or the values side by side if they are too few for quartiles to mean anything."""
    if len(values) >= FEWEST_IN_A_BOX:
        style.box(ax, values, position=position, width=width, colour=colour, outliers=outliers)
        return
    shifts = 0.7 * width * ((np.arange(len(values)) + 0.5) / max(len(values), 1) - 0.5)
    ax.plot(position + shifts, values, "o", color=colour, mec="#333333", mew=0.3, ms=2.6, zorder=3)


def name_ticks(ax: Axes, labels: Sequence[str], *, width: float) -> None:
    """Names at 0, 1, ... on an x axis of `width` inches: level, aslant or upright, as they fit."""
    room, places = width / len(labels), range(len(labels))
    if style.text_width(line for label in labels for line in label.splitlines()) + 0.06 < room:
        ax.set_xticks(places, labels)
    elif room > 0.17:
        ax.set_xticks(places, labels, rotation=40, ha="right", rotation_mode="anchor")
    else:
        ax.set_xticks(places, labels, rotation=90)
    ax.set_xlim(-0.6, len(labels) - 0.4)
    ax.grid(axis="x", visible=False)
