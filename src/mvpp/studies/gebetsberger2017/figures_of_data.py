"""The case study's figures, after the paper's Figs. 1 and 5 to 8."""

import pandas as pd
from matplotlib.figure import Figure

from mvpp.report.calibration import draw_histogram
from mvpp.report.style import PALETTE, new_figure
from mvpp.studies.gebetsberger2017.figures import (
    COLOURS,
    DASHES,
    estimator_legend,
    paired_boxes,
    pit_panels,
)
from mvpp.studies.gebetsberger2017.tables import FAMILIES, LOSSES, histogram_from

_EXTREMES = ("normal", "student-t")
_MEASURES = {
    "reliability_index": "Reliability index",
    "width": "90 % interval: width",
    "coverage": "90 % interval: coverage",
}


def first_pit(histograms: pd.DataFrame, *, title: str) -> Figure:
    figure, rows = new_figure(7.5, 3.5, title=title), histograms[~histograms["pooled"]]
    pit_panels(figure.subplots(1, 2, sharey=True), rows, _EXTREMES, f", {rows['where'].iloc[0]}")
    estimator_legend(figure)
    return figure


def pooled_pit(histograms: pd.DataFrame, *, title: str) -> Figure:
    figure = new_figure(9.5, 3.5, title=title)
    pit_panels(figure.subplots(1, 3, sharey=True), histograms[histograms["pooled"]], list(FAMILIES))
    estimator_legend(figure)
    return figure


def raw_errors(errors: pd.DataFrame, histograms: pd.DataFrame, *, title: str) -> Figure:
    figure = new_figure(7.5, 6.2, title=title)
    axes = figure.subplots(2, 2, height_ratios=(3, 2))
    axes[1, 1].sharey(axes[1, 0])
    for (above, below), (source, rows) in zip(
        axes.T, errors.groupby("source", sort=False), strict=True
    ):
        dots = {"s": 4, "alpha": 0.3, "linewidths": 0, "rasterized": True}
        above.scatter(rows["mean"], rows["obs"], color=PALETTE[0], **dots)
        above.axline((rows["obs"].mean(),) * 2, slope=1, color="#333333", linewidth=0.8)
        above.set(title=source, xlabel="Ensemble mean", ylabel="Observation")
        draw_histogram(below, histogram_from(histograms[histograms["source"] == source]))
        below.set(xlabel="Rank of the observation, scaled to 1", ylabel="Density")
    return figure


def by_lead(table: pd.DataFrame, *, title: str) -> Figure:
    """Against the dims' labels, where the data have fewer than two lead times."""
    across = "lead" if table["lead"].nunique() > 1 else "dim"
    means = table.groupby(["family", "loss", across])[list(_MEASURES)].mean()
    figure = new_figure(7.5, 7.2, title=title)
    axes = figure.subplots(3, 2, sharex=True, sharey="row")
    for row, (measure, label) in zip(axes, _MEASURES.items(), strict=True):
        for ax, family in zip(row, _EXTREMES, strict=True):
            for loss in LOSSES:
                values = means.loc[family, loss][measure]
                ax.plot(values.index, values, DASHES[loss], color=COLOURS[loss], marker=".")
            if measure == "coverage":
                ax.axhline(0.9, color="#333333", linewidth=0.8, linestyle=":")
            ax.set(xlabel="Lead time (h)" if across == "lead" else "Dim", ylabel=label)
            ax.label_outer()
    for top, bottom, family in zip(axes[0], axes[-1], _EXTREMES, strict=True):
        top.set_title(FAMILIES[family])
        if across == "dim":
            bottom.tick_params(axis="x", rotation=90)
        elif table["lead"].nunique() <= 10:
            bottom.set_xticks(table["lead"].unique())
    estimator_legend(figure)
    return figure


def scores(table: pd.DataFrame, *, title: str) -> Figure:
    normal = table[table["family"] == "normal"]
    table = table.merge(normal, on=["problem", "dim", "loss"], suffixes=("", "_normal"))
    figure = new_figure(8, 6, title=title)
    for (left, right), (score, label) in zip(
        figure.subplots(2, 2), {"crps": "CRPS", "log": "log score"}.items(), strict=True
    ):
        for loss in LOSSES:
            means = table[table["loss"] == loss].groupby("family")[score].mean()[list(FAMILIES)]
            left.plot(list(FAMILIES.values()), means, DASHES[loss], color=COLOURS[loss], marker="o")
        left.set(ylabel=f"Mean {label}", xlim=(-0.3, 2.3))
        left.ticklabel_format(axis="y", useOffset=False)
        differences = table.assign(difference=table[score] - table[f"{score}_normal"])
        paired_boxes(right, differences, "difference", ("logistic", "student-t"))
        right.axhline(0, color="#333333", linewidth=0.8, linestyle="--")
        right.set_ylabel(f"Difference in {label}")
    estimator_legend(figure)
    return figure
