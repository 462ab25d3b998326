"""The boxplot with which the page opens."""

import pandas as pd

from mvpp.report.boxplot import boxplot
from mvpp.report.chart import Chart
from mvpp.report.colours import PALETTE
from mvpp.studies.gebetsberger2017.plan import LOSSES, SYMBOLS, TRUTH
from mvpp.studies.opening import opening

COLOURS = {"log": PALETTE[0], "crps": PALETTE[5]}

EXHIBIT = opening(
    __name__,
    "Errors of the two estimators where the distribution is right",
    "Each box holds one coefficient's estimates from all simulations, less its true value. The "
    "model is logistic, as the observations are. A narrower box means a more precise estimator.",
    ["estimates"],
)


def draw(estimates: pd.DataFrame, *, title: str) -> Chart:
    by_loss = estimates[estimates["family"] == "logistic"].groupby("loss")
    panels = {
        SYMBOLS[name]: {LOSSES[loss]: rows[name] - truth for loss, rows in by_loss}
        for name, truth in TRUTH.items()
    }
    colours = {label: COLOURS[loss] for loss, label in LOSSES.items()}
    return boxplot(panels, colours, title=title, quantity="error")
