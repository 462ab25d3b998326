"""The boxplot with which the page opens."""

import pandas as pd

from mvpp.report.boxplot import boxplot
from mvpp.report.chart import Chart
from mvpp.report.colours import PALETTE
from mvpp.studies.opening import opening

_COLUMNS = {
    "mae": "Mean absolute error of Kendall's τ",
    "false_positives": "Covariates that were selected wrongly",
}
_RULES = {"aic": PALETTE[0], "cv": PALETTE[1]}

EXHIBIT = opening(
    __name__,
    "How well boosting recovers a pair copula",
    "Each box holds the simulations of all families and all ρ with N cases and p covariates. "
    "Boosting is stopped by AIC or by cross-validation (CV).",
    ["pairs"],
)


def draw(pairs: pd.DataFrame, *, title: str) -> Chart:
    fits = {
        f"N = {n}, p = {p}, {rule.upper()}": rows
        for (n, p, rule), rows in pairs.groupby(["n", "p", "stopping"])
    }
    panels = {
        heading: {label: rows[column] for label, rows in fits.items()}
        for column, heading in _COLUMNS.items()
    }
    colours = {label: _RULES[rows["stopping"].iloc[0]] for label, rows in fits.items()}
    return boxplot(panels, colours, title=title, quantity="")
