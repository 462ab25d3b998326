"""The boxplot with which the page opens."""

import pandas as pd

from mvpp._core.rows import marked_label
from mvpp.report.boxplot import boxplot, colours_by_label
from mvpp.report.chart import Chart
from mvpp.scores.registry import score_label
from mvpp.studies.leaderboard.findings import SCORES, skill_in
from mvpp.studies.leaderboard.plan import REFERENCE
from mvpp.studies.opening import opening

EXHIBIT = opening(
    __name__,
    "Skill in simulations where only dependence differs",
    "Each box holds the percentage by which a method's score is below ECC-Q's, for every "
    "repetition of every cell. The methods are in the order of their mean skill in the energy "
    "score. Truth samples the observations' own law.",
    ["placed"],
)


def draw(placed: pd.DataFrame, *, title: str) -> Chart:
    skills = {score: skill_in(placed, score, "quantiles").fillna(0) for score in SCORES}
    order = skills["energy"].mean().sort_values(ascending=False, kind="stable").index
    labels = {method: marked_label(method) for method in order if method != REFERENCE}
    panels = {
        score_label(score): dict(skill.rename(columns=labels).items())
        for score, skill in skills.items()
    }
    return boxplot(panels, colours_by_label(labels), title=title, quantity="skill (%)")
