"""A comparison's exhibits on whether methods differ: skill scores and tests of all pairs."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mvpp.evaluation.comparison import Comparison
from mvpp.evaluation.inference import Inference
from mvpp.report.boxplot import off_scale, unsqueezed_range
from mvpp.report.chart import ROW, Axis, Cells, Chart, Dots, Line, Mark, Panel, Text, vertical
from mvpp.report.colours import diverging, method_colours
from mvpp.report.marks import HIGHEST, Marks
from mvpp.report.page import Download, Plot, TableExhibit, csv_download
from mvpp.scores.registry import has_skill, score_label
from mvpp.verification import PairwiseTests, Skill

_FALSE_DISCOVERY_RATE = 0.05
_DARKEST_STATISTIC = 10
_MOST_NUMBERED = 13  # methods; more leave no room for numbers in the cells
_OF_SOME = ", in scores that only some have"
_DOWNLOAD = "pairwise.csv"


def skill_exhibits(
    comparison: Comparison, methods: Sequence[str], drawn: Sequence[str]
) -> list[Plot | TableExhibit]:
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
    labels, best = Marks.of(comparison.evaluation).labels, Marks(best={"*": HIGHEST})
    caption = (
        f"How much lower the mean score is than that of {labels[reference]}, in per cent, "
        f"with 95 % intervals from {inference.basis}."
    )
    if any(np.isnan(skill.lower) for found in skills.values() for skill in found.values()):
        caption += " There is none where the cases are too few or too uneven."
    table = [
        {"method": name} | {score: skill_text(found.get(name)) for score, found in skills.items()}
        for name in rivals
    ]
    panels = {score_label(score): found for score, found in skills.items()}
    shown = {name: labels[name] for name in drawn if name != reference}
    chart = skill_chart(panels, shown, title="Skill over the reference")
    return [
        Plot("Skill scores", caption + " A value off the scale is written at its edge.", chart),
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


def pairwise_plots(
    tests: Mapping[str, PairwiseTests], inference: Inference, labels: Mapping[str, str]
) -> list[Plot]:
    """Scores that only some methods have get a figure of their own, as their rows differ."""
    caption = (
        "Diebold–Mariano statistics. Blue: the row's method is better than "
        "the column's. Orange: it is worse. Grey: not significant after the Benjamini–Hochberg "
        "adjustment, which holds each matrix to a false discovery rate of "
        f"{100 * _FALSE_DISCOVERY_RATE:.0f} %. Darker is further from 0; the report's "
        f"{_DOWNLOAD} has the numbers. {inference.test_text}"
    )
    most = max((len(each.names) for each in tests.values()), default=0)
    by_title: dict[str, list[Panel]] = {"": [], _OF_SOME: []}
    for score, each in tests.items():
        ending = "" if len(each.names) == most else _OF_SOME
        by_title[ending].append(_matrix(score_label(score), each, labels))
    return [
        Plot(f"Pairwise tests{ending}", caption, _matrices(f"Who beats whom{ending}", panels))
        for ending, panels in by_title.items()
        if panels
    ]


def _matrices(title: str, panels: Sequence[Panel]) -> Chart:
    size = max(len(panel.x.names) for panel in panels)
    return Chart(title, panels, max(size * (24 if size <= _MOST_NUMBERED else 10), 150))


def per_cent(share: float) -> str:
    digits = 2 if abs(round(100 * share, 2)) < 10 else 1
    return f"{100 * share:z.{digits}f}"


def skill_text(skill: Skill | None) -> str:
    if skill is None or np.isnan(skill.value):
        return "–"
    if skill.lower == skill.upper == 0:
        return "0"
    limits = f" ({per_cent(skill.lower)}, {per_cent(skill.upper)})"
    return per_cent(skill.value) + ("" if np.isnan(skill.lower) else limits)


def skill_chart(
    panels: Mapping[str, Mapping[str, Skill]],
    labels: Mapping[str, str],
    *,
    title: str,
    one_scale: bool = False,
    colours: Mapping[str, str] | None = None,
) -> Chart:
    """Each method's skill and its interval, in panels by their titles. `labels` are by row."""
    methods, rows = list(labels), Axis.of_rows(list(labels.values()))
    colours, drawn = colours or method_colours(methods), []
    points = [
        {n: 100 * np.array([s.lower, s.value, s.upper]) for n, s in found.items() if n in colours}
        for found in panels.values()
    ]
    for heading, own in zip(panels, points, strict=True):
        spanned = [v for each in (points if one_scale else [own]) for v in each.values()]
        left, right = unsqueezed_range(np.array(spanned or [np.zeros(1)]), unit=100)
        # The best method is what readers look for, however far ahead it is.
        best = np.nanmax([0, *(each[1] for each in spanned)])
        right = right if best <= right else 1.15 * best
        marks: list[Mark] = [vertical(0, rows)]
        for name, (lower, value, upper) in own.items():
            row, ends = methods.index(name), np.clip([lower, upper], left, right)
            interval = Line(ends, [row, row], colours[name], width=2.5)
            marks += off_scale(value, row, left, right) or [
                interval,
                Dots(value, row, colours[name]),
            ]
        drawn.append(
            Panel(heading, Axis(left, right, "skill (%)"), rows, marks, ROW * len(methods))
        )
    return Chart(title, drawn, panel_width=110)


def _matrix(title: str, tests: PairwiseTests, labels: Mapping[str, str]) -> Panel:
    names = [labels[name] for name in tests.names]
    colours, numbers = [["#ffffff"] * len(names) for _ in names], []
    for (row, column), value in np.ndenumerate(tests.statistic):
        if row == column:
            continue
        colours[row][column], ink = "#f0f0f0", "#666666"
        if tests.adjusted_p_value[row, column] < _FALSE_DISCOVERY_RATE:
            strength = 0.2 + 0.6 * min(abs(value) / _DARKEST_STATISTIC, 1)
            colours[row][column], ink = diverging(math.copysign(strength, value)), "#000000"
        if len(names) <= _MOST_NUMBERED:
            digits = int(abs(value) < 9.95)
            text = "–" if np.isnan(value) else f"{value:z.{digits}f}".replace("-", "−")
            numbers.append(Text(column, row, text, colour=ink))
    axes, height = (Axis.of_columns(names), Axis.of_rows(names)), 22 if numbers else 14
    return Panel(title, *axes, [Cells(colours), *numbers], height * len(names), framed=False)
