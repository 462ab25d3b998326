"""Figs. 2, 3, 9 and 10, and the look that the two estimators have in all figures."""

from collections.abc import Sequence
from typing import Literal

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mvpp.report.calibration import draw_band, draw_outline
from mvpp.report.style import PALETTE, box, lighten, new_figure
from mvpp.studies.gebetsberger2017.tables import (
    FAMILIES,
    LOSSES,
    NORMAL_GAMMA0,
    SYMBOLS,
    TRUTH,
    histogram_from,
)

COLOURS = {"log": PALETTE[0], "crps": PALETTE[5]}
DASHES: dict[str, Literal["-", "--"]] = {"log": "-", "crps": "--"}
_FAMILY_LINES = {
    "normal": ("#222222", "-"),
    "logistic": (PALETTE[2], ":"),
    "student-t": (PALETTE[3], "--"),
}


def densities(curves: pd.DataFrame, *, title: str) -> Figure:
    figure = new_figure(8, 3.4, title=title)
    plain, scaled = figure.subplots(1, 2, sharex=True)
    for family, (colour, dashes) in _FAMILY_LINES.items():
        line = {"color": colour, "linestyle": dashes, "linewidth": 1.6}
        plain.plot(curves["obs"], curves[family], label=FAMILIES[family], **line)
        scaled.plot(curves["obs"], curves[family] / curves["student-t"], **line)
    plain.set(xlabel="Observation", ylabel="Density", xlim=(-8, 8))
    scaled.set(xlabel="Observation", ylabel="Density relative to Student-t")
    plain.legend()
    return figure


def penalties(curves: pd.DataFrame, *, title: str) -> Figure:
    figure = new_figure(5.6, 3.8, title=title)
    ax, shown = figure.subplots(), curves[curves["obs"].abs() <= 4]
    ax.fill_between(shown["obs"], shown["normal"], color="#cccccc", linewidth=0, label="Density")
    for loss, label in (("log", "Log score"), ("crps", "CRPS")):
        ax.plot(shown["obs"], shown[loss], DASHES[loss], color=COLOURS[loss], label=label)
    ax.set(xlabel="Observation", ylabel="Score", xlim=(-4, 4), ylim=(0, None))
    ax.legend(loc="upper center")
    return figure


def coefficients(estimates: pd.DataFrame, *, title: str) -> Figure:
    figure = new_figure(9.5, 3.8, title=title)
    families = ("normal", "logistic")
    for ax, (name, truth) in zip(figure.subplots(1, 4), TRUTH.items(), strict=True):
        paired_boxes(ax, estimates, name, families)
        ax.axhline(truth, color="#333333", linewidth=0.8, linestyle="--")
        if name == "gamma0":
            ax.hlines(NORMAL_GAMMA0, -0.5, 0.5, color="#333333", linewidth=0.8, linestyle=":")
        ax.set_title(SYMBOLS[name], fontsize=12)
    estimator_legend(figure, boxes=True)
    return figure


def simulated_pit(histograms: pd.DataFrame, *, title: str) -> Figure:
    sizes = histograms["n_cases"].unique()
    figure = new_figure(7.5, 1.1 + 2.1 * len(sizes), title=title)
    axes = figure.subplots(len(sizes), 2, sharex=True, sharey=True, squeeze=False)
    for row, size in zip(axes, sizes, strict=True):
        rows = histograms[histograms["n_cases"] == size]
        pit_panels(row, rows, ("normal", "logistic"), f", N = {size}")
    estimator_legend(figure)
    return figure


def pit_panels(
    axes: Sequence[Axes], histograms: pd.DataFrame, families: Sequence[str], suffix: str = ""
) -> None:
    """Both estimators' PIT histograms, in one panel for each family."""
    for ax, family in zip(axes, families, strict=True):
        for loss in LOSSES:
            rows = histograms[(histograms["family"] == family) & (histograms["loss"] == loss)]
            histogram = histogram_from(rows)
            draw_outline(ax, histogram, colour=COLOURS[loss], linestyle=DASHES[loss])
        draw_band(ax, histogram)
        ax.set(title=FAMILIES[family] + suffix, xlabel="PIT", ylabel="Density")
        ax.use_sticky_edges = False
        ax.label_outer()


def paired_boxes(ax: Axes, table: pd.DataFrame, column: str, families: Sequence[str]) -> None:
    """For each family a box of `column` for each estimator; few values are also shown singly."""
    for place, family in enumerate(families):
        for loss, position in zip(LOSSES, (place - 0.2, place + 0.2), strict=True):
            rows = table[(table["family"] == family) & (table["loss"] == loss)]
            values, colour = rows[column].to_numpy(), COLOURS[loss]
            box(ax, values, position=position, width=0.32, colour=lighten(colour, 0.45))
            if len(values) <= 20:
                ax.plot([position] * len(values), values, ".", color=colour, zorder=3)
    ax.set_xticks(range(len(families)), [FAMILIES[family] for family in families])
    ax.set_xlim(-0.55, len(families) - 0.45)
    ax.grid(axis="x", visible=False)


def estimator_legend(figure: Figure, *, boxes: bool = False) -> None:
    handles = [
        Patch(color=lighten(COLOURS[loss], 0.45), label=label)
        if boxes
        else Line2D([], [], color=COLOURS[loss], linestyle=DASHES[loss], label=label)
        for loss, label in LOSSES.items()
    ]
    figure.legend(handles=handles, loc="outside lower left", ncols=2)
