"""The figures of the simulations."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import LogLocator

from mvpp._core.arrays import Array
from mvpp.report.colours import PALETTE, lighten
from mvpp.report.style import COLUMN, PAGE, cell_text, new_figure
from mvpp.studies.figures import FEWEST_IN_A_BOX, box_or_points, name_ticks
from mvpp.studies.findings import share_of
from mvpp.studies.jobst2024.plan import COEFFICIENT_LABELS, COEFFICIENTS, FAMILY_LABELS, TRUTH

_FAMILY_COLOURS = dict(zip(FAMILY_LABELS, PALETTE, strict=False))
_FAMILY_LEGEND = {FAMILY_LABELS[name]: colour for name, colour in _FAMILY_COLOURS.items()}
_TREE_COLOURS = dict(zip(range(1, 5), PALETTE, strict=False))
_TREE_LEGEND = {f"tree {tree}": colour for tree, colour in _TREE_COLOURS.items()}
_RULE_COLOURS = {"aic": PALETTE[0], "cv": PALETTE[1]}
_RULE_LEGEND = {f"stopping by {rule.upper()}": colour for rule, colour in _RULE_COLOURS.items()}
# The numbers of covariates that are told apart. The specified model can have six at most.
_COUNTS = {5: "≤ 5", 6: "6", 7: "7", 8: "8", 9: "9", 10: "10", 11: "> 10"}
_SPECIFIED_COUNTS = {1: "≤ 1", 2: "2", 3: "3", 4: "4", 5: "5", 6: "6"}
_LIGHT = 0.6
_GREY, _RED = "#555555", "#D7301F"


def coefficients(pairs: pd.DataFrame, *, title: str) -> Figure:
    figure, panels = _panels(_by_rho(pairs[pairs.stopping == "aic"]), title, "coefficient")
    for ax, rows in panels:
        _truth(ax)
        for (family, colour), shift in zip(_FAMILY_COLOURS.items(), _shifts(5), strict=True):
            _ranges(ax, rows[rows.family == family], shift, colour, tail=0.05)
    return _with_legend(figure, _FAMILY_LEGEND)


def tau_errors(pairs: pd.DataFrame, *, title: str) -> Figure:
    return _by_family_and_rule(_by_rho(pairs), "mae", "MAE of τ", title)


def iterations(pairs: pd.DataFrame, *, title: str) -> Figure:
    return _by_family_and_rule(_by_rho(pairs), "iterations", "iterations", title)


def pair_times(times: pd.DataFrame, *, title: str) -> Figure:
    fits = times[times.task.isin(_RULE_COLOURS)].rename(columns={"task": "stopping"})
    figure = _by_family_and_rule({"": fits}, "seconds", "CPU seconds (log scale)", title)
    figure.axes[0].set_yscale("log")
    figure.axes[0].yaxis.set_major_formatter("{x:g}")
    figure.axes[0].yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    return figure


def _by_family_and_rule(
    by_row: Mapping[str, pd.DataFrame], column: str, quantity: str, title: str
) -> Figure:
    figure, panels = _panels(by_row, title, quantity)
    for ax, rows in panels:
        for position, (family, colour) in enumerate(_FAMILY_COLOURS.items()):
            for rule, shift, white in zip(_RULE_COLOURS, _shifts(2), (0, _LIGHT), strict=True):
                values = rows[column][(rows.family == family) & (rows.stopping == rule)].to_numpy()
                shade = lighten(colour, white)
                box_or_points(ax, values, position=position + shift, width=0.34, colour=shade)
        _ticks(ax, list(FAMILY_LABELS.values()))
    return _with_legend(figure, _shades(*_RULE_LEGEND))


def selected_covariates(pairs: pd.DataFrame, *, title: str) -> Figure:
    return _selection_figure(pairs, title, "stopping", _RULE_COLOURS, _RULE_LEGEND, _COUNTS)


def wrong_families(pairs: pd.DataFrame, *, criterion: str, title: str) -> Figure:
    """A row of panels for each scenario, as four side by side would leave no room for numbers."""
    runs = pairs[pairs[criterion] != ""]
    scenarios, rules = runs.groupby(["p", "n"]), sorted(runs.stopping.unique())
    width = PAGE if len(rules) > 1 else COLUMN
    figure = new_figure(width, 1.35 * scenarios.ngroups + 0.7, title=title)
    axes = figure.subplots(scenarios.ngroups, len(rules), sharex=True, sharey=True, squeeze=False)
    size = len(FAMILY_LABELS)
    for row_axes, ((p, n), fits) in zip(axes, scenarios, strict=True):
        for ax, rule in zip(row_axes, rules, strict=True):
            ax.set_title(f"N = {n}, p = {p}, stopping by {rule.upper()}")
            ax.set(xlim=(-0.5, size + 2.5), ylim=(size - 0.5, -0.5), frame_on=False)
            heads = ax.secondary_xaxis("top", frame_on=False)
            heads.set_xticks([size // 2, size + 1], ["chosen family", "wrong (%)"])
            ax.set_xticks(range(size), FAMILY_LABELS.values(), rotation=40, ha="right")
            ax.set_yticks(range(size), FAMILY_LABELS.values())
            ax.grid(visible=False)
            if (rows := fits[fits.stopping == rule]).empty:
                cell_text(ax, size / 2, size // 2, "not run at this scale")
            else:
                _choices(ax, rows.family, rows[criterion])
        row_axes[0].set_ylabel("true family")
    return figure


def _choices(ax: Axes, true: pd.Series, chosen: pd.Series) -> None:
    """A table of counts, which unlike bars also shows something where no choice is wrong."""
    for row, family in enumerate(FAMILY_LABELS):
        of_family = chosen[true == family]
        for column, other in enumerate(FAMILY_LABELS):
            if count := int((of_family == other).sum()):
                colour = lighten(_GREY, 0.8) if other == family else lighten(_RED, 0.45)
                ax.add_patch(Rectangle((column - 0.47, row - 0.45), 0.94, 0.9, color=colour))
            cell_text(ax, column, row, str(count or "·"))
        share = "{:.1f}  [{:.1f}, {:.1f}]".format(*share_of(of_family != family))
        cell_text(ax, len(FAMILY_LABELS) + 1, row, share)


def vine_coefficients(vines: pd.DataFrame, *, title: str) -> Figure:
    return _two_models(vines, {"selected": "selected", "specified": "specified"}, title)


def vine_estimators(vines: pd.DataFrame, *, title: str) -> Figure:
    return _two_models(vines, {"specified": "boosting", "specified-ml": "likelihood"}, title)


def _two_models(vines: pd.DataFrame, labels: Mapping[str, str], title: str) -> Figure:
    figure, panels = _panels(_by_rho(vines), title, "coefficient")
    for ax, rows in panels:
        _truth(ax)
        shifts = iter(_shifts(8))
        for tree, colour in _TREE_COLOURS.items():
            for model, white in zip(labels, (0, _LIGHT), strict=True):
                fits = rows[(rows.tree == tree) & (rows.model == model)]
                _ranges(ax, fits, next(shifts), lighten(colour, white), tail=0.25)
    return _with_legend(figure, _TREE_LEGEND | _shades(*labels.values()))


def vine_tau_errors(vines: pd.DataFrame, *, title: str) -> Figure:
    by_model = {f"{name} model": vines[vines.model == name] for name in ("selected", "specified")}
    figure, panels = _panels(by_model, title, "MAE of τ")
    whites = _rho_whites(vines)
    for ax, rows in panels:
        for tree, colour in _TREE_COLOURS.items():
            for (rho, white), shift in zip(whites.items(), _shifts(len(whites)), strict=True):
                values = rows.mae[(rows.tree == tree) & (rows.rho == rho)].to_numpy()
                width, shade = 0.68 / len(whites), lighten(colour, white)
                box_or_points(ax, values, position=tree - 1 + shift, width=width, colour=shade)
        _ticks(ax, list(_TREE_LEGEND))
    return _with_legend(figure, _rho_legend(whites))


def vine_selected_covariates(vines: pd.DataFrame, *, model: str, title: str) -> Figure:
    fits, counts = (
        vines[vines.model == model],
        _COUNTS if model == "selected" else _SPECIFIED_COUNTS,
    )
    return _selection_figure(fits, title, "tree", _TREE_COLOURS, _TREE_LEGEND, counts)


def vine_families(vines: pd.DataFrame, *, title: str) -> Figure:
    selected = vines[vines.model == "selected"]
    selected = selected.assign(right=100.0 * (selected.chosen == selected.family))
    by_view = {"overall": selected, "by true family": selected}
    figure, panels = _panels(by_view, title, "right choices (%)")
    whites = _rho_whites(vines)
    for ax, rows in panels[: len(panels) // 2]:
        for (rho, white), shift in zip(whites.items(), _shifts(len(whites)), strict=True):
            share = rows[rows.rho == rho].groupby("tree").right.mean()
            ax.bar(share.index - 1 + shift, share, 0.76 / len(whites), color=lighten(_GREY, white))
    for ax, rows in panels[len(panels) // 2 :]:
        for (family, colour), shift in zip(_FAMILY_COLOURS.items(), _shifts(5), strict=True):
            share = rows[rows.family == family].groupby("tree").right.mean()
            ax.plot(share.index - 1 + shift / 2, share, "o-", color=colour, ms=3, clip_on=False)
        _ticks(ax, list(_TREE_LEGEND))
        ax.set_ylim(0, 104)
    return _with_legend(figure, _rho_legend(whites) | _FAMILY_LEGEND)


def _selection_figure(
    fits: pd.DataFrame,
    title: str,
    by: str,
    colours: Mapping[Any, str],
    legend: Mapping[str, str],
    counts: Mapping[int, str],
) -> Figure:
    figure, panels = _panels(_by_rho(fits), title, "share of fits (%)")
    width = 0.8 / len(colours)
    for ax, rows in panels:
        for (level, colour), shift in zip(colours.items(), _shifts(len(colours)), strict=True):
            if (rows[by] == level).any():
                informative, other = selection_shares(rows[rows[by] == level], list(counts))
                positions = np.arange(len(counts)) + shift
                ax.bar(positions, informative, width, color=colour, linewidth=0)
                light = lighten(colour, _LIGHT)
                ax.bar(positions, other, width, informative, color=light, linewidth=0)
        _ticks(ax, list(counts.values()))
        ax.set_ylim(0, 100)
        if ax.get_subplotspec().is_last_row():  # type: ignore[union-attr]
            ax.set_xlabel("selected covariates")
    return _with_legend(figure, {**legend, **_shades("informative", "not informative")})


def selection_shares(fits: pd.DataFrame, counts: Sequence[int]) -> tuple[Array, Array]:
    """The percentage of fits with each of `counts`, as its informative and its other part.

    The first and the last of them also take the fits beyond.
    """
    count = fits.true_positives + fits.false_positives
    classes = count.clip(counts[0], counts[-1]) - counts[0]
    wrong = fits.false_positives / count.clip(lower=1)
    informative, other = (
        100 * np.bincount(classes, part, len(counts)) / len(fits) for part in (1 - wrong, wrong)
    )
    return informative, other


def _panels(
    by_row: Mapping[str, pd.DataFrame], title: str, quantity: str
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """A row of panels for each table, and a column for each scenario."""
    scenarios = pd.concat(by_row.values())[["p", "n"]].drop_duplicates().sort_values(["p", "n"])
    width = PAGE if len(scenarios) > 1 else COLUMN
    figure = new_figure(width, 1.6 * len(by_row) + 0.8, title=title)
    axes = figure.subplots(len(by_row), len(scenarios), sharex=True, sharey=True, squeeze=False)
    panels = []
    for row_axes, (label, table) in zip(axes, by_row.items(), strict=True):
        row_axes[0].set_ylabel(f"{label}\n{quantity}".strip())
        for ax, (p, n) in zip(row_axes, scenarios.itertuples(index=False), strict=True):
            if ax.get_subplotspec().is_first_row():
                ax.set_title(f"N = {n}, p = {p}")
            ax.grid(axis="x", visible=False)
            panels.append((ax, table[(table.n == n) & (table.p == p)]))
    return figure, panels


def _by_rho(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {f"ρ = {rho:g}": rows for rho, rows in table.groupby("rho")}


def _rho_whites(table: pd.DataFrame) -> dict[float, float]:
    rhos = sorted(table.rho.unique())
    return dict(zip(rhos, np.linspace(0, _LIGHT, len(rhos)), strict=True))


def _rho_legend(whites: Mapping[float, float]) -> dict[str, str]:
    return {f"ρ = {rho:g}": lighten(_GREY, white) for rho, white in whites.items()}


def _shifts(count: int) -> Iterator[float]:
    """Offsets that set `count` marks side by side around a tick."""
    return iter(0.8 * ((np.arange(count) + 0.5) / count - 0.5))


def _truth(ax: Axes) -> None:
    positions = np.arange(len(TRUTH))
    ax.hlines(TRUTH, positions - 0.45, positions + 0.45, color="black", linewidth=0.8)
    _ticks(ax, COEFFICIENT_LABELS)


def _ranges(ax: Axes, fits: pd.DataFrame, shift: float, colour: str, *, tail: float) -> None:
    positions = np.arange(len(TRUTH)) + shift
    if len(fits) < FEWEST_IN_A_BOX:
        ax.plot(positions, fits[COEFFICIENTS].to_numpy().T, ".", color=colour, markersize=2.2)
        return
    low, median, high = fits[COEFFICIENTS].quantile([tail, 0.5, 1 - tail]).to_numpy()
    ax.vlines(positions, low, high, color=colour, linewidth=1)
    ax.plot(positions, median, "o", color=colour, markersize=2.2)


def _ticks(ax: Axes, labels: Sequence[str]) -> None:
    grid = ax.get_gridspec()
    assert grid is not None
    name_ticks(ax, labels, width=(ax.figure.bbox.width / ax.figure.dpi - 0.7) / grid.ncols)


def _shades(dark: str, light: str) -> dict[str, str]:
    return {dark: _GREY, light: lighten(_GREY, _LIGHT)}


def _with_legend(figure: Figure, colours: Mapping[str, str]) -> Figure:
    handles = [Patch(color=colour, label=label) for label, colour in colours.items()]
    columns = min(len(handles), 7 if figure.get_figwidth() > COLUMN else 3)
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, columnspacing=1)
    return figure
