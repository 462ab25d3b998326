"""A comparison's exhibits on whether methods differ: skill scores and tests of all pairs."""

from collections.abc import Mapping, Sequence
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from mvpp._core.arrays import Array
from mvpp._core.rows import method_label
from mvpp.evaluation.comparison import Comparison
from mvpp.evaluation.inference import Inference
from mvpp.report import style
from mvpp.report.marks import HIGHEST, Marks
from mvpp.report.page import Download, Drawing, TableExhibit, csv_download
from mvpp.scores.registry import has_skill, score_label
from mvpp.verification import PairwiseTests, Skill

_FALSE_DISCOVERY_RATE = 0.05
_DARKEST_STATISTIC = 10
_NUMBER_WIDTH = 0.25  # inches; a narrower cell has no room for its statistic
_DOWNLOAD = "pairwise.csv"
_WORSE_TO_BETTER = LinearSegmentedColormap.from_list("", ["#D55E00", "white", "#0072B2"])


def skill_exhibits(
    comparison: Comparison, methods: Sequence[str], drawn: Sequence[str]
) -> list[Drawing | TableExhibit]:
    """The skill over the reference: a table of `methods`, and a figure of those `drawn`."""
    reference, inference = comparison.procedure.reference, comparison.inference
    rivals = [method for method in methods if method != reference]
    skills = {
        score: {name: inference.skill(values, own) for name, own in rows.items()}
        for score, values in comparison.evaluation.scores[reference].items()
        if has_skill(score, values) and len(rows := comparison.by_method(score)) > 1
    }
    if not skills:
        return []
    caption = (
        f"How much lower the mean score is than that of {method_label(reference)}, in per cent, "
        f"with 95 % intervals from {inference.basis}."
    )
    if any(np.isnan(skill.lower) for found in skills.values() for skill in found.values()):
        caption += " There is none where the cases are too few or too uneven."
    table = [
        {"method": name} | {score: skill_text(found.get(name)) for score, found in skills.items()}
        for name in rivals
    ]
    panels = {score_label(score): found for score, found in skills.items()}
    labels, best = Marks.of(comparison.evaluation).labels, Marks(best={"*": HIGHEST})
    shown = {name: labels[name] for name in drawn if name != reference}
    figure = skill_figure(panels, shown, title="Skill over the reference")
    return [
        Drawing("Skill scores", caption + " A value off the scale is written at its edge.", figure),
        TableExhibit("Skill scores in numbers", caption, pd.DataFrame(table), marks=best),
    ]


def pairwise_tests(comparison: Comparison, methods: Sequence[str]) -> dict[str, PairwiseTests]:
    """For each score that two of `methods` have, the summary's test on all pairs."""
    by_score = {score: comparison.by_method(score) for score in comparison.procedure.scores}
    return {
        score: comparison.inference.pairwise(chosen)
        for score, rows in by_score.items()
        if len(chosen := {name: rows[name] for name in methods if name in rows}) > 1
    }


def pairwise_download(tests: Mapping[str, PairwiseTests]) -> Download:
    """A row for each score and ordered pair of methods; `dm` is positive where `method` wins."""
    rows = [
        (score, each.names[i], each.names[j], dm, each.p_value[i, j], each.adjusted_p_value[i, j])
        for score, each in tests.items()
        for (i, j), dm in np.ndenumerate(each.statistic)
        if i != j
    ]
    columns = ["score", "method", "against", "dm", "p_value", "adjusted_p_value"]
    return csv_download(_DOWNLOAD, pd.DataFrame(rows, columns=columns))


