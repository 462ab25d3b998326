"""The figures of the application."""

import calendar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from mvpp._core.rows import marked_label
from mvpp.report.calibration import draw_histogram
from mvpp.report.colours import PALETTE, method_colours
from mvpp.report.style import PAGE, SMALL, new_figure
from mvpp.studies.jobst2024.plan import FAMILY_LABELS
from mvpp.verification import Histogram

_DIVERGING = "RdBu"


def correlation_differences(correlations: pd.DataFrame, *, source: str, title: str) -> Figure:
    rows = correlations[correlations.source == source]
    dims = rows["first"].unique()
    are_leads = all(str(dim).replace(".", "", 1).isdigit() for dim in dims)
    scale = _scale(rows.difference)
    n_rows = -(-rows.month.nunique() // 4)
    figure = new_figure(PAGE, 1.5 * n_rows + 0.5, title=title)
    axes = figure.subplots(n_rows, 4, sharex=True, sharey=True, squeeze=False).ravel()
    for ax, (month, values) in zip(axes, rows.groupby("month"), strict=False):
        matrix = values.pivot(index="first", columns="second", values="difference").loc[dims, dims]
        shown = np.where(np.eye(len(dims)), np.nan, matrix)
        ax.imshow(shown, cmap=_DIVERGING, norm=scale)
        ax.set_title(calendar.month_name[month])
        ax.set_xticks(range(len(dims)), dims, rotation=0 if are_leads else 90)
        ax.set_yticks(range(len(dims)), dims)
        ax.grid(visible=False)
    label = "lead time (h)" if are_leads else "dim"
    figure.supxlabel(label)
    figure.supylabel(label)
    for ax in axes[rows.month.nunique() :]:
        ax.set_axis_off()
    figure.colorbar(ScalarMappable(scale, _DIVERGING), ax=axes, shrink=0.8, label="CVC-G minus GCA")
    return figure


def tau_series(
    taus: pd.DataFrame, coefficients: pd.DataFrame, *, source: str, title: str
) -> Figure:
    taus, coefficients = (table[table.source == source] for table in (taus, coefficients))
    edges = coefficients.drop_duplicates("edge")
    n_trees, n_columns = edges.tree.max(), int((edges.tree == 1).sum())
    scale = _scale(coefficients.coefficient)
    figure = new_figure(PAGE, 2.1 * n_trees, title=title)
    # For each tree: its series, their strips, and a gap.
    grid = figure.add_gridspec(3 * n_trees, n_columns, height_ratios=[7, 1, 1] * n_trees)
    limits = min(taus.tau.min(), 0) - 0.05, taus.tau.max() + 0.05
    for tree, in_tree in edges.groupby("tree"):
        for column, (edge, family) in enumerate(zip(in_tree.edge, in_tree.family, strict=True)):
            ax = figure.add_subplot(grid[3 * tree - 3, column])
            series = taus[taus.edge == edge]
            ax.axhline(0, color="#666666", linewidth=0.6)
            ax.plot(series.time, series.tau, color=PALETTE[0], linewidth=0.4)
            ax.set(title=f"{edge}\n{FAMILY_LABELS[family]}", ylim=limits)
            ax.set_ylabel("" if column else "Kendall's τ")
            ax.xaxis.set_major_locator(dates := AutoDateLocator(minticks=2, maxticks=4))
            ax.xaxis.set_major_formatter(ConciseDateFormatter(dates, show_offset=False))
            ax.tick_params(pad=1, labelleft=column == 0)
            strip = figure.add_subplot(grid[3 * tree - 2, column])
            _strip(strip, coefficients[coefficients.edge == edge], scale)
    # The last tree has one edge, which leaves room at its side.
    corner = figure.add_subplot(grid[-3, -1]) if n_columns > 1 else None
    place = {"ax": figure.axes} if corner is None else {"cax": corner.inset_axes((0.4, 0, 0.1, 1))}
    figure.colorbar(ScalarMappable(scale, _DIVERGING), label="coefficient", **place)
    if corner is not None:
        corner.set_axis_off()
    return figure


def _strip(ax: Axes, rows: pd.DataFrame, scale: CenteredNorm) -> None:
    values = np.where(rows.coefficient == 0, np.nan, rows.coefficient)
    extent = (0, len(values), 0, 1)
    ax.imshow([values], cmap=_DIVERGING, norm=scale, aspect="auto", extent=extent)
    ax.vlines(range(len(values)), 0, 1, color="#cccccc", linewidth=0.5)
    ax.set_xticks(np.arange(len(values)) + 0.5, rows.covariate, rotation=90)
    ax.set_yticks([])
    ax.tick_params(pad=2)
    ax.grid(visible=False)


def _scale(values: pd.Series) -> CenteredNorm:
    return CenteredNorm(halfrange=max(values.abs().max(), 0.01))


def rank_histograms(ranks: pd.DataFrame, *, source: str, title: str) -> Figure:
    rows = ranks[ranks.source == source]
    colours = method_colours(rows.method)
    n_rows = -(-len(colours) // 5)
    n_columns = -(-len(colours) // n_rows)
    figure = new_figure(PAGE, 1.8 * n_rows, title=title)
    for panel, (method, colour) in enumerate(colours.items()):
        ax = figure.add_subplot(n_rows, n_columns, panel + 1)
        ax.set_ylabel("" if panel % n_columns else "density")
        own = rows[rows.method == method].groupby("rank").agg({"count": "sum", "cases": "first"})
        edges = np.linspace(0, 1, len(own) + 1)
        # The groups of a large sample share their observations, so the cases are what counts.
        histogram = Histogram(edges, own["count"].to_numpy(), own.cases.iloc[0])
        draw_histogram(ax, histogram, colour=colour)
        ax.set_title(marked_label(method))
        index = f"Δ = {histogram.reliability_index:.2f}"
        ax.text(0.5, 0.96, index, transform=ax.transAxes, ha="center", va="top", size=SMALL)
        ax.set_xticks([0, 1], ["1", str(len(own))])
        ax.set(xlabel="rank", ylim=(0, max(ax.get_ylim()[1], 3)))
    return figure
