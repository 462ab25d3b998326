"""A summary's methods, best first, with a column for each score."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mvpp._core.rows import is_ours, is_users
from mvpp.evaluation.comparison import Comparison
from mvpp.evaluation.inference import SET_LEVEL, Inference
from mvpp.evaluation.summary import leading_score
from mvpp.evaluation.treatments import UNCHECKED, unequal_information
from mvpp.report.labels import cell_text
from mvpp.report.marks import LOWEST, Marks
from mvpp.report.page import TableExhibit
from mvpp.scores.registry import score_label
from mvpp.verification import ConfidenceSet, model_confidence_set
from mvpp.verification.skill import FEWEST_CASES

SET_CONFIDENCE = f"{100 * (1 - SET_LEVEL):.0f} %"
_LEVEL = 0.05


def comparison_ranking(
    comparison: Comparison, labels: Mapping[str, str] | None = None
) -> tuple[pd.DataFrame, str]:
    """The table, with the ranks in the leading score, and its legend as in `ranking`."""
    found = comparison.confidence_sets.get(comparison.leading_score)
    table, legend = ranking(
        comparison.summary(), comparison.procedure.reference, comparison.inference, labels
    )
    # An ensemble that was made elsewhere may have any name.
    table = _with_authors(table) if comparison.evaluation.treatments else table
    table, legend = _with_ranks(table, legend, found)
    if comparison.finished:
        legend += f" Made elsewhere, and {UNCHECKED}: {', '.join(comparison.finished)}."
    unequal = unequal_information(comparison.evaluation.treatments, comparison.procedure)
    return table, f"{legend} {unequal}".rstrip()


def ranking_exhibit(title: str, legend: str, table: pd.DataFrame) -> TableExhibit:
    """A table of `ranking` for a page. Its CSV file keeps the column `ours` that programs read."""
    scores = [name for name in table.columns if name not in ("rank", "method", "by")]
    if "by" in table and (ours := table["method"].map(is_ours)).any():
        table = table.assign(ours=np.where(ours, "yes", ""))
        table = table.filter(["rank", "method", "ours", *scores, "by"])
    return TableExhibit(title, legend, table, marks=Marks(best=dict.fromkeys(scores, LOWEST)))


def repetition_ranking(summary: pd.DataFrame, reference: str) -> tuple[pd.DataFrame, str]:
    """The same for a simulation, whose repetitions are independent."""
    key = leading_score(summary[summary["method"] == reference]["score"])
    means = summary[summary["score"] == key].pivot_table("mean", "repetition", "method")
    losses = {name: each.to_numpy() for name, each in means.items() if np.isfinite(each).all()}
    found = None
    if len(means) >= FEWEST_CASES and len(losses) > 1:
        found = model_confidence_set(losses, level=SET_LEVEL, block_length=1)
    table, legend = ranking(summary, reference)
    return _with_ranks(_with_authors(table), legend, found)


def set_table(sets: Mapping[str, ConfidenceSet]) -> pd.DataFrame:
    rows = [
        (score, name, rank, found.p_values[name])
        for score, found in sets.items()
        for name, rank in found.ranks.items()
    ]
    return pd.DataFrame(rows, columns=["score", "method", "rank", "p_value"])


def ranking(
    summary: pd.DataFrame,
    reference: str,
    inference: Inference | None = None,
    labels: Mapping[str, str] | None = None,
) -> tuple[pd.DataFrame, str]:
    """The scores and their legend. Several repetitions give their mean score and median test.

    Given the rows' `labels`, the legend has labels in place of the names to type.
    """
    cells = summary.groupby(["method", "score"], sort=False).agg(
        mean=("mean", "mean"), dm=("dm", "median"), p_value=("p_value", "median")
    )
    text = pd.Series(
        [
            _entry(mean, None if method == reference else dm, p_value)
            for (method, _), mean, dm, p_value in cells.itertuples()
        ],
        index=cells.index,
    )
    by_methods = summary[summary["method"] == reference]["score"].unique()
    key = leading_score(by_methods)
    order = cells["mean"].unstack().sort_values(key, kind="stable").index
    scores = list(dict.fromkeys([*by_methods, *summary["score"]]))
    table = text.unstack(fill_value="–").loc[order, scores].rename_axis(columns=None).reset_index()
    median = "median " if "repetition" in summary and summary["repetition"].nunique() > 1 else ""
    if labels is not None:
        key, reference = f'"{score_label(key)}"', labels[reference]
    legend = (
        f"Mean scores, where lower is better, ranked by {key}. In brackets is the {median}"
        f"Diebold–Mariano statistic against {reference}: positive where the method is better, "
        "with * where that is significant at 5 %."
    )
    if inference is not None:
        legend += f" {inference.test_text}"
    says_how_far = inference is not None and inference.tests == "cosine"
    if not says_how_far and ((cells["dm"].abs() > 2.2) & (cells["p_value"] >= _LEVEL)).any():
        legend += " Significance can take a statistic well above 2, as few cases are independent."
    return table, legend


def _with_ranks(
    table: pd.DataFrame, legend: str, found: ConfidenceSet | None
) -> tuple[pd.DataFrame, str]:
    if found is not None:
        table.insert(0, "rank", [str(found.ranks.get(name, "–")) for name in table["method"]])
        legend += (
            " Methods that the data cannot tell apart share a rank; rank 1 is the "
            f"{SET_CONFIDENCE} confidence set."
        )
        ranks = [found.ranks[name] for name in table["method"] if name in found.ranks]
        if ranks != sorted(ranks):
            legend += " A method whose scores vary more can keep a rank that a better mean loses."
    return table, legend


def _with_authors(table: pd.DataFrame) -> pd.DataFrame:
    """The column `by` says "you" of a plugin, and "mvpp" of what this project designed."""
    authors = [
        ", ".join(name for name, made in (("you", is_users), ("mvpp", is_ours)) if made(row))
        for row in table["method"]
    ]
    if any(authors):
        table.insert(1, "by", authors)
    return table


def _entry(mean: float, dm: float | None, p_value: float) -> str:
    text = f"{mean:#.5g}" if 1e-4 <= abs(mean) < 9999 else cell_text(mean)
    if dm is None or pd.isna(dm):
        return text
    return f"{text} ({dm:+z.1f}{'*' if p_value < _LEVEL else ''})"