def pairwise_drawing(
    tests: Mapping[str, PairwiseTests], inference: Inference, labels: Mapping[str, str]
) -> Drawing:
    """A matrix for each score. Methods too many for names below the columns are numbered."""
    names = list(dict.fromkeys(name for each in tests.values() for name in each.names))
    texts, size, columns = [labels[name] for name in names], len(names), min(len(tests), 2)
    rows = -(-len(tests) // columns)
    width = style.COLUMN if columns == 1 and size <= 6 else style.PAGE
    cell = (width - style.text_width(texts) - 0.4) / columns / size
    has_room = cell >= _NUMBER_WIDTH
    height = rows * (size * (0.22 if has_room else style.line_height(rows * size)) + 0.45)
    below = 0.6 * style.text_width(texts) if has_room else 0
    figure = style.new_figure(width, height + below, title="Who beats whom")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for panel, (ax, (score, matrix)) in enumerate(zip(axes, tests.items(), strict=False)):
        _draw_matrix(ax, matrix, names, with_numbers=has_room)
        ax.set(title=score_label(score), xticks=[], yticks=[])
        if not has_room:
            numbered = range(0, size, 1 if cell > 0.15 else 2)
            ax.set_xticks(numbered, [str(column + 1) for column in numbered])
        elif panel + columns >= len(tests):
            ax.set_xticks(range(size), texts, rotation=35, ha="right", rotation_mode="anchor")
        if panel % columns == 0:
            with_numbers = [f"{text}  {row + 1:\u2007>2}" for row, text in enumerate(texts)]
            ax.set_yticks(range(size), texts if has_room else with_numbers)
    for ax in axes[len(tests) :]:
        ax.remove()
    caption = (
        "Diebold–Mariano statistics. Blue: the row's method is better than "
        "the column's. Orange: it is worse. Grey: not significant after the Benjamini–Hochberg "
        "adjustment, which holds each matrix to a false discovery rate of "
        f"{100 * _FALSE_DISCOVERY_RATE:.0f} %. Darker is further from 0; the report's "
        f"{_DOWNLOAD} has the numbers. {inference.test_text}"
    )
    if not has_room:
        caption += " The columns are numbered as the rows are."
    return Drawing("Pairwise tests", caption, figure)


def per_cent(share: float) -> str:
    value = round(100 * share, 2) + 0.0  # not -0
    return f"{value:.{2 if abs(value) < 10 else 1}f}"


def skill_text(skill: Skill | None) -> str:
    if skill is None or np.isnan(skill.value):
        return "–"
    if skill.lower == skill.upper == 0:
        return "0"
    limits = f" ({per_cent(skill.lower)}, {per_cent(skill.upper)})"
    return per_cent(skill.value) + ("" if np.isnan(skill.lower) else limits)


def skill_figure(
    panels: Mapping[str, Mapping[str, Skill]],
    labels: Mapping[str, str],
    *,
    title: str,
    one_scale: bool = False,
) -> Figure:
    """Each method's skill and its interval, in panels by their titles. `labels` are by row."""
    methods, rows = list(labels), 1 if one_scale else -(-len(panels) // 4)
    columns = -(-len(panels) // rows)
    height = rows * (style.line_height(rows * len(methods)) * len(methods) + 0.75)
    figure = style.new_figure(style.PAGE if columns > 1 else style.COLUMN, height, title=title)
    axes = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    colours = style.method_colours(methods)
    points = [
        {n: 100 * np.array([s.lower, s.value, s.upper]) for n, s in found.items() if n in colours}
        for found in panels.values()
    ]
    for ax, label, own in zip(axes, panels, points, strict=False):
        spanned = [v for each in (points if one_scale else [own]) for v in each.values()]
        left, right = unsqueezed_range(np.array(spanned or [np.zeros(1)]), unit=100)
        # The best method is what readers look for, however far ahead it is.
        best = np.nanmax([0, *(each[1] for each in spanned)])
        right = right if best <= right else 1.15 * best
        ax.axvline(0, color="#444444", linewidth=0.8)
        for name, (lower, value, upper) in own.items():
            row = methods.index(name)
            if value < left:
                ax.text(left, row, style.signed(f" ◂ {value:.1f}"), va="center", size=style.SMALL)
            elif value > right:
                ax.text(right, row, f"{value:.1f} ▸ ", va="center", ha="right", size=style.SMALL)
            else:
                ends = np.clip([lower, upper], left, right)
                ax.plot(ends, [row, row], color=colours[name], linewidth=1.5)
                ax.plot(value, row, "o", color=colours[name], mec="#222222", mew=0.5, ms=4)
        ax.set(xlim=(left, right), xlabel="skill (%)")
        ax.set_title(fill(label, 80 // max(columns, 3)))
    for ax in axes[len(panels) :]:
        ax.remove()
    axes[0].set_yticks(range(len(methods)), list(labels.values()))
    axes[0].set_ylim(len(methods) - 0.5, -0.5)
    return figure


def unsqueezed_range(points: Array, *, unit: float) -> tuple[float, float]:
    """An axis range for the rows of `points`, less those so far out as to squeeze the rest.

    `unit` is the size of the score itself, against which rounding errors are told from gains.
    """
    points = np.where(np.isfinite(points), points, 0)
    reach = np.abs(points).max(axis=1)
    visible = reach[reach > 1e-8 * unit]
    if not len(visible):
        return -1.0, 1.0
    near = points[reach <= 4 * np.quantile(visible, 0.75, method="lower")]
    low, high = min(near.min(), 0), max(near.max(), 0)
    return low - 0.1 * (high - low), high + 0.1 * (high - low)


def _draw_matrix(
    ax: Axes, tests: PairwiseTests, names: Sequence[str], *, with_numbers: bool
) -> None:
    """Those of `names` that lack this score are left blank."""
    size, places = len(names), [names.index(name) for name in tests.names]
    significant = tests.adjusted_p_value < _FALSE_DISCOVERY_RATE
    strength = 0.2 + 0.6 * np.minimum(np.abs(tests.statistic) / _DARKEST_STATISTIC, 1)
    tested = _WORSE_TO_BETTER(0.5 + 0.5 * np.sign(tests.statistic) * strength)
    tested[~significant] = 0.94, 0.94, 0.94, 1
    colours = np.ones((size, size, 4))
    colours[np.ix_(places, places)] = tested
    colours[np.diag_indices(size)] = 1
    edges = np.arange(size + 1) - 0.5
    ax.pcolormesh(edges, edges, colours, edgecolor="white", linewidth=0.5)
    for (row, column), value in np.ndenumerate(tests.statistic):
        if row != column and with_numbers:
            digits = int(abs(value) < 9.95)
            text = "–" if np.isnan(value) else style.signed(f"{value:z.{digits}f}")
            ink = "black" if significant[row, column] else "#666666"
            style.cell_text(ax, places[column], places[row], text, colour=ink)
    ax.set(ylim=(size - 0.5, -0.5), frame_on=False)
    ax.grid(visible=False)
