"""The answer and the boxplot with which the page opens; both pool all cells."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mvpp._core.rows import marked_label, method_label
from mvpp.report.boxplot import boxplot, colours_by_label
from mvpp.report.chart import Chart
from mvpp.report.colours import CRITICAL_VALUE
from mvpp.scores.registry import score_label
from mvpp.studies.opening import opening
from mvpp.studies.plan import Exhibit, Summary

_LEVEL = 0.05
_FIRST_SCORES = ("energy", "variogram-1")


def exhibits(tables: Sequence[str], reference: str, remark: str) -> list[Exhibit]:
    caption = (
        f"Each box holds the Diebold–Mariano statistics against {method_label(reference)} of all "
        "repetitions of all cells, so settings with many cells count most. To the right of the "
        f"grey band a method is significantly better, and to its left worse. {remark}"
    )
    answer = Summary(
        name="headline",
        title="Headline",
        caption="",
        make=f"{__name__}:headline",
        tables=tuple(tables),
        arguments={"reference": reference},
    )
    title = "All cells together"
    return [answer, opening(__name__, title, caption.strip(), tables, reference=reference)]


def headline(*tables: pd.DataFrame, reference: str) -> pd.DataFrame:
    sentences = []
    for score, rows in _tests(tables, reference).items():
        best = _by_record(rows)[0]
        outcomes = rows["outcome"][rows["method"] == best]
        sentences.append(
            f"{score_label(score)}: {marked_label(best)} has the best balance of wins and losses "
            f"against {method_label(reference)}. It is significantly better in "
            f"{100 * (outcomes > 0).mean():.0f} % of its {len(outcomes):,} runs over all cells, "
            f"and worse in {100 * (outcomes < 0).mean():.0f} %."
        )
    return pd.DataFrame({"text": [" ".join(sentences)] if sentences else []})


def draw(*tables: pd.DataFrame, reference: str, title: str) -> Chart:
    tests = _tests(tables, reference)
    labels = {
        method: marked_label(method) for rows in tests.values() for method in _by_record(rows)
    }
    panels = {
        score_label(score): {labels[name]: dm for name, dm in rows.groupby("method")["dm"]}
        for score, rows in tests.items()
    }
    quantity = f"DM statistic against {method_label(reference)}"
    colours = colours_by_label(labels)
    return boxplot(panels, colours, title=title, quantity=quantity, band=CRITICAL_VALUE)


def _tests(tables: Sequence[pd.DataFrame], reference: str) -> dict[str, pd.DataFrame]:
    """The rivals' rows in two scores. `outcome` is 1 for a significant win, and -1 for a loss."""
    rows = pd.concat([table[["method", "score", "dm", "p_value"]] for table in tables])
    rows = rows[(rows["method"] != reference) & rows["dm"].notna()]
    rows = rows.assign(outcome=np.sign(rows["dm"]).where(rows["p_value"] < _LEVEL, 0))
    found = list(rows["score"].unique())
    scores = dict.fromkeys([*(score for score in _FIRST_SCORES if score in found), *found])
    return {score: rows[rows["score"] == score] for score in list(scores)[:2]}


def _by_record(rows: pd.DataFrame) -> list[str]:
    """The methods by their share of wins less that of losses, and then by their mean statistic."""
    means = rows.groupby("method")[["outcome", "dm"]].mean()
    return list(means.sort_values(["outcome", "dm"], ascending=False).index)
