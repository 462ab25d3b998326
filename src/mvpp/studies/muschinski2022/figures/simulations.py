"""The figures of the simulations."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mvpp.gaussian.plots import draw_chain
from mvpp.report.colours import PALETTE
from mvpp.report.style import PAGE, cell_text, new_figure, signed
from mvpp.studies.muschinski2022.plan import GROUPS, NINE, SHAPES

_GREY = "#b5b5b5"
_TIGHT = {"columnspacing": 0.8, "handlelength": 1.2, "handletextpad": 0.4, "borderpad": 0}


def effects(rows: pd.DataFrame, *, title: str) -> Figure:
    sizes = rows["n"].unique()
    figure = new_figure(PAGE, 0.6 + 1.8 * len(sizes), title=title)
    grid = figure.subplots(len(sizes), 3, sharex=True, sharey="col", squeeze=False)
    for size, panels in zip(sizes, grid, strict=True):
        for ax, members in zip(panels, GROUPS.values(), strict=True):
            for (name, label), colour in zip(members.items(), PALETTE, strict=False):
                curve = rows[(rows["n"] == size) & (rows["parameter"] == name)]
                draw_band(ax, curve, "x", colour=colour, label=label)
                ax.plot(curve["x"], curve["truth"], color="black", linewidth=0.7)
            ax.set_xlim(-1, 1)
        panels[0].set_ylabel(f"n = {size}")
    for top, ax, group in zip(grid[0], grid[-1], GROUPS, strict=True):
        top.set_title(group)
        ax.set_xlabel("x")
        _legend_below(ax)
    return figure


def draw_band(ax: Axes, curve: pd.DataFrame, along: str, *, colour: str, label: str) -> None:
    ax.fill_between(curve[along], curve["lower"], curve["upper"], color=colour, alpha=0.2, lw=0)
    ax.plot(curve[along], curve["estimate"], color=colour, label=label)


def chain(rows: pd.DataFrame, *, title: str) -> Figure:
    figure = new_figure(PAGE, 2.2, title=title)
    draw_chain(figure, rows["value"].to_numpy()[None])
    return figure


def trivariate_moments(rows: pd.DataFrame, *, title: str) -> Figure:
    return _moments(rows[rows["k"] == 3], title)


def higher_moments(rows: pd.DataFrame, *, title: str) -> Figure:
    return _moments(rows[rows["k"] > 3], title)


def _moments(rows: pd.DataFrame, title: str) -> Figure:
    """For each k a row: the means and variances against the dim, and a heat map for each x."""
    dims = rows["k"].unique()
    figure = new_figure(PAGE, 0.55 + 1.35 * len(dims), title=title)
    grid = figure.subplots(len(dims), 5, squeeze=False, width_ratios=[1.15, 1.15, 1, 1, 1])
    for k, panels in zip(dims, grid, strict=True):
        by_x = rows[rows["k"] == k].groupby("x")
        for (x, law), ax, colour in zip(by_x, panels[2:], PALETTE[3:], strict=False):
            label, own = f"x = {x:g}".replace("-", "−"), law[law["i"] == law["j"]]
            for panel, moment in zip(panels, ("mean", "variance"), strict=False):
                panel.plot(own["i"], own[moment], "o-", color=colour, markersize=3, label=label)
                panel.set(title=f"{moment.capitalize()}, k = {k}")
                panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
            matrix = law.pivot(index="i", columns="j", values="correlation")
            image = draw_correlations(ax, matrix, room=3)
            ax.set_title(label)
    for ax in grid[-1]:
        ax.set_xlabel("Dim")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.colorbar(image, ax=grid[:, -1], shrink=0.8 / len(dims), label="Correlation")
    return figure


def draw_correlations(ax: Axes, matrix: pd.DataFrame, *, room: int) -> AxesImage:
    """It has `room` for so many numbers side by side; a larger matrix has only colours."""
    values = matrix.to_numpy()
    image = ax.imshow(values, vmin=min(0, values.min()), vmax=1, cmap="Blues")
    ticks = np.arange(0, len(values), 1 + (len(values) - 1) // (room + 2))
    labels = [f"{label:g}" for label in matrix.index[ticks]]
    ax.set_xticks(ticks, labels)
    ax.set_yticks(ticks, labels)
    ax.grid(visible=False)
    if len(values) <= room:
        for (i, j), value in np.ndenumerate(values):
            colour = "white" if value > 0.55 else "black"
            cell_text(ax, j, i, signed(f"{value:z.2f}"), colour=colour)
    return image


def errors_by_size(rows: pd.DataFrame, *, title: str) -> Figure:
    figure = _errors(rows, "n", "Sample size n (log scale)", title)
    for ax in figure.axes:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    return figure


def errors_by_nonlinearity(rows: pd.DataFrame, *, title: str) -> Figure:
    figure = _errors(rows[rows["model"] == "spline"], "alpha", "Nonlinearity α", title)
    linear = rows[rows["model"] == "linear"]
    for ax, members in zip(figure.axes, GROUPS.values(), strict=True):
        for curve, colour, _ in _mean_errors(linear, "alpha", members):
            ax.plot(curve, "s--", color=colour, markersize=3, markerfacecolor="white")
    keys = [
        Line2D([], [], color="black", marker="o", markersize=3),
        Line2D([], [], color="black", marker="s", markersize=3, ls="--", markerfacecolor="white"),
    ]
    figure.legend(keys, ["splines", "linear models"], loc="outside lower center", ncols=2)
    return figure


def errors_by_dimension(rows: pd.DataFrame, *, title: str) -> Figure:
    figure = _errors(rows, "k", "Dimension k", title)
    others = rows[~rows["parameter"].isin(NINE)]
    for ax, stem in zip(figure.axes, ("mu", "log_psi", "phi"), strict=True):
        own = others[others["parameter"].str.startswith(stem)]
        curves = own.pivot_table(index="k", columns="parameter", values="rmse")
        ax.plot(curves, ".-", color=_GREY, linewidth=0.5, markersize=3, zorder=1)
        ax.set_xticks(rows["k"].unique())
    return figure


def _errors(rows: pd.DataFrame, along: str, label: str, title: str) -> Figure:
    figure = new_figure(PAGE, 3.1, title=title)
    for ax, (group, members) in zip(
        figure.subplots(1, 3, sharey=True), GROUPS.items(), strict=True
    ):
        for curve, colour, name in _mean_errors(rows, along, members):
            ax.plot(curve, "o-", color=colour, markersize=3, label=name)
        ax.set(title=group.removeprefix("Log ").capitalize(), xlabel=label, yscale="log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
        _legend_below(ax, columns=2)
    figure.axes[0].set_ylabel("RMSE (log scale)")
    return figure


def _mean_errors(
    rows: pd.DataFrame, along: str, members: dict[str, str]
) -> Iterator[tuple[pd.Series, str, str]]:
    for (name, label), shape, colour in zip(members.items(), SHAPES, PALETTE, strict=False):
        curve = rows[rows["parameter"] == name].groupby(along)["rmse"].mean()
        yield curve, colour, f"{label.removeprefix('log ')} ({shape})"


def _legend_below(ax: Axes, columns: int = 3) -> None:
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=columns, **_TIGHT)
