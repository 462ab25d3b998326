"""The exhibits of a grid: what information, margins, dependence and placement each give."""

from collections.abc import Sequence

import pandas as pd

from mvpp.evaluation.baseline import splits_information
from mvpp.evaluation.comparison import Comparison
from mvpp.evaluation.gains import INFORMATION, PARTS, TOTAL
from mvpp.report.differences import skill_chart, skill_text
from mvpp.report.marks import HIGHEST, Marks
from mvpp.report.page import Plot, TableExhibit
from mvpp.scores.registry import score_label
from mvpp.verification import Skill

# Part -> row -> its share of the reference's score.
Split = dict[str, dict[str, Skill]]


def gain_exhibits(
    comparison: Comparison, methods: Sequence[str], drawn: Sequence[str]
) -> list[Plot | TableExhibit]:
    """A figure of the rows `drawn` and a table of all `methods`, for each of `split_scores`."""
    exhibits: list[Plot | TableExhibit] = []
    labels, best = Marks.of(comparison.evaluation).labels, Marks(best={TOTAL: HIGHEST})
    for score in split_scores(comparison):
        split, title = _split(comparison, score), f"Sources of the gain: {score_label(score)}"
        table, caption = gain_table(comparison, score, methods)
        if shown := {row: labels[row] for row in drawn if row in split[TOTAL]}:
            panels = {part.capitalize(): skills for part, skills in split.items()}
            chart = skill_chart(panels, shown, title=title, one_scale=True)
            exhibits.append(Plot(title, f"{caption} A value off the scale is at its edge.", chart))
        exhibits.append(TableExhibit(f"{title}, in numbers", caption, table, marks=best))
    return exhibits


def split_scores(comparison: Comparison) -> list[str]:
    """The leading score and one that sees dependence well, as far as their gains are split."""
    found = [] if comparison.gains is None else list(comparison.gains["score"].unique())
    wanted = [name for name in (comparison.leading_score, "variogram-0.5") if name in found]
    return list(dict.fromkeys(wanted)) or found[:1]


def gain_table(
    comparison: Comparison, score: str, methods: Sequence[str]
) -> tuple[pd.DataFrame, str]:
    """The parts of the gain of `methods`, and their legend."""
    split = _split(comparison, score)
    rows = [row for row in methods if row in split[TOTAL]]
    columns = {part: [skill_text(skills[row]) for row in rows] for part, skills in split.items()}
    legend = (
        f"Each row's gain in {score} over {comparison.procedure.reference}, in per cent, with 95 % "
        f"intervals from {comparison.inference.basis}. Margins and dependence are changed one "
        "after the other, with all members at the margins' quantiles; a method's own margins count "
        "as margins. Placement is the rest of the way, and the parts add up to the total."
    )
    if INFORMATION in split:
        legend += (
            " These three are measured without further predictors or observations of the test "
            "period. Information is what the row gains from those, beyond what the reference does."
        )
    return pd.DataFrame({"method": rows} | columns), legend


def _split(comparison: Comparison, score: str) -> Split:
    assert comparison.gains is not None
    first = [INFORMATION] if splits_information(comparison.procedure) else []
    split: Split = {part: {} for part in (*first, *PARTS, TOTAL)}
    for row in comparison.gains[comparison.gains["score"] == score].to_dict("records"):
        split[row["part"]][row["method"]] = Skill(row["skill"], row["lower"], row["upper"], 0)
    return split
