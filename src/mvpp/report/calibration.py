"""PIT and rank histograms as densities on (0, 1), on the axes of a study's figure."""

from typing import Any

from matplotlib.axes import Axes

from mvpp.report.colours import PALETTE, lighten
from mvpp.verification import Histogram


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
