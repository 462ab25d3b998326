"""The study's summary tables and verdicts."""

from collections.abc import Collection, Sequence

import pandas as pd
from matplotlib.cbook import boxplot_stats

from mvpp._core.rows import OURS, is_ours, marked_label
from mvpp.report.colours import method_colours
from mvpp.report.labels import parameter_label
from mvpp.scores.registry import score_label

RESULT_COLUMNS = ("repetition", "method", "score", "mean", "dm", "p_value", "n_cases")


def fairness_remark(methods: Collection[str], placement: str) -> str:
    """What a reader must know before ranking `methods`, if some are this project's own."""
    if not any(map(is_ours, methods)):
        return ""
    remark = f"Methods marked{OURS} are not published ones."
    if "blend" not in methods or placement != "own":
        return remark
    return (
        f"{remark} Members are placed as each method has them (placement own), and then blend "
        "alone has support points, which lower its scores; the leaderboard also ranks the methods "
        "at equal placement."
    )


def with_cell_labels(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """All rows, with a column `cell` made of the parameters that vary within their setting."""
    parts = []
    rows = pd.concat([table.astype({"setting": object}) for table in tables], ignore_index=True)
    if "cell" in rows:
        return rows
    for _, part in rows.groupby("setting", sort=False):
        keys = [
            key
            for key in part.columns.difference([*RESULT_COLUMNS, "variant"], sort=False)
            if key in ("rho", "rho0") or part[key].nunique() > 1
            if part[key].notna().all()
        ]
        values = list(part[keys].itertuples(index=False)) if keys else [()] * len(part)
        labels = {each: ", ".join(map(parameter_label, keys, each)) for each in set(values)}
        parts.append(part.assign(cell=[labels[each] for each in values]))
    return pd.concat(parts)


def boxes(*tables: pd.DataFrame, reference: str) -> pd.DataFrame:
    """Quartiles and whiskers of the DM statistics of each cell, score and method."""
    rows = with_cell_labels(tables)
    rows = rows[(rows["method"] != reference) & rows["dm"].notna()]
    colours = method_colours(rows["method"].unique())
    found = []
    keys = ["setting", "cell", "score", "method"]
    for (setting, cell, score, method), dm in rows.groupby(keys, sort=False)["dm"]:
        (box,) = boxplot_stats(dm.to_numpy())
        found.append(
            {
                "setting": parameter_label("setting", setting),
                "cell": cell,
                "score": score_label(score),
                "method": marked_label(method),
                "colour": colours[method],
                **{key: round(box[key], 2) for key in ("whislo", "q1", "med", "q3", "whishi")},
            }
        )
    return pd.DataFrame(found)
