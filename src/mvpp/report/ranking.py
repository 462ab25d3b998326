"""A summary's methods, best first, with a column for each score."""

import pandas as pd

from mvpp.report.labels import cell_text

_LEVEL = 0.05


def ranking(summary: pd.DataFrame, reference: str) -> tuple[pd.DataFrame, str]:
    """The table and its legend. Several repetitions give their mean score and median test."""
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
    key = "energy" if "energy" in by_methods or not len(by_methods) else by_methods[0]
    order = cells["mean"].unstack().sort_values(key, kind="stable").index
    scores = list(dict.fromkeys([*by_methods, *summary["score"]]))
    table = text.unstack(fill_value="–").loc[order, scores].rename_axis(columns=None).reset_index()
    median = "median " if "repetition" in summary and summary["repetition"].nunique() > 1 else ""
    legend = (
        f"Mean scores, where lower is better, ranked by {key}. In brackets is the {median}"
        f"Diebold–Mariano statistic against {reference}: positive where the method is better, "
        "with * where that is significant at 5 %."
    )
    if ((cells["dm"].abs() > 2.2) & (cells["p_value"] >= _LEVEL)).any():
        legend += " On a short series that can take a statistic well above 2."
    return table, legend


def _entry(mean: float, dm: float | None, p_value: float) -> str:
    if dm is None or pd.isna(dm):
        return cell_text(mean)
    return f"{cell_text(mean)} ({dm:+.1f}{'*' if p_value < _LEVEL else ''})"
